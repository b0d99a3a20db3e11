"""The one driver of every run: compute what the stored run lacks, take its next step, and so on."""

import dataclasses
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any

from sqlite_utils import Database

from ..plugin.fixed_keys import spec_with
from ..plugin.registry import Registry
from ..plugin.specs import Spec
from ..simulation.source import Source
from ..store import writer
from ..store.chunks import store_chunk
from ..store.records import CellRecord, Purpose, RunRecord, load_run, missing_ranges
from ..support.errors import GeneratorError
from ..support.files import readable
from .dispatch import Dispatcher
from .machine import Machine
from .plan import Plan, method_row
from .probation import FIRST_TRIALS, Probation
from .progress import Reporter
from .reuse import Reuse
from .rows import Rows
from .task import Cell, Outcome, Task
from .workers.executors import Executor

Sources = Mapping[tuple[str, str], Source]

_REAL_TRIAL = 20_000
"""A real trial is analysed alone, which takes about as long as this many patients of a chunk."""


@dataclasses.dataclass(frozen=True)
class Derived:
    """A scenario that a run makes for itself."""

    scenario: Source
    purpose: Purpose = ""
    derivation: dict[str, Any] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass(kw_only=True)
class Step:
    """What a run is to do next, with any new `scenarios` by name and stricter `levels` by spec.

    `cells` has, by scenario and spec, a total of replicates and the first of those that will count.
    """

    stage: str = ""
    scenarios: dict[str, Derived] = dataclasses.field(default_factory=dict)
    cells: dict[tuple[str, str], tuple[int, int | None]] = dataclasses.field(default_factory=dict)
    levels: dict[str, float] = dataclasses.field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.cells)


Steps = Callable[[Database, RunRecord, Mapping[str, Spec]], Iterator[Step]]
"""A run's further steps. Each is asked for once all rows so far are stored, and follows from those alone."""


def record(db: Database, plan: Plan, registry: Registry, request: dict[str, Any] | None = None) -> int:
    """Write the plan down as a new run; return the run's number."""
    run = plan.run_row(registry) | {"request": request}
    methods = [method_row(spec, registry) for spec in plan.specs.values()]
    cells = [(*key, spec.params) for key, spec in plan.cells.items()]
    return writer.create_run(db, run, plan.source_rows(), methods, cells)


def start(
    db: Database,
    plan: Plan,
    machine: Machine,
    steps: Steps | None = None,
    request: dict[str, Any] | None = None,
) -> int:
    """Record the plan, with the `request` that its `steps` will read, and drive it; return its number."""
    watched = any(each.timeout for each in plan.sources.values())
    with machine.executor(plan.specs.values(), watched) as executor:
        number = record(db, plan, machine.registry, request)
        drive(db, load_run(db, number), plan.sources, plan.specs, machine, executor, steps)
    return number


def drive(
    db: Database,
    run: RunRecord,
    sources: Sources,
    specs: Mapping[str, Spec],
    machine: Machine,
    executor: Executor,
    steps: Steps | None,
) -> None:
    """A run with `steps` is not complete, whatever rows it has, until they give no more."""
    upcoming = steps(db, run, specs) if steps else ()
    reuse = Reuse(db, specs, machine.registry, machine.fresh or run.traits.one_trial)

    def complete(run: RunRecord, sources: Sources, stage: str = "") -> None:
        def compute(part: RunRecord, stage: str = "checking what can be reused") -> None:
            finish(db, part, sources, specs, machine, executor, stage)

        compute(reuse.take(run, sources, compute), stage)

    try:
        if steps:
            writer.mark_unsettled(db, run.id)
        complete(run, sources)
        for step in upcoming:
            sources = {**sources, **_record_step(db, run, step, specs)}
            complete(load_run(db, run.id), sources, step.stage)
        writer.mark_finished(db, run.id)
    except GeneratorError:
        machine.reporter.say(
            f"Run {run.id} is unfinished, as a generator failed. What was computed is stored."
        )
        raise
    except (KeyboardInterrupt, sqlite3.Error, ValueError):
        machine.reporter.say(
            f"Run {run.id} is unfinished. What was computed is stored; `bench resume {run.id}` finishes it."
        )
        raise
    reuse.report(machine.reporter)


def _record_step(db: Database, run: RunRecord, step: Step, specs: Mapping[str, Spec]) -> Sources:
    """Return the sources that it brings."""
    added = Plan(run.kind, run.command, run.settings)
    for name, each in step.scenarios.items():
        added.add(each.scenario, [])
        if each.purpose or each.derivation:
            added.derived[name] = each.purpose, each.derivation
    params = {readable(text): spec.params for text, spec in specs.items()}
    cells = {key: writer.Wanted(*counts, params[key[1]]) for key, counts in step.cells.items()}
    writer.plan_more(db, run.id, added.source_rows(), cells, step.levels)
    return added.sources


