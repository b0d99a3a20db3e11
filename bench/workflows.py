"""What the commands do, shared by the command line and the Python API."""

import dataclasses
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from .dataset import Dataset
from .engine import continuation
from .engine.plan import DEFAULT_REPS, Plan
from .engine.progress import Reporter
from .engine.runner import Machine
from .errors import BenchError, no_such_file, unknown
from .library.selection import default_suite, select_datasets, select_scenarios
from .loading.plugin_files import PluginFile
from .loading.specs import MethodChoice, Spec
from .registry import Registry
from .store.records import RunRecord, load_run
from .store.settings import Settings
from .trial import Trial

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def machine(
    plugins: Paths = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    debug: bool = False,
    continuing: RunRecord | None = None,
) -> Machine:
    reporter = Reporter(progress, debug)
    files = [
        PluginFile.read(path) for path in ([plugins] if isinstance(plugins, str | os.PathLike) else plugins)
    ]
    if continuing:
        files = continuation.stored_plugin_files(continuing, files)
    registry = Registry(files, lambda problem: reporter.problem(problem.message, problem.traceback))
    return Machine(registry, reporter, jobs, scheduler)


def settings(
    seed: int | None, alpha: float | None, alternative: str | None, defaults: Settings | None = None
) -> Settings:
    given: dict[str, Any] = {"seed": seed, "alpha": alpha, "alternative": alternative}
    return dataclasses.replace(
        defaults or Settings(), **{key: value for key, value in given.items() if value is not None}
    )


def with_horizon(dataset: Dataset, horizon: float | None) -> Dataset:
    if horizon is None:
        return dataset
    if not (math.isfinite(horizon) and horizon > 0):
        raise BenchError(f"The horizon must be a time above 0, not {horizon}.")
    return dataclasses.replace(dataset, horizon=float(horizon))


def _specs(registry: Registry, methods: MethodChoice | None) -> list[Spec]:
    return registry.specs("all" if methods is None else methods)


def plan_run(
    registry: Registry,
    command: str,
    chosen: Settings,
    methods: MethodChoice | None,
    scenarios: Any = None,
    datasets: Any = None,
    reps: int | None = None,
    grid: Mapping[str, list[Any]] | None = None,
    horizon: float | None = None,
) -> Plan:
    specs, plan = _specs(registry, methods), Plan("run", command, chosen)
    if scenarios is None and datasets is None:
        scenarios, datasets = default_suite(registry), registry.built_in_datasets
    if grid and scenarios is None:
        raise BenchError("--set changes scenarios, but only data sets were chosen. Add --scenarios.")
    if scenarios is not None:
        for scenario in select_scenarios(registry, scenarios, grid):
            plan.add(
                scenario if horizon is None else scenario.changed(scenario.name, {"horizon": horizon}),
                specs,
                DEFAULT_REPS if reps is None else reps,
            )
    for dataset in select_datasets(registry, datasets) if datasets is not None else ():
        plan.add(with_horizon(dataset, horizon), specs)
    return plan


def load_dataset(registry: Registry, data: Any, horizon: float | None = None, **options: Any) -> Dataset:
    """`data` is a bundled name, a path, a pandas frame, a `Trial` or a `Dataset`."""
    from .reading import ReadOptions, read_dataset, read_frame

    reading = ReadOptions.of(**options)
    if isinstance(data, os.PathLike) or (isinstance(data, str) and data not in registry.datasets):
        if Path(data).is_dir():
            raise BenchError(f"{data} is a folder. Name one file in it.")
        if not os.path.exists(data):  # noqa: PTH110 (never raises)
            if isinstance(data, str) and not Path(data).suffix and Path(data).name == data:
                raise unknown("data set or file", data, registry.datasets)
            raise no_such_file(os.fspath(data))
        dataset = read_dataset(Path(data), reading)
    elif isinstance(data, str | Trial | Dataset):
        if reading.given:
            flag = next(iter(reading.given)).replace("_", "-")
            raise BenchError(
                f"--{flag} is for reading a file or frame; these data are already in order. Leave it out."
            )
        dataset = (
            registry.dataset(data)
            if isinstance(data, str)
            else Dataset("data", data)
            if isinstance(data, Trial)
            else data
        )
    elif hasattr(data, "columns") and hasattr(data, "index"):
        dataset = read_frame(data, reading)
    else:
        raise BenchError(
            f"Cannot read a {type(data).__name__}. Give a name, a path, a pandas DataFrame or a Trial."
        )
    return with_horizon(dataset, horizon)


def plan_compare(
    registry: Registry, command: str, chosen: Settings, methods: MethodChoice | None, dataset: Dataset
) -> Plan:
    plan = Plan("compare", command, chosen)
    plan.add(dataset, _specs(registry, methods))
    return plan


def check_extension(
    run: RunRecord, seed: int | None, alpha: float | None, alternative: str | None, **others: Any
) -> None:
    """An extension keeps its run's design; say so if asked for another."""
    changed = [
        key
        for key, value in vars(settings(seed, alpha, alternative, run.settings)).items()
        if value != getattr(run.settings, key)
    ]
    if changed := changed + [key for key, value in others.items() if value]:
        raise BenchError(
            f"--extend adds replicates or methods to run {run.id}; --{changed[0]} cannot change. "
            "Leave it out, or start a new run."
        )


def stored_replicate(db: Database, number: int | None, scenario: str, index: int) -> Trial:
    run = load_run(db, number)
    sources = {source.name: source for source in run.scenarios}
    if scenario not in sources:
        raise unknown(f"scenario of run {run.id}", scenario, sources)
    if not 0 <= index < sources[scenario].reps:
        raise BenchError(
            f"{scenario} has the replicates 0 to {sources[scenario].reps - 1} in run {run.id}, not {index}."
        )
    chunk = (
        continuation.stored_scenario(run, sources[scenario])
        .simulate(run.settings.seed, index, index + 1)
        .chunk
    )
    if not len(chunk):
        raise BenchError(f"Nobody had entered replicate {index} by its analysis.")
    return chunk[0]
