"""How many trials each step of settling a ranking may take."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..simulation.scenario import Scenario


@dataclass(frozen=True)
class Effort:
    """Trials per scenario.

    `curve` is for each never-better curve of a search, and `racing` the most for a family's power. A check
    of a test that does not lead gets up to `checking`. The leader's null starts with `confirming`, and its
    other checks with fewer. No check gets more than the `budget`.
    """

    curve: int
    racing: int
    checking: int
    confirming: int
    budget: int


CHOICE = Effort(curve=500, racing=16_000, checking=8000, confirming=10_000, budget=100_000)

CALIBRATING = 4
"""Null trials for each trial of power, where boundaries are calibrated on them."""


def is_calibrated(scenario: "Scenario") -> bool:
    return bool(scenario.interim and scenario.interim.boundaries == "calibrated")
