"""The league of many tests, in which those that decide alike share a row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...performance import league as findings
from ...performance.ranking import Ranking, Standing
from ...performance.summary import Summary
from ..documents.document import WIDTH, Section
from . import league_cells as cells
from .wording import counted, joined, named

MANY_TESTS = 15
"""With more tests than this, those that decide alike share a row."""
_NAMES = 32
"""The width that the tests' names can count on."""


@dataclass(frozen=True)
class Entry:
    """A row: a test's standing, the tests that it stands for, and what holds it back."""

    standing: Standing
    title: str
    alike: list[str]
    handicaps: list[str]

    @property
    def method(self) -> str:
        return self.standing.method

    @property
    def name(self) -> str:
        return f"{self.title} + {len(self.alike)} alike" if self.alike else self.title

    @property
    def label(self) -> str:
        return ", ".join([self.name, *self.handicaps])

    @property
    def block(self) -> str:
        """The heading under which the row stands, if the test does not compete."""
        if self.standing.behind is not None:
            return ""
        return "Tests of another question" if self.standing.verdict == "not ranked" else "Ruled out"


def entries(summary: Summary, ranking: Ranking) -> list[Entry]:
    """Those that do not compete come last. A test that does not apply, or has no direction, has no row."""
    powered = [
        each.method
        for each in ranking.standings
        if each.verdict != "not ranked" or each.objections[0].fault == "other question"
    ]
    alone: dict[str, list[str]] = {test: [] for test in powered}
    groups = findings.alike(summary, ranking) if len(powered) > MANY_TESTS else alone
    found = [
        Entry(
            ranking.of(test), named(summary, test), others, cells.handicaps(summary, ranking.of(test), 0.05)
        )
        for test, others in groups.items()
        if test in powered
    ]
    return sorted(found, key=lambda each: each.block)


def _width(names: Sequence[str]) -> int:
    """Of these columns and the worst loss, with their headers folded as in a terminal."""
    pieces = [max(map(len, re.findall(r"[^-/: ]*[-/:]?", name))) for name in cells.headers_of(names)]
    return sum(max(each, min(len(name), 8), 3) + 2 for each, name in zip(pieces, names)) + len("  worst")


def _columns(ranking: Ranking) -> list[str]:
    """If not all fit, those that pool several scenarios."""
    every = cells.in_order(ranking)
    pooled = [name for name in every if len(ranking.families[name].scenarios) > 1]
    names = every if _width(every) <= WIDTH - _NAMES or not pooled else pooled
    return names if len(names) <= cells.MOST_COLUMNS else []


def alike_note(shown: Sequence[Entry]) -> Iterator[str]:
    """Other forms of a row's own test go without saying."""
    groups = []
    for each in shown:
        first = {test.partition(":")[0]: test for test in reversed([each.method, *each.alike])}
        if others := [test for test in each.alike if test in first.values()]:
            groups.append(f"{each.method} stands for {joined(others, 6)}")
    if any(each.alike for each in shown):
        lead = f"Alike tests reach the same decision in {findings.ALIKE:.0%} of trials or more"
        yield f"{lead}: {'; '.join(groups)}." if groups else f"{lead}."


def short_league(summary: Summary, ranking: Ranking, rows: list[Entry], left_out: int = 0) -> Section:
    """The `left_out` rows with the worst losses are not shown, but for those that a reader looks for."""
    kept = {ranking.standings[0].method, summary.reference, *findings.plugin_tests(summary)}
    kept |= {ranking.best[name] for name in _columns(ranking)}
    spare = [
        each for each in rows if each.standing.worst_loss and kept.isdisjoint([each.method, *each.alike])
    ]
    dropped = sorted(spare, key=lambda each: each.standing.worst_loss or (), reverse=True)[:left_out]
    shown, names = [each for each in rows if each not in dropped], _columns(ranking)

    def powers(method: str) -> list[str]:
        return [cells.power_text(summary, method, ranking.families[name], 0) for name in names]

    blank = [""] * (len(names) + 1)
    body = [[f"{each}, a yardstick", *powers(each), ""] for each in cells.yardsticks(summary) if names]
    for before, each in zip([None, *shown], shown):
        if each.block != (before.block if before else ""):
            body.append([f"{each.block}:", *blank])
        fits = len(each.label) <= max(WIDTH - _width(names), _NAMES)
        body.append(
            [each.label if fits else each.name, *powers(each.method), cells.loss_text(each.standing, 0)]
        )
        if each.handicaps and not fits:
            body.append([f"({', '.join(each.handicaps)})", *blank])
    unnamed = sum(1 + len(each.alike) for each in dropped if not each.block)
    more = f"`bench report {summary.run.id}` also shows the {counted(unnamed, 'test')} that did not fit here."
    notes = [more] if unnamed else []
    notes += [cells.loss_note(summary, ranking, names), *alike_note(shown)]
    notes += cells.stop_note(summary, (each.method for each in shown))
    notes += cells.level_note(summary, (each.standing for each in shown))
    notes += cells.yardstick_note(summary) if names else []
    headers = ["method", *cells.headers_of(names), "worst loss"]
    return Section(cells.table_title(summary, ranking, names), (), headers, body, notes)
