"""The stopping rule of one method in one scenario: by alpha spending, or calibrated on the matching null."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import TYPE_CHECKING

from sqlite_utils import Database

from ..store import queries
from ..store.records import CellRecord
from ..store.settings import Settings
from ..store.stopping import Gate, Passage
from .boundaries import critical_values, spent, upper_tail
from .rules import Rules

if TYPE_CHECKING:
    from ..simulation.interim import Interim

_CALIBRATING, _CHECKING = 0, 1
"""The even replicates of a null set calibrated boundaries, so that the odd ones can check them."""


@dataclass(frozen=True)
class StoppingRule:
    """`alphas` is the level used up by each look; `information` the method's own, as shares of the last."""

    passage: Passage
    alphas: list[float]
    interim: "Interim | None" = None
    shares: list[float] = field(default_factory=list)
    information: list[float] | None = None
    undefined: list[int] = field(default_factory=list)
    calibrated: bool = False


def stopping_rule(
    db: Database,
    cells: Sequence[CellRecord],
    null: Sequence[CellRecord] | None,
    settings: Settings,
    rules: Rules,
) -> StoppingRule:
    """`cells` are a method's looks in a scenario, and `null` its looks in the matching null."""
    start, alternative = cells[-1].held_out or 0, settings.alternative
    if len(cells) == 1:
        return StoppingRule(Passage((Gate(cells[0], settings.alpha),), alternative, start), [settings.alpha])
    scenario, sides = cells[0].source.scenario(), settings.sides
    assert scenario.design.interim is not None
    interim, shares = rules.applied_to(scenario.design.interim), scenario.planned_shares
    one_sided = [spent(interim.spending, interim.gamma, settings.one_sided_alpha, each) for each in shares]
    alphas = [sides * each for each in one_sided]
    means, undefined = zip(*(queries.look_totals(db, cell) for cell in cells))
    information = [each / means[-1] for each in means] if all(each and each > 0 for each in means) else None
    bounds = critical_values(tuple(one_sided), tuple(information or shares), sides)
    levels, parity = [sides * upper_tail(z) for z in bounds], None
    calibrated = bool(interim.boundaries == "calibrated" and null and null[-1].done > 1)
    if calibrated and null:
        levels = calibrated_levels(db, null, alphas, alternative, _CALIBRATING)[0]
        parity = _CHECKING if null[-1] is cells[-1] else None
    futility = [*interim.futility, *[None] * len(cells)]
    passage = Passage(tuple(map(Gate, cells, levels, futility)), alternative, start, None, parity)
    return StoppingRule(passage, alphas, interim, shares, information, list(undefined), calibrated)


def calibrated_levels(
    db: Database,
    null: Sequence[CellRecord],
    alphas: Sequence[float],
    alternative: str,
    parity: int | None = None,
) -> tuple[list[float], tuple[float, float]]:
    """The largest levels that reject at most `alphas` of the null trials by each look.

    With them come the last level less and plus one standard error.
    """
    reps = null[-1].done if parity is None else (null[-1].done + 1 - parity) // 2
    passage, rejected = Passage((), alternative, parity=parity), 0
    for cell, alpha in zip(null, alphas):
        allowed = int(alpha * reps + 1e-9) - rejected
        spread = max(round(math.sqrt(reps * alpha * (1 - alpha))), 1)
        reaching = replace(passage, gates=(*passage.gates, Gate(cell, 0.0)))
        cut_offs = queries.ordered_p(db, reaching, [max(allowed - spread, 0), allowed, allowed + spread])
        low, level, high = (min(math.nextafter(each, -1), 1.0) for each in cut_offs)
        passage = replace(passage, gates=(*passage.gates, Gate(cell, level)))
        if cell.interim:
            rejected = queries.totals(db, passage).rejections
    return [gate.level for gate in passage.gates], (low, high)


def as_z(level: float, settings: Settings) -> float | None:
    """The normal deviate with this p-value; None where a look can never, or must always, reject."""
    share = level / settings.sides
    return -NormalDist().inv_cdf(share) if 0 < share < 1 else None
