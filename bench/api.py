"""The commands as functions that return pandas frames. Keywords are named as the flags are."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from sqlite_utils import Database

from . import workflows
from .engine import continuation, runner
from .errors import unknown
from .library.selection import select_scenarios
from .loading.specs import MethodChoice
from .result import NUMBERS
from .store import queries
from .store.database import DbPath, connect
from .store.records import load_run
from .store.settings import MAX_REPS, whole_number
from .trial import Trial
from .verdicts.summary import summarise
from .workflows import Paths

Table = Literal["scenarios", "datasets", "ranking", "designs", "figures", "claims"]
Settings = Mapping[str, Any] | None

_DB = "bench.db"


def _call(name: str, arguments: Mapping[str, Any]) -> str:
    """The call as it is stored with the run: what decides the results, and no data."""

    def shown(value: Any) -> str:
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(shown, value))}]"
        if isinstance(value, os.PathLike):
            return repr(os.fspath(value))
        return (
            repr(value)
            if isinstance(value, str | int | float | dict)
            else f"<{getattr(value, 'name', type(value).__name__)}>"
        )

    skipped = ("db", "jobs", "scheduler", "progress", "debug")
    given = [
        f"{key}={shown(value)}"
        for key, value in arguments.items()
        if key not in skipped and value is not None and not (isinstance(value, tuple) and not value)
    ]
    return f"bench.{name}({', '.join(given)})"


def _grid(changes: Settings) -> dict[str, list[Any]]:
    several = (list, tuple, range, np.ndarray)
    values = {
        key: list(value) if isinstance(value, several) else [value] for key, value in (changes or {}).items()
    }
    return {
        key: [each.item() if isinstance(each, np.generic) else each for each in listed]
        for key, listed in values.items()
    }


def _frame(rows: list[dict[str, Any]], **attrs: Any) -> pd.DataFrame:
    frame = pd.DataFrame(rows)
    frame = frame.astype(
        {name: float for name in (*NUMBERS, "true_value", "rejection_rate", "mcse") if name in frame}
    )
    frame.attrs = attrs
    return frame


def _table(
    db: Database,
    number: int | None,
    table: Table | None = None,
    alpha: float | None = None,
    reference: str | None = None,
    **pages: Any,
) -> pd.DataFrame:
    if table not in (None, *get_args(Table)):
        raise unknown("table", str(table), get_args(Table))
    summary, comparison = summarise(db, number, alpha, reference), None
    document = summary.as_json()
    if summary.run.study:
        from .studies.comparison import compare_with_publication

        comparison = compare_with_publication(db, summary)
        document |= comparison.as_json()
    if pages.get("html") or pages.get("figures"):
        from .reporting.page import write_report

        html, figures = (pages[key] and Path(pages[key]) for key in ("html", "figures"))
        write_report(db, summary, comparison, html, figures, pages["figure_format"])
    attrs = {key: document[key] for key in ("run", "complete", "recommendation")}
    return _frame(document.get(table or ("scenarios" if summary.scenarios else "datasets"), []), **attrs)


def run(
    methods: MethodChoice | None = None,
    scenarios: Any = None,
    datasets: Any = None,
    *,
    reps: int | None = None,
    set: Settings = None,
    seed: int | None = None,
    alpha: float | None = None,
    alternative: str | None = None,
    horizon: float | None = None,
    extend: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    plugins: Paths = (),
    db: DbPath | None = _DB,
    progress: bool = True,
    debug: bool = False,
) -> pd.DataFrame:
    """Run the benchmark; return a row per scenario and method, with the run's number in `attrs["run"]`.

    `methods` (default "all") are specs or `@method` functions; `scenarios` are names, globs, paths or
    dicts; `set` maps a key to a value or a list. With data sets alone, their rows are returned instead.
    """
    command = _call("run", locals())
    if extend is not None:
        with connect(db, write=True) as store:
            record = load_run(store, extend)
            workflows.check_extension(
                record,
                seed,
                alpha,
                alternative,
                scenarios=scenarios,
                datasets=datasets,
                set=set,
                horizon=horizon,
            )
            machine = workflows.machine(plugins, jobs, scheduler, progress, debug, record)
            continuation.continue_run(store, record, machine, command, reps, methods)
            return _table(store, extend)
    machine, settings = (
        workflows.machine(plugins, jobs, scheduler, progress, debug),
        workflows.settings(seed, alpha, alternative),
    )
    plan = workflows.plan_run(
        machine.registry, command, settings, methods, scenarios, datasets, reps, _grid(set), horizon
    )
    with connect(db, write=True, create=True) as store:
        return _table(store, runner.start(store, plan, machine))


def compare(
    data: Any,
    methods: MethodChoice = "all",
    *,
    horizon: float | None = None,
    seed: int | None = None,
    alpha: float | None = None,
    alternative: str | None = None,
    plugins: Paths = (),
    db: DbPath | None = _DB,
    debug: bool = False,
    **reading: Any,
) -> pd.DataFrame:
    """Every method on one trial: a bundled name, a path, a DataFrame or a `Trial`. One row per method.

    `reading` takes the options of `bench compare`, such as `control="Placebo"`. What was read is in
    `attrs["data"]`, and notices go to stderr. `db=None` stores nothing.
    """
    command = _call("compare", {key: value for key, value in locals().items() if key != "reading"} | reading)
    machine, settings = (
        workflows.machine(plugins, 1, progress=False, debug=debug),
        workflows.settings(seed, alpha, alternative),
    )
    dataset = workflows.load_dataset(machine.registry, data, horizon, **reading)
    plan = workflows.plan_compare(machine.registry, command, settings, methods, dataset)
    for notice in dataset.notices:
        machine.reporter.say(f"Note: {notice}")
    with connect(db, write=True, create=True) as store:
        frame = _table(store, runner.start(store, plan, machine))
    frame.attrs["data"] = {
        key: getattr(dataset, key)
        for key in ("columns", "control", "treatment", "notices", "dropped", "sha256")
    }
    return frame


def report(
    run: int | None = None,
    table: Table | None = None,
    *,
    alpha: float | None = None,
    reference: str | None = None,
    html: DbPath | None = None,
    figures: DbPath | None = None,
    figure_format: Literal["svg", "pdf", "png"] = "svg",
    db: DbPath = _DB,
) -> pd.DataFrame:
    """One table of a stored run, by default the latest's scenario rows; optionally its page and plots."""
    with connect(db) as store:
        return _table(
            store, run, table, alpha, reference, html=html, figures=figures, figure_format=figure_format
        )


