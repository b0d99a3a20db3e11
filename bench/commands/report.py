"""Looking at a stored run: `report`, `export` and `replicate`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack, get_args

from sqlite_utils import Database

from ..data.dataset import Dataset
from ..data.trial import Trial
from ..engine.continuation import stored_plugin_files, stored_scenario, unchanged_source
from ..performance.summary import Summary, summarise
from ..plugin.registry import Registry
from ..reporting.runs.factorial.factors import factors_of
from ..reporting.runs.view import WHOLE, Choice, View
from ..simulation.source import Source
from ..store import queries
from ..store.database import connect
from ..store.records import RunRecord, SourceRecord, load_run
from ..support.errors import BenchError, unknown
from ..support.files import check_target
from . import common
from .common import Caller
from .keywords import DB, Drawing, FigureFormat, PathName, values_of

if TYPE_CHECKING:
    from ..performance.studies.comparison import Comparison

Table = Literal[
    "scenarios",
    "datasets",
    "ranking",
    "designs",
    "sizes",
    "dataset_summary",
    "dataset_arms",
    "unreadable",
    "figures",
    "claims",
]


@dataclass(frozen=True)
class Pages:
    """The files that are wanted beside a summary. They are checked before any work starts."""

    html: PathName | None = None
    figures: PathName | None = None
    figure_format: FigureFormat = "svg"

    def __post_init__(self) -> None:
        if self.html:
            check_target(Path(self.html), ".html", ".htm")
        if self.figures and Path(self.figures).exists() and not Path(self.figures).is_dir():
            raise BenchError(f"--figures needs a folder, and {self.figures} is a file.")
        if self.figure_format not in get_args(FigureFormat):
            raise unknown("figure format", self.figure_format, get_args(FigureFormat))

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Pages":
        return cls(**values_of(Drawing, options))

    @property
    def wanted(self) -> bool:
        return bool(self.html or self.figures)

    @property
    def targets(self) -> tuple[Path | None, Path | None, str]:
        html, figures = (Path(each) if each else None for each in (self.html, self.figures))
        return html, figures, self.figure_format


@dataclass(frozen=True)
class Report:
    """`table` is the one asked for, `dataset` the trial that `compare` read, `remarks` for stderr."""

    summary: Summary
    comparison: "Comparison | None"
    remarks: list[str] = field(default_factory=list)
    table: Table | None = None
    dataset: Dataset | None = None
    view: View = WHOLE


def report_on(
    caller: Caller,
    db: Database,
    number: int | None,
    pages: Pages,
    alpha: float | None = None,
    reference: str | None = None,
    rules: Mapping[str, Any] | None = None,
    view: View = WHOLE,
    **further: Any,
) -> Report:
    summary = summarise(db, number, alpha, reference, caller.brief and not pages.wanted, **(rules or {}))
    comparison, written = None, []
    if summary.run.study:
        from ..performance.studies.comparison import compare_with_publication

        comparison = compare_with_publication(db, summary)
    if pages.wanted:
        from ..reporting.page import write_report

        written = write_report(db, summary, comparison, *pages.targets, view)
    return Report(summary, comparison, written, view=view, **further)


def report(
    caller: Caller,
    run: int | None = None,
    table: Table | None = None,
    *,
    methods: Choice | None = None,
    scenarios: Choice | None = None,
    full: bool = False,
    alpha: float | None = None,
    reference: str | None = None,
    goal: str | None = None,
    tolerance: float | None = None,
    spending: str | None = None,
    gamma: float | None = None,
    futility: Sequence[float] | None = None,
    boundaries: str | None = None,
    db: PathName = DB,
    **options: Unpack[Drawing],
) -> Report:
    """One table of a stored run, by default the latest's scenario rows; optionally its page and plots."""
    if table not in (None, *get_args(Table)):
        raise unknown("table", str(table), get_args(Table))
    pages = Pages.of(options)
    rules: dict[str, Any] = {"goal": goal, "tolerance": tolerance, "boundaries": boundaries}
    rules |= {"spending": spending, "gamma": gamma, "futility": futility}
    with connect(db) as store:
        view = View(full=full)
        if methods or scenarios:
            record = load_run(store, run)
            if record.study or record.sizes:
                kind = "a published study" if record.study else "a search for a sample size"
                raise BenchError(
                    f"Run {record.id} is {kind}, which is reported whole. `bench export` takes --methods and "
                    "--scenarios for it."
                )
            run, view = record.id, View.of(record, methods, scenarios, full)
        return report_on(caller, store, run, pages, alpha, reference, rules, view, table=table)


@dataclass(frozen=True)
class Export:
    """`rows` are read from the database as they are asked for."""

    run: RunRecord
    rows: Iterator[dict[str, Any]]


def export(
    caller: Caller,
    run: int | None = None,
    *,
    methods: Choice | None = None,
    scenarios: Choice | None = None,
    bundle: PathName | None = None,
    with_data: bool = False,
    db: PathName = DB,
) -> Export:
    """Every stored result of a run; or, with a `bundle`, no rows but a zip file from which to repeat it."""
    if bundle and (methods or scenarios):
        raise BenchError(
            "A bundle repeats a whole run. Leave out --methods and --scenarios, or run only those."
        )
    if bundle:
        from .bundle import write_bundle

        with connect(db) as store:
            write_bundle(caller, store, record := load_run(store, run), Path(bundle), with_data)
        return Export(record, iter(()))
    if with_data:
        raise BenchError("--with-data puts patients' data into a bundle. Add --bundle paper.zip.")

    def read() -> Iterator[Any]:
        with connect(db) as store:
            record = load_run(store, run)
            cells, factors = View.of(record, methods, scenarios).of_run(record).cells, factors_of(record)
            yield record
            for row in queries.result_rows(store, record, cells):
                yield row | {"factors": factors.get(row["scenario"], {})}

    rows = read()
    return Export(next(rows), rows)


@contextmanager
def _as_stored(run: RunRecord, source: SourceRecord) -> Iterator[Source]:
    """The database holds all of a scenario file. A generator's code and a real trial must be at hand."""
    if source.is_generated:
        from ..engine.generators.source import drawing, unchanged

        machine = common.machine({}, run)
        with drawing(machine, unchanged(run, [source], machine)) as (generator,):
            yield generator
    elif source.kind == "scenario":
        yield stored_scenario(run, source)
    else:
        yield unchanged_source(run, source, Registry(stored_plugin_files(run, ())))


def replicate(
    caller: Caller, scenario: str, index: int, *, run: int | None = None, db: PathName = DB
) -> Trial:
    """A stored run's replicate, counted from 0, as the methods saw it.

    Those of a subsampled trial are named as in "veteran:subsample" and "veteran:shuffled".
    """
    with connect(db) as store:
        record = load_run(store, run)
    sources = {source.name: source for source in (*record.scenarios, *record.subsamples)}
    if scenario not in sources:
        raise unknown(f"scenario of run {record.id}", scenario, sources)
    if not 0 <= index < (reps := sources[scenario].reps):
        raise BenchError(f"{scenario} has the replicates 0 to {reps - 1} in run {record.id}, not {index}.")
    with _as_stored(record, sources[scenario]) as source:
        chunk = source.simulate(record.settings.seed, index, index + 1).chunk
    if not len(chunk):
        raise BenchError(f"Nobody had entered replicate {index} by its analysis.")
    return chunk[0]
