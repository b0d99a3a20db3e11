"""Which test to pre-specify: of those that fail no check, the one whose worst loss of power is smallest.

A loss is that of a family's mean power against the best test's. A scenario without a family is its own.
In the default suite the shortfall decides instead. It is the worst loss against a yardstick.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from .checks import Check, Outcome, pooled
from .league_families import Family, Suite, families_of, mean_of
from .measures import Gap, Pairs
from .objections import APART, UNRANKED, Objection, objections_to
from .rows import DesignRow, ScenarioRow
from .rules import Rules

TIE = 1.96
"""Differences within this many Monte Carlo errors are ties."""
NEGLIGIBLE = 0.005
"""`choose` does not chase a smaller difference in power than this, nor give up the reference for it."""

Verdict = Literal["best", "tie", "behind", "not recommended", "not ranked"]


@dataclass
class Standing:
    """Losses are against the best test of each family, and the mean difference against the reference.

    Means give each family the same weight. `worst_scenario` is where most of the worst loss arises.
    `behind` is its score less the leader's. `ahead_in` is the family in which it beats the leader most, if
    clearly. `alpha` is the level at which it competes. `type_i_error` is pooled over the given nulls.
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
    type_i_error: Check | None = None
    shortfall: Gap | None = None
    shortfall_family: str | None = None
    behind: Gap | None = None
    ahead_in: str | None = None

    @property
    def score(self) -> tuple[Gap | None, str | None]:
        """The loss by which it is ranked, and the family in which that arises."""
        if self.shortfall:
            return self.shortfall, self.shortfall_family
        return self.worst_loss, self.worst_family

    @property
    def has_no_direction(self) -> bool:
        return any(each.fault == "no direction" for each in self.objections)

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
    suite: Suite | None = None

    @property
    def shapes(self) -> dict[str, Family]:
        """The families that count towards a score."""
        return _shapes(self.families, self.suite)

    @property
    def leader(self) -> Standing | None:
        return self.standings[0] if self.standings[0].verdict == "best" else None

    @property
    def tied(self) -> list[Standing]:
        return [each for each in self.standings if each.verdict == "tie"]

    def of(self, method: str) -> Standing:
        return next(each for each in self.standings if each.method == method)


def _shapes(families: dict[str, Family], suite: Suite | None) -> dict[str, Family]:
    return {name: each for name, each in families.items() if not suite or each.is_within(suite.scored)}


def _mean(gaps: list[Gap]) -> Gap | None:
    return mean_of(gaps) if gaps else None


def _standing(
    rows: list[ScenarioRow],
    objections: list[Objection],
    families: dict[str, Family],
    best: Mapping[str, str],
    reference: str,
    suite: Suite | None,
) -> Standing:
    test, powered = rows[0].method, {row.scenario for row in rows if row.power is not None and row.applies}
    compared = {row.scenario for row in rows if row.power_difference is not None}
    counted = {name: each for name, each in families.items() if powered.issuperset(each.scenarios)}
    counted = {} if objections and objections[0].fault in APART else counted
    losses = {name: each.gap(best[name], test) for name, each in counted.items()}
    worst = max(losses, key=losses.__getitem__, default=None)
    # The suite's one-sided checks do not apply to a test without a direction, and leave nothing open.
    outcomes = {row.check.outcome for row in rows if row.check and (row.applies or not suite)}
    shapes = _shapes(families, suite)
    # A mean or a maximum over some of the families cannot be set beside one over all.
    is_scored = shapes.keys() <= counted.keys()
    standing = Standing(
        test,
        "not ranked" if objections and objections[0].fault in UNRANKED else "not recommended",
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
        mean_of(each.common_power(test) for each in shapes.values()) if is_scored else None,
        rows[0].alpha,
    )
    if suite and is_scored:
        shortfalls = ((each.gap(suite.yardstick, test), name) for name, each in shapes.items())
        standing.shortfall, standing.shortfall_family = max(shortfalls)
    return standing


def _behind(one: Standing, leader: Standing, families: Mapping[str, Family]) -> Gap:
    (own, where), (least, there) = one.score, leader.score
    assert own is not None
    assert least is not None
    error = math.hypot(own.error, least.error)
    if where and where == there:
        error = families[where].gap(one.method, leader.method).error
    return Gap(own.value - least.value, error)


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
    suite: Suite | None = None,
) -> Ranking:
    """`tests` are those that compete: a yardstick is neither ranked nor the best of a family."""
    families = families_of(designs, pairs)
    own = {test: [row for row in rows if row.method == test] for test in tests}
    objections = {test: objections_to(own[test], rules, question) for test in tests}
    racing = _racing(objections)
    alike = [test for test in tests if not objections[test] or objections[test][0].fault not in APART]
    # On its few trials, a slow test would often be the best by chance.
    slow = next(iter(pairs.values())).slow
    marks = [test for test in racing or alike if test not in slow] or racing or alike
    best = {name: max(marks, key=each.power) for name, each in families.items()}
    standings = [_standing(own[test], objections[test], families, best, reference, suite) for test in tests]
    given = {each.scenario for each in designs if not each.purpose}
    for each in standings:
        nulls = [row for row in own[each.method] if row.part == "null" and row.scenario in given]
        each.type_i_error = pooled([row.check for row in nulls if row.check and row.applies])
    standings.sort(key=lambda each: (each.method not in racing, *_merit(each)))
    if racing:
        usual = reference if rules.budget else None
        leader = standings[0] if suite else _preferred(standings[: len(racing)], own, families, usual)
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
    return Ranking(standings, best, without_null, claims_unchecked, confirmed, families, unfinished, suite)


def _racing(objections: Mapping[str, list[Objection]]) -> list[str]:
    """Power bought with errors measures no loss. Unsettled tests compete only if no others are left."""
    sound = [test for test, own in objections.items() if not own]
    return sound or [test for test, own in objections.items() if own[0].fault == "unsettled"]


def _merit(standing: Standing) -> tuple[bool, float, float]:
    """The smaller, the better: the score decides, and then the mean loss."""
    worst, mean = (each.value if each else 0 for each in (standing.score[0], standing.mean_loss))
    return standing.verdict == "not ranked", worst, mean


def _set_against(standing: Standing, leader: Standing, families: Mapping[str, Family]) -> None:
    standing.behind = _behind(standing, leader, families)
    tie = standing.behind.value <= TIE * standing.behind.error
    standing.verdict = "best" if standing is leader else "tie" if tie else "behind"


def _ahead_in(standing: Standing, leader: Standing, families: Mapping[str, Family]) -> str | None:
    gaps = {name: family.gap(standing.method, leader.method) for name, family in families.items()}
    clear = [name for name, gap in gaps.items() if gap.value > TIE * gap.error]
    return max(clear, key=gaps.__getitem__, default=None)
