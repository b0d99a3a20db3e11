"""What a ranking shows beyond its order: who decides alike, who stopped short, and how firm the lead is."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..support.arrays import Array
from .league_families import Family, mean_of
from .measures import Gap, Pairs
from .ranking import TIE, Ranking, Standing
from .rows import ScenarioRow
from .summary import Summary

if TYPE_CHECKING:
    from ..simulation.source import Outline

ALIKE = 0.97
"""Tests that reach the same decision in this share of the trials may share a row."""
_ALIKE_IN_EACH = 0.9
"""But not if there is a family in which they agree less often than this."""
_NEARLY_ALL = 0.95

KINDS: dict[str, Callable[["Outline"], bool]] = {
    "stratified": lambda design: design.has_strata,
    "interval-censored": lambda design: design.has_visits,
}
"""Kinds of design for which tests of their own exist."""


def competing(ranking: Ranking) -> list[Standing]:
    """The tests that are neither ruled out nor left unranked, in order."""
    return [each for each in ranking.standings if each.behind is not None]


def is_clear(gap: Gap) -> bool:
    return gap.value > TIE * gap.error


def plugin_tests(summary: Summary) -> list[str]:
    """The user's own tests."""
    return [
        each.spec for each in summary.run.methods if each.spec in summary.tests and each.plugin != "survbench"
    ]


def family_rows(summary: Summary, method: str, family: Family) -> list[ScenarioRow]:
    return [row for name in family.scenarios if (row := summary.rows.get((name, method)))]


def family_power(summary: Summary, method: str, family: Family) -> Gap | None:
    """The mean over the family, if the method has a power in each of its scenarios.

    It rests on the trials that every test met, so that rows can be compared. A choice keeps each test's own
    trials, since its leader's figures must be those of the fresh ones.
    """
    rows = [row for row in family_rows(summary, method, family) if row.power is not None and row.applies]
    if len(rows) < len(family.scenarios):
        return None
    if method in summary.tests and not summary.run.traits.for_protocol:
        return family.common_power(method)
    return mean_of(Gap(row.power or 0.0, row.power_mcse or 0.0) for row in rows)


def _value(power: Gap | None) -> float | None:
    return None if power is None else power.value


def stops_short(summary: Summary, method: str) -> dict[str, float]:
    """By scenario, the time fixed in advance at which the test stops, if patients are followed for longer."""
    found = {}
    for design in summary.designs:
        row = summary.rows.get((design.scenario, method))
        if row and row.part == "power" and row.valid:
            fixed = [each.value for each in row.asks.limits if each.value is not None and not each.rule]
            if fixed and max(fixed) < _NEARLY_ALL * design.follow_up:
                found[design.scenario] = max(fixed)
    return found


def agreement(scenarios: Iterable[Pairs]) -> Array:
    """For each pair of tests, the share of trials with the same decision: a mean over the scenarios."""
    with np.errstate(invalid="ignore"):
        shares = [1 - (each.first + each.first.T - 2 * each.both) / each.trials for each in scenarios]
    return np.mean(shares, axis=0)


def alike(summary: Summary, ranking: Ranking) -> dict[str, list[str]]:
    """Tests in the order of the ranking, each with the others that nearly always decide as it does.

    The leader, the reference and the user's tests head rows of their own. A row is of one kind: no test
    that is ruled out, or stops short, hides behind one that does not.
    """
    tests = next(iter(summary.pairs.values())).tests
    least = np.min([agreement(each.scenarios.values()) for each in ranking.shapes.values()], axis=0)
    pairs = [own for name, own in summary.pairs.items() if not ranking.suite or name in ranking.suite.scored]
    # By the rule of three, no disagreement in a few trials shows little.
    doubt = 3 / sum(each.trials.diagonal()[each.least_tried] for each in pairs)
    shares = np.where(least >= _ALIKE_IN_EACH, agreement(pairs) - doubt, 0.0)
    order, own = [each.method for each in ranking.standings], plugin_tests(summary)
    kind = {
        each.method: (
            [one.fault for one in each.objections[:1]],
            each.alpha,
            summary.methods[each.method].one_in,
            stops_short(summary, each.method),
        )
        for each in ranking.standings
    }
    groups: dict[str, list[str]] = {test: [] for test in order if test in (order[0], summary.reference, *own)}

    def share(test: str, other: str) -> float:
        return shares[tests.index(test), tests.index(other)] if kind[test] == kind[other] else 0.0

    for test in summary.tests:  # as they were listed, so that a test's plainest form heads its row
        if test not in groups:
            nearest = max(
                (each for each in groups if each not in own), key=lambda head: share(test, head), default=None
            )
            if nearest and share(test, nearest) >= ALIKE and ranking.of(test).verdict != "not ranked":
                groups[nearest].append(test)
            else:
                groups[test] = []
    return {test: groups[test] for test in order if test in groups}