def export(run: int | None = None, *, db: DbPath = _DB) -> pd.DataFrame:
    """Every stored result of a run."""
    with connect(db) as store:
        record = load_run(store, run)
        return _frame(
            list(queries.result_rows(store, record, record.cells)), run=record.id, complete=record.complete
        )


def resume(
    run: int | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    plugins: Paths = (),
    db: DbPath = _DB,
    progress: bool = True,
    debug: bool = False,
) -> pd.DataFrame:
    """Finish an interrupted run."""
    with connect(db, write=True) as store:
        record = load_run(store, run)
        continuation.continue_run(
            store, record, workflows.machine(plugins, jobs, scheduler, progress, debug, record), ""
        )
        return _table(store, record.id)


def reproduce(
    study: str,
    *,
    reps: int | None = None,
    seed: int | None = None,
    alpha: float | None = None,
    alternative: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    plugins: Paths = (),
    db: DbPath | None = _DB,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a published study; return our figures beside its own."""
    command = _call("reproduce", locals())
    from .studies.plan import plan_study

    machine = workflows.machine(plugins, jobs, scheduler, progress)
    plan = plan_study(machine.registry, command, study, reps, seed, alpha, alternative)
    with connect(db, write=True, create=True) as store:
        return _table(store, runner.start(store, plan, machine), "figures")


def size(
    scenarios: Any,
    methods: MethodChoice = "logrank",
    *,
    power: float = 0.9,
    reps: int = 20_000,
    max_n: int = 20_000,
    set: Settings = None,
    seed: int | None = None,
    alpha: float | None = None,
    alternative: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    plugins: Paths = (),
    db: DbPath | None = _DB,
    progress: bool = True,
) -> pd.DataFrame:
    """The patients and events that each method needs for `power`, with Monte Carlo intervals."""
    command = _call("size", locals())
    from .planning.sample_size import SizeSearch

    machine, settings = (
        workflows.machine(plugins, jobs, scheduler, progress),
        workflows.settings(seed, alpha, alternative),
    )
    chosen = select_scenarios(machine.registry, scenarios, _grid(set))
    search = SizeSearch(chosen, machine.registry.specs(methods), settings, power, reps, max_n)
    with connect(db, write=True, create=True) as store:
        return pd.DataFrame(search.run(store, machine, command))


def simulate(
    scenario: Any, reps: int = 1, *, set: Settings = None, seed: int | None = None, plugins: Paths = ()
) -> pd.DataFrame:
    """The very trials that `run` analyses, a row per patient."""
    from .simulation.export import trial_frames

    scenarios = select_scenarios(workflows.machine(plugins).registry, scenario, _grid(set))
    frames = trial_frames(
        scenarios, workflows.settings(seed, None, None).seed, whole_number("reps", reps, 1, MAX_REPS)
    )
    return pd.concat(frames, ignore_index=True)


def replicate(scenario: str, index: int, *, run: int | None = None, db: DbPath = _DB) -> Trial:
    """A stored run's replicate, counted from 0, as the methods saw it."""
    with connect(db) as store:
        return workflows.stored_replicate(store, run, scenario, index)


def read_trial(data: Any, *, plugins: Paths = (), **reading: Any) -> Trial:
    """A bundled trial, a file or a DataFrame as a `Trial`, read as `compare` would."""
    machine = workflows.machine(plugins)
    dataset = workflows.load_dataset(machine.registry, data, **reading)
    for notice in dataset.notices:
        machine.reporter.say(f"Note: {notice}")
    return dataset.trial


def fit_scenario(
    data: Any,
    out: DbPath | None = None,
    *,
    pieces: int | None = None,
    force: bool = False,
    plugins: Paths = (),
    **reading: Any,
) -> list[dict[str, Any]]:
    """A scenario like a real trial, and its null twin, as dicts that `run` accepts; `out` writes them too."""
    from .planning.fitting import fit_tables, write_twins

    dataset = workflows.load_dataset(workflows.machine(plugins).registry, data, **reading)
    tables = fit_tables(dataset, pieces)
    if out is not None:
        write_twins(tables, Path(out), force)
    return [{"name": dataset.name + suffix, **table} for suffix, table in zip(("", "-null"), tables)]
