"""Starting a run, and computing whatever a stored run lacks."""

import contextlib
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING

from sqlite_utils import Database

from ..dataset import Dataset
from ..jit import announcing_compilation
from ..loading.specs import Spec
from ..registry import DISTRIBUTION, Registry
from ..store import writer
from ..store.chunks import store_chunk
from ..store.records import RunRecord, load_run, missing_ranges
from ..support.limits import whole_number
from .dispatch import Dispatcher
from .executors import Executor, InProcess
from .plan import Plan, method_row
from .pool import ProcessPool, usable_cores
from .progress import Reporter
from .provenance import code_hash
from .rows import Rows
from .task import Cell, Outcome, Task

if TYPE_CHECKING:
    from ..simulation.scenario import Scenario

Sources = Mapping[tuple[str, str], "Scenario | Dataset"]


@dataclass(frozen=True)
class Machine:
    """The plugins at hand, where to compute, and whom to tell."""

    registry: Registry
    reporter: Reporter = field(default_factory=Reporter)
    jobs: int | None = None
    scheduler: str | None = None
    timeout: float | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None:
            whole_number("jobs", self.jobs, 1, 1024)

    @contextlib.contextmanager
    def executor(self, specs: Iterable[Spec]) -> Iterator[Executor]:
        origins = {spec.method: self.registry.origin(spec.method) for spec in specs}
        jobs = self.jobs or usable_cores()
        executor: Executor
        if self.scheduler:
            from .cluster import DaskExecutor

            hashes = {
                method.name: code_hash(method) for method in origins if method.name in self.registry.methods
            }
            executor = DaskExecutor(self.scheduler, hashes, self.registry.files, self.reporter.say)
        elif jobs == 1 and all(origin.plugin == DISTRIBUTION for origin in origins.values()):
            executor = InProcess()
        else:  # other people's code always gets a process of its own, which it is free to kill
            executor = ProcessPool(jobs, self.reporter.say)
        with contextlib.closing(executor), announcing_compilation(self.reporter.say):
            yield executor

    def cell(self, number: int, spec: Spec, look: int = 0) -> Cell:
        registered = self.registry.methods.get(spec.method.name) is spec.method
        return Cell(number, spec.text, spec.method.name, None if registered else spec.method, look)


def record(db: Database, plan: Plan, registry: Registry) -> int:
    """Write the plan down as a new run; return the run's number."""
    methods = [method_row(spec, registry) for spec in plan.specs.values()]
    return writer.create_run(db, plan.run_row(registry), plan.source_rows(), methods, plan.cell_rows())


def start(db: Database, plan: Plan, machine: Machine) -> int:
    """Record the plan and compute it; return the run's number."""
    with machine.executor(plan.specs.values()) as executor:
        number = record(db, plan, machine.registry)
        finish(db, load_run(db, number), plan.sources, plan.specs, machine, executor)
    return number


def finish(
    db: Database,
    run: RunRecord,
    sources: Sources,
    specs: Mapping[str, Spec],
    machine: Machine,
    executor: Executor,
) -> None:
    reporter, texts, failed = machine.reporter, {cell.id: cell.method.spec for cell in run.cells}, set[str]()
    try:
        with reporter.bar(f"Run {run.id}", run.done, run.planned) as advance:

            def deliver(task: Task, outcome: Outcome) -> None:
                store(db, task, outcome)
                advance(sum(map(len, outcome.rows.values())))
                for cell, rows in outcome.rows.items():
                    if texts[cell] not in failed and (rows["status"] == "error").any():
                        failed.add(texts[cell])
                        _report_failure(reporter, texts[cell], task, rows)

            Dispatcher(list(_missing_work(db, run, sources, specs, machine)), executor, deliver).run()
        writer.mark_finished(db, run.id)
    except (KeyboardInterrupt, sqlite3.Error, ValueError):
        reporter.say(
            f"Run {run.id} is unfinished. What was computed is stored; `bench resume {run.id}` finishes it."
        )
        raise


def store(db: Database, task: Task, outcome: Outcome) -> None:
    cells = {cell: rows.stored() for cell, rows in outcome.rows.items()}
    census = {look: vars(each) for look, each in outcome.census.items()}
    store_chunk(db, task.source_id, task.start, task.stop, cells, census)


def _report_failure(reporter: Reporter, spec: str, task: Task, rows: Rows) -> None:
    first = int((rows["status"] == "error").argmax())
    where = "" if isinstance(task.source, Dataset) else f", replicate {task.start + first}"
    reporter.problem(
        f"Method {spec} failed on {task.source.name}{where}: {rows['note'][first]}", rows.traceback
    )


def _missing_work(
    db: Database, run: RunRecord, sources: Sources, specs: Mapping[str, Spec], machine: Machine
) -> Iterator[Task]:
    """One task per source and stretch of replicates, with the cells that lack it. Real trials go first."""
    gaps: dict[int, list[tuple[int, int, Cell]]] = defaultdict(list)
    for cell in run.cells:
        if cell.done < cell.reps:
            job = machine.cell(cell.id, specs[cell.method.spec], cell.interim)
            gaps[cell.source.id] += [(*gap, job) for gap in missing_ranges(db, cell)]
    for source in run.datasets + run.scenarios:
        edges = sorted({edge for gap in gaps[source.id] for edge in gap[:2]})
        for start, stop in pairwise(edges):
            if cells := tuple(cell for low, high, cell in gaps[source.id] if low <= start < high):
                data = sources[source.kind, source.name]
                yield Task(source.id, data, start, stop, cells, run.settings, machine.registry.files)
