"""Choosing a test: screen all, race those that could lead, and confirm the leader on fresh trials.

Each step follows from the stored rows alone, so a resumed choice ends as an unbroken one would.
"""

from collections.abc import Iterator, Mapping

from sqlite_utils import Database

from ..engine.continuation import unchanged_work
from ..engine.executors import Executor
from ..engine.runner import Machine, Sources, finish
from ..loading.specs import Spec
from ..store import writer
from ..store.records import CellRecord, RunRecord, load_run
from ..verdicts.ranking import NEGLIGIBLE, Ranking, Standing
from ..verdicts.rows import ScenarioRow
from ..verdicts.summary import Summary, summarise

BUDGET = 100_000
"""The most fresh replicates that one check gets."""
SCREENING, _VETTING, _RACING, _CONFIRMING = 1000, 8000, 16_000, 10_000
_CLEAR = 2.58

Request = tuple[ScenarioRow, int, int | None]
"""A row, its new total of replicates, and the first of those that are held out."""


def carry_on(
    db: Database,
    number: int,
    sources: Sources,
    specs: Mapping[str, Spec],
    machine: Machine,
    executor: Executor,
) -> None:
    while True:
        finish(db, load_run(db, number), sources, specs, machine, executor)
        if not (wanted := _wanted(db, number, machine)):
            return
        writer.plan_more(db, number, wanted)


def resume(db: Database, run: RunRecord, machine: Machine) -> None:
    if run.complete and not _wanted(db, run.id, machine):
        machine.reporter.say(f"Run {run.id} is complete; there is nothing to compute.")
        return
    sources, specs = unchanged_work(run, machine.registry)
    with machine.executor(specs.values()) as executor:
        carry_on(db, run.id, sources, specs, machine, executor)


def _wanted(db: Database, number: int, machine: Machine) -> dict[int, tuple[int, int | None]]:
    summary = summarise(db, number, brief=True)
    return {
        cell.id: (reps, held_out)
        for row, reps, held_out in _next_step(summary, machine)
        for cell in _cells(summary, row)
        if reps > cell.reps
    }


def _cells(summary: Summary, row: ScenarioRow) -> list[CellRecord]:
    source = next(each for each in summary.run.scenarios if each.name == row.scenario)
    return summary.run.looks[source.id, row.method]


def _done(summary: Summary, row: ScenarioRow) -> int:
    return _cells(summary, row)[-1].done


def _next_step(summary: Summary, machine: Machine) -> list[Request]:
    ranking, budget = summary.ranking, summary.rules.budget or BUDGET
    if ranking is None or (leader := ranking.leader) is None:
        return []
    rows = summary.rows_of(leader.method)
    if rows[0].held_out is not None:
        return [
            (row, _done(summary, row) + _per_checked(row) * min(row.reps, budget - row.reps), None)
            for row in leader.open_checks
            if not (row.check and row.check.mostly_undefined)
        ]
    if requests := list(_race(summary, ranking, leader, budget)):
        return requests
    if machine.reporter.shows_progress:
        machine.reporter.say(f"{leader.method} leads; confirming it on fresh trials.")
    first = min(_CONFIRMING, budget)
    return [(row, _done(summary, row) + _per_checked(row) * first, _done(summary, row)) for row in rows]


def _per_checked(row: ScenarioRow) -> int:
    """Half of a null's replicates go to calibrating boundaries."""
    return 2 if row.boundaries == "calibrated" and row.part == "null" else 1


def _race(summary: Summary, ranking: Ranking, leader: Standing, budget: int) -> Iterator[Request]:
    """Double the replicates of the leader, its rivals, and the tests that their losses are measured by."""

    def power_reps(method: str) -> int:
        return min(row.reps for row in summary.rows_of(method, "power"))

    def is_free(method: str) -> bool:
        return summary.rows_of(method)[0].held_out is None

    most = min(_RACING, budget)
    rivals = [
        each.method
        for each in ranking.standings[1:]
        if each.behind
        and each.behind.value < NEGLIGIBLE + _CLEAR * each.behind.error
        and _CLEAR * each.behind.error > NEGLIGIBLE
        and is_free(each.method)
    ]
    involved = list(filter(is_free, dict.fromkeys([leader.method, *rivals, *ranking.best.values()])))
    fewest = min(map(power_reps, involved))
    for method in involved:
        for row in ranking.of(method).open_checks:
            yield from _doubled(summary, row, min(_VETTING, budget))
        for row in summary.rows_of(method, "power") if rivals and power_reps(method) == fewest else ():
            yield from _doubled(summary, row, most)


def _doubled(summary: Summary, row: ScenarioRow, most: int) -> Iterator[Request]:
    if (done := _done(summary, row)) < most and not (row.check and row.check.mostly_undefined):
        yield row, min(2 * done, most), None