def finish(
    db: Database,
    run: RunRecord,
    sources: Sources,
    specs: Mapping[str, Spec],
    machine: Machine,
    executor: Executor,
    stage: str = "",
) -> None:
    """Compute the missing rows. With a `stage`, the bar has that name and shows those alone."""
    reporter, cells, failed = machine.reporter, {cell.id: cell for cell in run.cells}, set[str]()
    # Progress counts patients, so that the time left is right where scenarios differ in size.
    weights = {
        cell.id: cell.source.outline.patients if cell.source.kind != "dataset" else _REAL_TRIAL
        for cell in run.cells
    }
    done, planned = (
        sum(weights[cell.id] * getattr(cell, key) for cell in run.cells) for key in ("done", "reps")
    )
    title = f"Run {run.id}"
    if stage:
        title, done, planned = f"{title}, {stage}", 0, planned - done
    with reporter.bar(title, done, planned) as advance:

        def deliver(task: Task, outcome: Outcome) -> None:
            if not _store_once(db, task, outcome, cells):
                reporter.say(f"Another process is computing run {run.id} too; each row is stored once.")
            advance(sum(weights[cell] * len(rows) for cell, rows in outcome.rows.items()))
            for cell, rows in outcome.rows.items():
                if (spec := cells[cell].method.spec) not in failed and (rows["status"] == "error").any():
                    failed.add(spec)
                    _report_failure(reporter, spec, task, rows)

        work = list(_missing_work(db, run, sources, specs, machine))
        Dispatcher(executor, _probation(db, run), deliver, reporter.say).run(work)


def store(db: Database, task: Task, outcome: Outcome) -> None:
    cells = {cell: rows.stored() for cell, rows in outcome.rows.items()}
    census = {look: vars(each) for look, each in outcome.census.items()}
    store_chunk(db, task.source_id, task.start, task.stop, cells, census)


def _store_once(
    db: Database, task: Task, outcome: Outcome, cells: Mapping[int, CellRecord], tries: int = 50
) -> bool:
    """Store the rows that no other process has; say whether that was all of them."""
    try:
        store(db, task, outcome)
    except sqlite3.IntegrityError:
        if not tries:
            raise
        for cell in outcome.rows:
            for low, high in missing_ranges(db, cells[cell]):
                part = dataclasses.replace(task, start=max(low, task.start), stop=min(high, task.stop))
                if part.start < part.stop:
                    span = slice(part.start - task.start, part.stop - task.start)
                    _store_once(db, part, outcome.part(cell, span), cells, tries - 1)
        return False
    return True


def _report_failure(reporter: Reporter, spec: str, task: Task, rows: Rows) -> None:
    first = int((rows["status"] == "error").argmax())
    reporter.problem(
        f"Method {spec} failed on {task.place(task.start + first)}: {rows['note'][first]}", rows.traceback
    )


def _probation(db: Database, run: RunRecord) -> Probation:
    probation, sql = Probation(), "SELECT replicate, note FROM results WHERE cell = ? AND replicate < ?"
    for cell in run.cells:
        if 0 < cell.done < cell.reps:
            probation.add(cell.id, db.execute(sql, [cell.id, FIRST_TRIALS]).fetchall())
    return probation


def _missing_work(
    db: Database, run: RunRecord, sources: Sources, specs: Mapping[str, Spec], machine: Machine
) -> Iterator[Task]:
    """One task per source and stretch of replicates, with the cells that lack it. Real trials go first."""
    gaps: dict[int, list[tuple[int, int, Cell]]] = defaultdict(list)
    sources = {(kind, readable(name)): source for (kind, name), source in sources.items()}
    specs = {readable(text): spec for text, spec in specs.items()}
    for cell in run.cells:
        if cell.done < cell.reps:
            job = machine.cell(cell.id, spec_with(specs[cell.method.spec], cell.fixed), cell.interim)
            gaps[cell.source.id] += [(*gap, job) for gap in missing_ranges(db, cell)]
    for source in sorted(run.sources, key=lambda each: each.kind != "dataset"):
        edges = sorted({edge for gap in gaps[source.id] for edge in gap[:2]})
        for start, stop in pairwise(edges):
            if cells := tuple(cell for low, high, cell in gaps[source.id] if low <= start < high):
                data = sources[source.kind, source.name]
                settings = source.tested(run.settings)
                yield Task(source.id, data, start, stop, cells, settings, machine.registry.files)
