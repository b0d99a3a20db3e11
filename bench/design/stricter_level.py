"""Offering a slightly liberal test at the stricter level that holds.

The level follows from the nulls alone. It takes away what the test rejects too often without an effect, and
so cannot cure false claims.
"""

import math

from ..performance.checks import Check
from ..performance.ranking import Ranking, Standing
from ..performance.rows import ScenarioRow
from .effort import Effort
from .protocol import margin_is_absolute
from .step import RankingStep

SLIGHT = 2.0
"""A test that rejects more than this many times its level is not offered a stricter one."""


def could_lead(standing: Standing, ranking: Ranking) -> bool:
    """Whether a test that is out would lose less than the leader, were it let in as it is."""
    if standing.worst_loss is None or standing.verdict != "not recommended":
        return False
    if (leader := ranking.leader) is None or leader.objections or leader.worst_loss is None:
        return True
    gains = [each.gap(standing.method, leader.method).value for each in ranking.families.values()]
    return max(standing.worst_loss.value, 0) < max(leader.worst_loss.value, *gains)


def offer(step: RankingStep, standing: Standing, effort: Effort) -> None:
    """Ask for the fresh trials that settle whether the test is liberal; then lower its level if it is."""
    summary = step.summary
    checks = [(row, row.check) for row in summary.rows_of(standing.method) if row.check]
    nulls = [(row, check) for row, check in checks if row.part == "null"]
    if not nulls or not _level_can_cure(standing, [check for _, check in checks]):
        return
    high = [(row, check) for row, check in nulls if check.outcome != "passed" and check.rate > check.nominal]
    if not (standing.objections or any(_excess_is_shown(check, effort) for _, check in high)):
        return
    if any(_levels_are_stated(step, row) for row, _ in nulls):
        return
    if any(_margin_has_moved(step, row) and check.outcome == "failed" for row, check in high):
        return
    high = [(row, check) for row, check in high if not _margin_has_moved(step, row)]
    if singled_out := [row for row, check in high if _may_be_luck(step, row, check, effort)]:
        for row in singled_out:
            step.afresh(row, effort.checking, again=True)
        return
    # The first trials often clear a test. A level needs more, since one that is too low costs power.
    for wanted in (effort.checking, min(2 * effort.checking, effort.budget)):
        if few := [row for row, check in high if row.held_out is None or check.reps < wanted]:
            for row in few:
                step.afresh(row, wanted)
            return
    proven = [check for _, check in high if _excess_is_shown(check, effort)]
    if not proven:
        return
    level = _rounded_down(standing.alpha / max(map(_excess, proven)))
    if level * SLIGHT >= summary.settings.alpha:
        step.levels[standing.method] = level
        for row, _ in checks:
            step.afresh(row, first_trials(step, row, effort), again=True)


def first_trials(step: RankingStep, row: ScenarioRow, effort: Effort) -> int:
    """Of a check that is to be passed. Most never-better curves are passed with few."""
    if row.part != "null":
        return max(min(effort.curve * 2, effort.budget), 1)
    return effort.confirming // (4 if step.sources[row.scenario].purpose and effort.confirming >= 400 else 1)


def _level_can_cure(standing: Standing, checks: list[Check]) -> bool:
    """False claims must be no more frequent than the test's being liberal explains."""
    if any(each.fault not in ("type I error", "false claims", "unsettled") for each in standing.objections):
        return False
    explained = max(each.high / each.nominal for each in checks if each.measure == "type I error")
    return not any(
        each.mostly_undefined
        or each.low > SLIGHT * each.nominal
        or (each.outcome == "failed" and each.low / each.nominal > explained)
        for each in checks
    )


def _excess(check: Check) -> float:
    """The rate over the nominal one, less a standard error: it was singled out for being high."""
    error = math.sqrt(check.rate * (1 - check.rate) / check.reps)
    return max((check.rate - error) / check.nominal, 1.0)


def _excess_is_shown(check: Check, effort: Effort) -> bool:
    """The highest of several noisy rates is often over the nominal one, so that is not enough.

    Its lower bound must be nearer to the limit than to the nominal rate. Once the budget is spent and the
    check is still open, a bound above the nominal rate will do.
    """
    spent = check.reps >= max(effort.budget, 2 * effort.checking)
    return check.low > (check.nominal if spent else (check.nominal + check.limit) / 2)


def _may_be_luck(step: RankingStep, row: ScenarioRow, check: Check, effort: Effort) -> bool:
    """A narrow excess in the first trials that were looked at must show again in others, by themselves."""
    is_first = row.held_out == step.sources[row.scenario].derivation.get("screened", 0)
    is_narrow = check.outcome == "open" and check.reps < effort.budget
    return is_first and is_narrow and _excess_is_shown(check, effort)


def _levels_are_stated(step: RankingStep, row: ScenarioRow) -> bool:
    """They are then the user's, and stay as they are."""
    interim = step.sources[row.scenario].source().interim
    return bool(interim and interim.states_every_level)


def _margin_has_moved(step: RankingStep, row: ScenarioRow) -> bool:
    """The cure for that is a smaller margin, and not a lower level."""
    return margin_is_absolute(row.asks) and step.sources[row.scenario].purpose == "misjudged"


def _rounded_down(level: float) -> float:
    """To two digits, as a protocol would state it."""
    places = 1 - math.floor(math.log10(level))
    return math.floor(level * 10**places - 1e-9) / 10**places
