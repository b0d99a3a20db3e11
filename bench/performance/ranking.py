"""Which test to pre-specify: of those that fail no check, the one whose worst loss of power is smallest.

A loss is that of a family's mean power against the best test's. A scenario without a family is its own.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from .checks import Outcome
from .league_families import Family, families_of, mean_of
from .measures import Gap, Pairs
from .rows import DesignRow, ScenarioRow
from .rules import Rules

TIE = 1.96
"""Differences within this many Monte Carlo errors are ties."""
NEGLIGIBLE = 0.005
"""`choose` does not chase a smaller difference in power than this, nor give up the reference for it."""

Fault = Literal[
    "own margin",
    "other question",
    "type I error",
    "false claims",
    "errors",
    "not applicable",
    "no direction",
    "no result",
    "unsettled",
]
Verdict = Literal["best", "tie", "behind", "not recommended", "not ranked"]
_APART = ("own margin", "other question")
_UNRANKED = (*_APART, "not applicable", "no direction", "no result")


@dataclass(frozen=True)
class Objection:
    """A fault, and the rows that show it. "unsettled" is a check that the whole budget left open."""

    fault: Fault
    rows: list[ScenarioRow]


@dataclass
class Standing:
    """Losses are against the best test of each family, and the mean difference against the reference.

    Means give each family the same weight. `worst_scenario` is where most of the worst loss arises.
    `behind` is the worst loss less the leader's. `ahead_in` is the family in which it beats the leader
    most, if clearly. `alpha` is the level at which it competes.
    """

    method: str
    verdict: Verdict
    objections: list[Objection]
    checks: Outcome
    open_checks: list[ScenarioRow]
    worst_scenario: str | None
    worst_loss: Gap | None
    mean_loss: Gap | None
    mean_difference: Gap | None
    worst_family: str | None
    mean_power: Gap | None
    alpha: float
    behind: Gap | None = None
    ahead_in: str | None = None

    @property
    def barred(self) -> bool:
        return any(each.fault != "unsettled" for each in self.objections)


@dataclass(frozen=True)
class Ranking:
    """`families` hold the scenarios that count as power, and `best` names the most powerful test of each.

    `without_null` are those scenarios that have no matching null. `claims_unchecked` says that no scenario
    could have caught a false claim. A check that did not run is not passed. `unfinished` says that the run
    has yet to derive checks for the leader, or to try it on fresh trials.
    """

    standings: list[Standing]
    best: dict[str, str]
    without_null: list[str]
    claims_unchecked: bool
    confirmed: bool
    families: dict[str, Family]
    unfinished: bool

    @property
    def leader(self) -> Standing | None:
        return self.standings[0] if self.standings[0].verdict == "best" else None

    @property
    def tied(self) -> list[Standing]:
        return [each for each in self.standings if each.verdict == "tie"]

    def of(self, method: str) -> Standing:
        return next(each for each in self.standings if each.method == method)


def _objections(rows: list[ScenarioRow], rules: Rules, question: str) -> list[Objection]:
    checked = [(row, row.check) for row in rows if row.check and row.applies]
    found: dict[Fault, list[ScenarioRow]] = {
        "own margin": [row for row in rows if row.part == "own margin"],
        "other question": [row for row in rows if row.question != question],
        "type I error": [],
        "false claims": [],
    }
    for row, check in sorted(checked, key=lambda pair: -pair[1].rate):
        if check.outcome == "failed":
            found[check.measure].append(row)
    found["errors"] = [row for row in rows if row.error]
    unsigned = [row for row in rows if not row.directional and rules.goal != "difference"]
    # A test without a direction cannot meet the one-sided checks either, but that is not the cause.
    if any(row.applies for row in unsigned):
        found["no direction"] = unsigned
    found["not applicable"] = [row for row in rows if not row.applies]
    found["no direction"] = unsigned
    powered = [row for row in rows if row.part == "power"]
    if not any(found.values()) and not any(row.valid for row in powered):
        found["no result"] = powered
    found["unsettled"] = [
        row
        for row, check in checked
        if rules.budget
        and check.outcome == "open"
        and (check.mostly_undefined or (row.held_out is not None and check.reps >= rules.budget))
    ]
    return [Objection(fault, where) for fault, where in found.items() if where]


def _mean(gaps: list[Gap]) -> Gap | None:
    return mean_of(gaps) if gaps else None


def _standing(
    rows: list[ScenarioRow],
    objections: list[Objection],
    families: Mapping[str, Family],
    best: Mapping[str, str],
    reference: str,
) -> Standing:
    test, powered = rows[0].method, {row.scenario for row in rows if row.power is not None and row.applies}
    compared = {row.scenario for row in rows if row.power_difference is not None}
    counted = {name: each for name, each in families.items() if powered.issuperset(each.scenarios)}
    counted = {} if objections and objections[0].fault in _APART else counted
    losses = {name: each.gap(best[name], test) for name, each in counted.items()}
    worst = max(losses, key=losses.__getitem__, default=None)
    outcomes = {row.check.outcome for row in rows if row.check}
    return Standing(
        test,
        "not ranked" if objections and objections[0].fault in _UNRANKED else "not recommended",
        objections,
        "failed" if "failed" in outcomes else "passed" if outcomes == {"passed"} else "open",
        [row for row in rows if row.check and row.check.outcome == "open"],
        families[worst].widest(best[worst], test) if worst else None,
        losses[worst] if worst else None,
        _mean(list(losses.values())),
        _mean(
            [each.gap(test, reference) for each in counted.values() if compared.issuperset(each.scenarios)]
        ),
        worst,
        # A mean over some of the families cannot be set beside one over all.
        mean_of(each.common_power(test) for each in counted.values()) if counted == families else None,
        rows[0].alpha,
    )


def _behind(one: Standing, leader: Standing, families: Mapping[str, Family]) -> Gap:
    assert one.worst_loss is not None
    assert leader.worst_loss is not None
    error = math.hypot(one.worst_loss.error, leader.worst_loss.error)
    if one.worst_family and one.worst_family == leader.worst_family:
        error = families[one.worst_family].gap(one.method, leader.method).error
    return Gap(one.worst_loss.value - leader.worst_loss.value, error)


def _preferred(
    racing: list[Standing],
    rows: Mapping[str, list[ScenarioRow]],
    families: Mapping[str, Family],
    usual: str | None,
) -> Standing:
    """The first, unless the `usual` test is next to it, or it has a drawback that a tied one lacks.

    The drawbacks are a known weakness, and the need for a stricter level.
    """
    gaps = [(each, _behind(each, racing[0], families)) for each in racing]
    # Calibrated levels add an error that more trials reduce only slowly.
    slack = any(row.boundaries == "calibrated" for row in rows[racing[0].method])
    near = [
        each for each, gap in gaps if each.method == usual and gap.value <= NEGLIGIBLE + slack * gap.error
    ]
    sound = [each for each, gap in gaps if gap.value <= TIE * gap.error and not rows[each.method][0].caveat]
    level = max(each.alpha for each in racing)
    return [*near, *(each for each in sound if each.alpha == level), *sound, racing[0]][0]


def _unfinished(rows: list[ScenarioRow], designs: list[DesignRow], rules: Rules) -> bool:
    """Whether a run that settles its checks has steps left for the test with these rows."""
    if not rules.budget:
        return False
    own = {row.scenario for row in rows}
    met = {(each.purpose, each.null) for each in designs if each.scenario in own}
    due = {("worst curve", each.null) for each in designs if each.purpose == "probe"}
    due |= {("misjudged", each.null) for each in designs if each.part == "power" and rules.misjudged}
    # A test is confirmed only on trials that had no part in picking it.
    stale = any(row.held_out is None for row in rows if row.check or rules.fresh_power)
    return stale or not due <= met


def rank(
    rows: list[ScenarioRow],
    designs: list[DesignRow],
    tests: list[str],
    pairs: Mapping[str, Pairs],
    rules: Rules,
    reference: str,
    question: str = "",
) -> Ranking:
    """`tests` are those that compete: a yardstick is neither ranked nor the measure of a loss."""
    families = families_of(designs, pairs)
    own = {test: [row for row in rows if row.method == test] for test in tests}
    objections = {test: _objections(own[test], rules, question) for test in tests}
    racing = _racing(objections)
    alike = [test for test in tests if not objections[test] or objections[test][0].fault not in _APART]
    best = {name: max(racing or alike, key=each.power) for name, each in families.items()}
    standings = [_standing(own[test], objections[test], families, best, reference) for test in tests]
    standings.sort(key=lambda each: (each.method not in racing, *_merit(each)))
    if racing:
        leader = _preferred(standings[: len(racing)], own, families, reference if rules.budget else None)
        standings.sort(key=lambda each: each is not leader)
        for each in standings:
            if each.method in racing:
                _set_against(each, leader, families)
            if each.method in alike:
                each.ahead_in = _ahead_in(each, leader, families)

    without_null = [each.scenario for each in designs if each.part == "power" and each.null is None]
    claims_unchecked = rules.goal != "difference" and not any(each.tempting for each in designs)
    complete = not without_null and not (claims_unchecked and rules.twins)
    unfinished = _unfinished(own[standings[0].method], designs, rules)
    confirmed = bool(racing) and standings[0].checks == "passed" and complete and not unfinished
    return Ranking(standings, best, without_null, claims_unchecked, confirmed, families, unfinished)


def _racing(objections: Mapping[str, list[Objection]]) -> list[str]:
    """Power bought with errors measures no loss. Unsettled tests compete only if no others are left."""
    sound = [test for test, own in objections.items() if not own]
    return sound or [test for test, own in objections.items() if own[0].fault == "unsettled"]


def _merit(standing: Standing) -> tuple[bool, float, float]:
    """The smaller, the better: the worst loss decides, and then the mean loss."""
    worst, mean = (each.value if each else 0 for each in (standing.worst_loss, standing.mean_loss))
    return standing.verdict == "not ranked", worst, mean


def _set_against(standing: Standing, leader: Standing, families: Mapping[str, Family]) -> None:
    standing.behind = _behind(standing, leader, families)
    tie = standing.behind.value <= TIE * standing.behind.error
    standing.verdict = "best" if standing is leader else "tie" if tie else "behind"


def _ahead_in(standing: Standing, leader: Standing, families: Mapping[str, Family]) -> str | None:
    gaps = {name: family.gap(standing.method, leader.method) for name, family in families.items()}
    clear = [name for name, gap in gaps.items() if gap.value > TIE * gap.error]
    return max(clear, key=gaps.__getitem__, default=None)
