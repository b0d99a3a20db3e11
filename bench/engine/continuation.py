"""Resuming and extending a stored run, unless the new rows would not belong with the old."""

import dataclasses
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sqlite_utils import Database

from ..dataset import Dataset
from ..errors import BenchError
from ..loading.plugin_files import PluginFile
from ..loading.specs import MethodChoice, Spec
from ..registry import Registry
from ..store import writer
from ..store.records import MethodRecord, RunRecord, SourceRecord, load_run
from ..support.limits import MAX_REPS, whole_number
from .plan import method_row
from .provenance import code_hash, versions
from .runner import Machine, Sources, finish

if TYPE_CHECKING:
    from ..simulation.scenario import Scenario

_START_AFRESH = "Restore it, or start a new run."


def stored_plugin_files(run: RunRecord, given: Sequence[PluginFile]) -> list[PluginFile]:
    """The given files, and those of the run's own that are still there unchanged."""
    present = [PluginFile.read(path) for path in run.plugin_files if Path(path).is_file()]
    unchanged = [file for file in present if file.sha256 == run.plugin_files[file.path]]
    return [*given, *(file for file in unchanged if file.sha256 not in {each.sha256 for each in given})]


def stored_scenario(run: RunRecord, source: SourceRecord) -> "Scenario":
    """The scenario as it was stored, provided that it still gives the same trials."""
    scenario = source.scenario()
    if scenario.fingerprint(run.settings.seed) != source.hash:
        raise BenchError(
            f"This installation draws other trials for {source.name} than the one that made run {run.id} "
            f"(survbench {run.versions['survbench']}, numpy {run.versions['numpy']}). Use those versions."
        )
    return scenario


def _unchanged_scenario(run: RunRecord, source: SourceRecord, registry: Registry) -> "Scenario":
    from ..library.selection import select_scenarios

    stored = stored_scenario(run, source)
    # A scenario whose file is gone has not changed: the database holds all of it.
    if source.origin in registry.scenarios or Path(source.origin).is_file():
        grid = {key: [value] for key, value in stored.settings.items()}
        found = select_scenarios(registry, [source.origin], grid)
        current = next(
            (each for each in found if (each.base, each.settings) == (stored.base, stored.settings)), None
        )
        if current is None or current.table | {"description": ""} != stored.table | {"description": ""}:
            raise BenchError(
                f"The scenario {source.name} ({source.origin}) has changed since run {run.id}. "
                f"{_START_AFRESH}"
            )
    return stored


def _unchanged_dataset(run: RunRecord, source: SourceRecord, registry: Registry) -> Dataset:
    from ..reading import ReadOptions, read_dataset

    if source.origin in registry.datasets:
        dataset = registry.dataset(source.origin)
    elif Path(source.origin).is_file():
        dataset = read_dataset(Path(source.origin), ReadOptions(**source.definition["options"]))
    else:
        raise BenchError(
            f"The data of {source.name} ({source.origin or 'given from Python'}) are no longer at hand. "
            f"{_START_AFRESH}"
        )
    if dataset.data_hash != source.definition["data_hash"]:
        raise BenchError(
            f"The data set {source.name} ({source.origin}) has changed since run {run.id}. {_START_AFRESH}"
        )
    return dataclasses.replace(dataset, name=source.name, horizon=source.definition["horizon"])


def _unchanged_spec(
    run: RunRecord, stored: MethodRecord, registry: Registry, offered: Iterable[Spec]
) -> Spec:
    spec = next((each for each in offered if each.text == stored.spec), None)
    if spec is None and stored.name not in registry.methods:
        raise BenchError(
            f"The method {stored.name} of run {run.id} came from {stored.plugin}, which has changed or is "
            f"missing. {_START_AFRESH}"
        )
    spec = spec or registry.specs(stored.spec)[0]
    if code_hash(spec.method) != stored.code_hash:
        raise BenchError(
            f"The code of {stored.name} ({stored.plugin}) has changed since run {run.id}, so its rows would "
            f"not belong with the stored ones. {_START_AFRESH}"
        )
    return spec


def unchanged_work(run: RunRecord, registry: Registry) -> tuple[Sources, dict[str, Spec]]:
    """All of a run's scenarios and methods, for a caller that will plan more replicates as it goes."""
    sources = {("scenario", each.name): _unchanged_scenario(run, each, registry) for each in run.scenarios}
    return sources, {each.spec: _unchanged_spec(run, each, registry, ()) for each in run.methods}


def continue_run(
    db: Database,
    run: RunRecord,
    machine: Machine,
    command: str,
    reps: int | None = None,
    methods: MethodChoice | None = None,
) -> None:
    """Compute what is missing, after raising the number of replicates or adding methods if asked."""
    registry, longest = machine.registry, max((source.reps for source in run.scenarios), default=0)
    if reps is not None and whole_number("reps", reps, 1, MAX_REPS) < longest:
        raise BenchError(
            f"Run {run.id} already has {longest:,} replicates; --reps is the new total, so give more."
        )
    offered, known = (
        registry.specs(methods) if methods else [],
        {method.spec: method for method in run.methods},
    )
    added = [spec for spec in offered if spec.text not in known]
    lacking = [
        cell
        for cell in run.cells
        if cell.done < max(cell.reps, (reps or 0) * (cell.source.kind == "scenario"))
    ]
    reused = {cell.method.spec for cell in lacking} | {spec.text for spec in offered if spec.text in known}
    specs = {text: _unchanged_spec(run, known[text], registry, offered) for text in sorted(reused)}
    specs |= {spec.text: spec for spec in added}
    if not (added or lacking):
        machine.reporter.say(f"Run {run.id} is complete; there is nothing to compute.")
        return
    sources = {
        (source.kind, source.name): (
            _unchanged_scenario if source.kind == "scenario" else _unchanged_dataset
        )(run, source, registry)
        for source in run.sources
        if added or any(cell.source is source for cell in lacking)
    }
    if changed := [
        f"{name} {version}" for name, version in run.versions.items() if versions().get(name) != version
    ]:
        machine.reporter.say(
            f"Run {run.id} was started with {', '.join(changed)}; the last digits of new rows may differ."
        )
    with machine.executor(specs.values()) as executor:
        if added or any(source.reps < (reps or 0) for source in run.scenarios):
            files = run.plugin_files | {file.path: file.sha256 for file in registry.files}
            cells = [
                (source.kind, source.name, spec.text, spec.params) for source in run.sources for spec in added
            ]
            writer.extend_run(
                db, run.id, command, reps, files, [method_row(spec, registry) for spec in added], cells
            )
        finish(db, load_run(db, run.id), sources, specs, machine, executor)