def _worst_loss(ranking: Ranking, test: str, families: Iterable[str]) -> tuple[Gap, str]:
    marks = dict.fromkeys(families, ranking.suite.yardstick) if ranking.suite else ranking.best
    return max((ranking.families[name].gap(marks[name], test), name) for name in families)


def _trails(ranking: Ranking, test: str, other: str, families: Collection[str]) -> bool:
    """Whether the test's worst loss over these families is clearly the larger."""
    (own, where), (theirs, there) = (_worst_loss(ranking, each, families) for each in (test, other))
    if where == there:
        return is_clear(ranking.families[where].gap(other, test))
    return is_clear(Gap(own.value - theirs.value, math.hypot(own.error, theirs.error)))


@dataclass(frozen=True)
class LeftOut:
    """`first` leads without `family`. The leader `holds` if it is first, or tied."""

    family: str
    first: str
    holds: bool


def without_each_family(summary: Summary, ranking: Ranking) -> list[LeftOut]:
    """As in the ranking, a test with a known weakness gives way to a tied one that has none."""
    tests, found = [each.method for each in competing(ranking)], []
    if ranking.leader is None or len(tests) < 2 or len(ranking.shapes) < 3:
        return []
    sound = [test for test in tests if not summary.rows_of(test)[0].caveat]
    for name in ranking.shapes:
        rest = ranking.shapes.keys() - {name}
        order = sorted(tests, key=lambda test: _worst_loss(ranking, test, rest)[0].value)
        tied = (test for test in order if test in sound and not _trails(ranking, test, order[0], rest))
        first = next(tied, order[0])
        found.append(LeftOut(name, first, not _trails(ranking, ranking.leader.method, first, rest)))
    return found


@dataclass(frozen=True)
class BestFor:
    """The test with the most power in the scenarios of one kind of `design`, and those `tied` with it."""

    design: str
    method: str
    power: float
    tied: list[str]
    scenarios: list[str]


def best_by_design(summary: Summary, ranking: Ranking) -> list[BestFor]:
    """Of tests that are tied, one that reads intervals as they are comes before one that imputes times.

    After that the order in which the tests were listed decides, and not the noise.
    """
    tests, found = [each.method for each in competing(ranking)], []
    designs = {each.name: each.outline for each in summary.run.scenarios if each.name in summary.pairs}
    for kind, belongs in KINDS.items():
        names = [name for name, design in designs.items() if belongs(design)]
        if len(tests) < 2 or not 0 < len(names) < len(designs):
            continue
        family = Family({name: summary.pairs[name] for name in names})
        top = max(tests, key=family.power)
        tied = [test for test in summary.tests if test in tests and not is_clear(family.gap(top, test))]
        best = min(tied, key=lambda test: summary.rows[names[0], test].params.get("impute", "none") != "none")
        others = [test for test in tied if test != best]
        found.append(BestFor(kind, best, _value(family_power(summary, best, family)) or 0.0, others, names))
    return found


def league_document(summary: Summary) -> dict[str, Any] | None:
    """These findings, for programs."""
    if (ranking := summary.ranking) is None:
        return None
    shown = [each.spec for each in summary.run.methods if each.role in ("test", "yardstick")]
    return {
        "suite_version": ranking.suite.version if ranking.suite else None,
        "families": [
            {
                "family": name,
                "scenarios": list(family.scenarios),
                "scored": name in ranking.shapes,
                "best": ranking.best[name],
                "power": {method: _value(family_power(summary, method, family)) for method in shown},
            }
            for name, family in ranking.families.items()
        ],
        "without_each_family": list(map(vars, without_each_family(summary, ranking))),
        "best_by_design": list(map(vars, best_by_design(summary, ranking))),
        "alike": {test: others for test, others in alike(summary, ranking).items() if others},
        "stops_short": {test: short for test in summary.tests if (short := stops_short(summary, test))},
    }
