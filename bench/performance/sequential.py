"""The stopping rule of one method in one scenario: by alpha spending, stated levels or calibration."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import TYPE_CHECKING

from sqlite_utils import Database

from ..store import queries
from ..store.records import CellRecord
from ..store.settings import Settings
from ..store.stopping import Boundary, StoppedTrials
from ..support.errors import BenchError
from .boundaries import solve, spent, upper_tail
from .rules import Rules

if TYPE_CHECKING:
    from ..simulation.interim import Interim

_CALIBRATING, _CHECKING = 0, 1
"""The even replicates of a null set calibrated boundaries, so that the odd ones can check them."""
FEWEST_REJECTIONS = 5
"""A level is calibrated only on so many results that the alpha spent by then is this many rejections."""
_NO_TEST = -1.0
"""The level of a look that cannot reject, not even a p-value that has underflowed to 0."""
_LEAST_LEVEL = 1e-300


@dataclass(frozen=True)
class StoppingRule:
    """`alphas` is the level used up by each look; `information` the method's own, as shares of the last.

    The first `stated` looks have levels that were given. `planned` are the levels before any calibration.
    """

    stopped: StoppedTrials
    alphas: list[float]
    interim: "Interim | None" = None
    shares: list[float] = field(default_factory=list)
    information: list[float] | None = None
    undefined: list[int] = field(default_factory=list)
    calibrated: bool = False
    stated: int = 0
    planned: list[float] = field(default_factory=list)

    @property
    def levels(self) -> list[float]:
        """The nominal levels, as `[interim] levels` takes them."""
        return [max(boundary.level, 0.0) for boundary in self.stopped.boundaries]

    def rounded(self) -> "StoppingRule":
        """With three digits of each level that was solved, as a protocol states it."""

        def stated(level: float) -> float:
            if level < _LEAST_LEVEL:
                return _NO_TEST
            nearest = float(f"{level:.3g}")
            # A calibrated level lies just below a p-value that must not reject.
            if nearest > level and (self.calibrated or nearest > self.alphas[-1]):
                return float(f"{nearest - 10 ** (math.floor(math.log10(level)) - 2):.3g}")
            return nearest

        given, solved = self.stopped.boundaries[: self.stated], self.stopped.boundaries[self.stated :]
        boundaries = (*given, *(replace(each, level=stated(each.level)) for each in solved))
        return replace(self, stopped=replace(self.stopped, boundaries=boundaries))


def overall_level(interim: "Interim | None", alpha: float, spent: float) -> float:
    """`alpha`, unless the design states every level. It is then what those have `spent`, to three digits."""
    if not (interim and interim.states_every_level):
        return alpha
    return max(float(f"{spent:.3g}"), *(interim.levels or ()))


def stopping_rule(
    db: Database,
    cells: Sequence[CellRecord],
    null: Sequence[CellRecord] | None,
    settings: Settings,
    rules: Rules,
    alpha: float | None = None,
    levels: Sequence[float] | None = None,
) -> StoppingRule:
    """`cells` are a method's looks in a scenario, and `null` its looks in the matching null.

    A stricter `alpha` is spent as the run's would be; where the scenario states every level, all shrink in
    proportion. `levels`, one for each look, replace the scenario's rule, to try a plan on other trials.
    """
    start, alternative, sides = cells[-1].held_out or 0, settings.alternative, settings.sides
    alpha = alpha or settings.alpha
    if len(cells) == 1:
        boundary = Boundary(cells[0], levels[0] if levels else alpha)
        return StoppingRule(StoppedTrials((boundary,), alternative, start), [alpha])
    source = cells[0].source.source()
    assert source.interim is not None
    interim, shares = rules.applied_to(source.interim), source.planned_shares
    interim.check_alpha(settings.alpha)
    stated = list(levels or interim.levels or ())
    if not levels and len(stated) == len(cells):
        stated = [each * (alpha / settings.alpha) for each in stated]
    means, undefined = zip(*(queries.look_totals(db, cell) for cell in cells))
    information = [each / means[-1] for each in means] if all(each and each > 0 for each in means) else None
    wanted = [spent(interim.spending, interim.gamma, alpha / sides, each) for each in shares]
    bounds, used = solve(
        tuple(each / sides for each in stated), tuple(wanted), tuple(information or shares), sides
    )
    if len(stated) == len(cells) - 1 and sides * used[-2] >= settings.alpha * (1 - 1e-9):
        raise BenchError(
            f"In {source.name}, the interim levels spend {sides * used[-2]:.3g}, which leaves none of "
            f"alpha ({settings.alpha:g}) for the final analysis. Lower them, or raise --alpha."
        )
    alphas = [sides * each for each in (*used[: len(stated)], *wanted[len(stated) :])]
    solved = [min(sides * upper_tail(z), most) for z, most in zip(bounds, alphas)]
    planned = [each or _NO_TEST for each in stated] + solved[len(stated) :]
    futility = [*interim.futility, *[None] * len(cells)]
    stopped = StoppedTrials(tuple(map(Boundary, cells, planned, futility)), alternative, start)
    rule = StoppingRule(
        stopped, alphas, interim, shares, information, list(undefined), False, len(stated), planned
    )
    if interim.boundaries != "calibrated" or len(stated) == len(cells) or not null:
        return rule
    if not (found := calibrate(db, null, rule, _CALIBRATING)):
        return rule
    boundaries = tuple(map(Boundary, cells, found[0], futility))
    parity = _CHECKING if null[-1] is cells[-1] else None
    return replace(rule, stopped=replace(stopped, boundaries=boundaries, parity=parity), calibrated=True)


def calibrate(
    db: Database, null: Sequence[CellRecord], rule: StoppingRule, parity: int | None = None
) -> tuple[list[float], tuple[float, float]] | None:
    """The largest levels that reject at most the rule's `alphas` of the null trials by each look.

    With them come the last level less and plus one standard error. With looks, the levels are fit for a
    protocol, which must hold if the test turns out to be computable more often than here: none exceeds the
    alpha spent so far, and a look where most trials have no result is not used. An interim look with too
    few results keeps its planned level; if the final one has too few, there is no calibration.
    """
    reps = null[-1].done if parity is None else (null[-1].done + 1 - parity) // 2
    stopped, rejected = StoppedTrials((), rule.stopped.alternative, parity=parity), 0
    for look, (cell, alpha) in enumerate(zip(null, rule.alphas)):
        defined = 1 - queries.look_totals(db, cell)[1] / max(cell.done, 1) if rule.interim else 1
        enough = defined * reps * alpha >= FEWEST_REJECTIONS or not rule.interim
        if cell.interim and (look < rule.stated or defined < 0.5 or not enough):
            level = rule.planned[look] if look < rule.stated or defined >= 0.5 else _NO_TEST
        elif not enough:
            return None
        else:
            allowed = max(int(alpha * reps + 1e-9) - rejected, 0)
            allowed = int(allowed * defined) if cell.interim else allowed
            spread = max(round(math.sqrt(reps * alpha * (1 - alpha))), 1)
            reaching = replace(stopped, boundaries=(*stopped.boundaries, Boundary(cell, 0.0)))
            cut_offs = queries.ordered_p(db, reaching, [max(allowed - spread, 0), allowed, allowed + spread])
            most = alpha if rule.interim else 1.0
            low, level, high = (min(math.nextafter(each, -1), most) for each in cut_offs)
        stopped = replace(stopped, boundaries=(*stopped.boundaries, Boundary(cell, level)))
        if cell.interim:
            rejected = queries.totals(db, stopped).rejections
    return [boundary.level for boundary in stopped.boundaries], (low, high)


def as_z(level: float, settings: Settings) -> float | None:
    """The normal deviate with this p-value; None where a look can never, or must always, reject."""
    share = level / settings.sides
    return -NormalDist().inv_cdf(share) if 0 < share < 1 else None
