"""How many trials each step of settling a ranking may take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..engine.plan import DEFAULT_REPS

if TYPE_CHECKING:
    from ..simulation.scenario import Scenario


@dataclass(frozen=True)
class Effort:
    """Trials per scenario.

    `curve` is for each never-better curve of a search, and `racing` the most for a family's power. A check
    of a test that does not lead gets up to `vetting`. The leader's null starts with `confirming`, and its
    other checks with fewer. No check gets more than the `budget`.
    """

    curve: int
    racing: int
    vetting: int
    confirming: int
    budget: int


CHOICE = Effort(curve=500, racing=16_000, vetting=8000, confirming=10_000, budget=100_000)
SUITE = Effort(curve=150, racing=3600, vetting=3000, confirming=1500, budget=24_000)

CALIBRATING = 4
"""Null trials for each trial of power, where boundaries are calibrated on them."""
_FAMILY, _FEWEST, _NULL = 600, 100, 200


def is_calibrated(scenario: "Scenario") -> bool:
    return bool(scenario.interim and scenario.interim.boundaries == "calibrated")


def suite_reps(scenario: "Scenario", suite: Sequence["Scenario"]) -> int:
    """The trials that every test meets. A file's variants are many, so those of a family share theirs."""
    if "/" not in scenario.name:
        return DEFAULT_REPS
    if scenario.is_null:
        return _NULL
    family = scenario.outline.family
    members = sum(each.outline.family == family and "/" in each.name for each in suite)
    return max(math.ceil(_FAMILY / members), _FEWEST) if family else DEFAULT_REPS
