"""Resuming and extending a stored run, unless the new rows would not belong with the old."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sqlite_utils import Database

from ..data.trial import Trial
from ..plugin.files import PluginFile
from ..plugin.registry import DISTRIBUTION, Registry
from ..plugin.specs import MethodChoice, Spec, parse_spec
from ..simulation.source import Source
from ..store import writer
from ..store.records import MethodRecord, RunRecord, SourceRecord, load_run
from ..support.errors import BenchError
from ..support.files import on_disk, readable
from ..support.limits import MAX_REPS, whole_number
from .machine import Machine
from .plan import method_row
from .provenance import code_hash, simulator_hash, stored_versions, versions
from .real_trial import RealTrial
from .runner import Steps, drive

if TYPE_CHECKING:
    from ..simulation.scenario import Scenario

_START_AFRESH = "Restore it, or start a new run, which reuses the results that still hold."
_UNLABELLED = dict.fromkeys(("description", "family", "default_suite"))
"""Keys that have no part in the trials. A run keeps the labels that it was started with."""


def stored_plugin_files(run: RunRecord, given: Sequence[PluginFile]) -> list[PluginFile]:
    """The given files, and those of the run's own that are still there unchanged."""
    present = [PluginFile.read(path) for path in run.plugin_files if Path(path).is_file()]
    unchanged = [file for file in present if file.sha256 == run.plugin_files[file.path]]
    return [*given, *(file for file in unchanged if file.sha256 not in {each.sha256 for each in given})]


def _check_same_trials(run: RunRecord, stored: SourceRecord, source: Source) -> None:
    if source.fingerprint(run.settings.seed) != stored.hash:
        raise BenchError(
            f"This installation draws other trials for {stored.name} than the one that made run {run.id} "
            f"(survbench {run.code}, numpy {run.versions['numpy']}). Use those versions."
        )


def stored_scenario(run: RunRecord, source: SourceRecord) -> "Scenario":
    """The scenario as it was stored, provided that it still gives the same trials."""
    scenario = source.scenario()
    _check_same_trials(run, source, scenario)
    return scenario


def _unchanged_scenario(run: RunRecord, source: SourceRecord, registry: Registry) -> "Scenario":
    from ..plugin.lookup.scenarios import select_scenarios

    stored = stored_scenario(run, source)
    # A scenario whose file is gone has not changed: the database holds all of it.
    if (origin := on_disk(source.origin)) in registry.scenarios or Path(origin).is_file():
        grid = {key: [value] for key, value in stored.settings.items()}
        found = select_scenarios(registry, [origin], grid)
        wanted = (readable(stored.base), stored.settings)
        current = next((each for each in found if (readable(each.base), each.settings) == wanted), None)
        if current is None or current.table | _UNLABELLED != stored.table | _UNLABELLED:
            raise BenchError(
                f"The scenario {source.name} ({source.origin}) has changed since run {run.id}. "
                f"{_START_AFRESH}"
            )
    return stored


def _unchanged_dataset(run: RunRecord, source: SourceRecord, registry: Registry) -> RealTrial:
    from ..plugin.lookup.trials import load_dataset
    from ..reading import ReadOptions, read_dataset

    if source.origin in registry.datasets:
        dataset = load_dataset(registry, source.origin, **source.definition["options"])
    elif (path := Path(on_disk(source.origin))).is_file():
        dataset = read_dataset(path, ReadOptions(**source.definition["options"]))
    else:
        raise BenchError(
            f"The data of {source.name} ({source.origin or 'given from Python'}) are no longer at hand. "
            f"{_START_AFRESH}"
        )
    if dataset.data_hash != source.definition["data_hash"]:
        # It may have gained covariates or endpoints since. The run then goes on without them.
        plain = {name: values for name, values in dataset.trial.columns().items() if "." not in name}
        dataset = dataclasses.replace(dataset, trial=Trial(**plain), endpoint="")
    if dataset.data_hash != source.definition["data_hash"]:
        raise BenchError(
            f"The data set {source.name} ({source.origin}) has changed since run {run.id}. {_START_AFRESH}"
        )
    horizon, margin = source.definition["horizon"], source.definition.get("margin")
    return RealTrial(dataclasses.replace(dataset, name=source.name, horizon=horizon, margin=margin))


def _unchanged_subsample(run: RunRecord, source: SourceRecord, registry: Registry) -> Source:
    about = source.definition
    whole = next(each for each in run.datasets if each.name == readable(about["trial"]))
    subsample = _unchanged_dataset(run, whole, registry).subsample(about["share"], about["shuffled"])
    _check_same_trials(run, source, subsample)
    return subsample


_RELOAD: dict[str, Callable[..., Source]] = {
    "scenario": _unchanged_scenario,
    "dataset": _unchanged_dataset,
    "subsample": _unchanged_subsample,
}


def unchanged_source(run: RunRecord, source: SourceRecord, registry: Registry) -> Source:
    return _RELOAD[source.kind](run, source, registry)


def _unchanged_spec(
    run: RunRecord, stored: MethodRecord, registry: Registry, given: Spec | None = None
) -> Spec:
    if given is None and stored.name not in registry.methods:
        raise BenchError(
            f"The method {stored.name} of run {run.id} came from {stored.plugin}, which has changed or is "
            f"missing. {_START_AFRESH}"
        )
    method = given.method if given else registry.methods[stored.name]
    if code_hash(method) != stored.code_hash:
        if stored.plugin == DISTRIBUTION:
            raise BenchError(
                f"The code of {stored.name} has changed since run {run.id} (survbench {stored.version}), so "
                "its rows would not belong with the stored ones. Use the survbench that made the run, or "
                "start a new one. Other methods can still be added with --extend, unless the run chooses its "
                "own replicates."
            )
        # What follows a semicolon is the version of R and of its packages.
        was, now = (each.partition("; ")[2] for each in (stored.version, registry.origin(method).version))
        runtime = f" (then {was}; now {now})" if was != now else ""
        raise BenchError(
            f"The code of {stored.name} ({stored.plugin.strip('()')}), or code that it uses, has changed "
            f"since run {run.id}{runtime}, so its rows would not belong with the stored ones. {_START_AFRESH}"
        )
    estimates = any(
        cell.estimand and cell.source.kind != "dataset" for cell in run.cells if cell.method is stored
    )
    if estimates and run.versions.get("simulator", simulator_hash()) != simulator_hash():
        raise BenchError(
            f"The code that computes true values has changed since run {run.id} (survbench {run.code}), so "
            f"new rows of {stored.spec} would not belong with the stored ones. {_START_AFRESH}"
        )
    return _same_random_numbers(run, parse_spec(stored.spec, method))


def _check_one_version(run: RunRecord, spec: Spec, registry: Registry) -> None:
    """Another survbench changes every hash, so there the plugin's own version has to tell."""
    version = registry.origin(spec.method).version
    for stored in run.methods:
        if stored.name == spec.method.name and stored.plugin != DISTRIBUTION:
            upgraded = run.versions["survbench"] != versions()["survbench"] and stored.version == version
            if stored.code_hash != code_hash(spec.method) and not upgraded:
                raise BenchError(
                    f"The code of {stored.name} has changed since run {run.id}. Beside {stored.spec}, the "
                    f"edit would read as an effect of the settings of {spec.text}. Start a new run with "
                    "both: it reuses the results of the methods that have not changed."
                )


def _same_random_numbers(run: RunRecord, spec: Spec) -> Spec:
    """numpy promises the same draws from a `Generator` only within one version."""
    if "rng" in spec.method.handed and run.versions["numpy"] != versions()["numpy"]:
        raise BenchError(
            f"{spec.text} draws from numpy's generator, and run {run.id} was started with numpy "
            f"{run.versions['numpy']}, whose draws may differ from those of {versions()['numpy']}. Install "
            "that version, or start a new run."
        )
    return spec


def _stored_as(run: RunRecord, spec: Spec) -> MethodRecord | None:
    """The run's method that this spec names, in whatever spelling."""
    for stored in sorted(run.methods, key=lambda each: each.spec != spec.text):
        with contextlib.suppress(BenchError):  # the method may have other keys by now
            if stored.name == spec.method.name and parse_spec(stored.spec, spec.method).means(spec):
                return stored
    return None


def _joining(
    run: RunRecord, machine: Machine, methods: MethodChoice
) -> Iterator[tuple[Spec, list[SourceRecord]]]:
    """Each spec with the sources that it meets. As in a new run, `all` depends on what the trials have."""
    if given := [each for each in run.scenarios if not each.purpose]:
        probes = [each for each in run.scenarios if each.purpose == "probe"]
        for spec in machine.specs(methods, [each.source() for each in given]):
            # In the default suite a slow test has the same trials, however it came to be entered.
            own = spec.rationed() if "suite" in (run.request or {}) else spec
            yield own, given + probes if spec.method.role == "test" else given
    if run.datasets:
        datasets = []
        for each in run.datasets:
            with contextlib.suppress(BenchError):  # it is refused later, if rows are to be computed on it
                datasets.append(_unchanged_dataset(run, each, machine.registry))
        for spec in machine.specs(methods, datasets, bool(run.scenarios or run.subsamples)):
            yield spec, run.datasets + run.subsamples if spec.method.role == "test" else run.datasets


def _check_total(run: RunRecord, reps: int) -> None:
    # The leaders of the default suite have more replicates than the rest.
    given = [each for each in run.scenarios if not each.purpose] or run.subsamples[:1]
    cells = [cell for cell in run.cells if cell.method.one_in == 1] or run.cells
    met = ([cell.reps for cell in cells if cell.source is each] for each in given)
    longest = max((min(own, default=0) for own in met), default=0)
    if whole_number("reps", reps, 1, MAX_REPS) < longest:
        raise BenchError(
            f"Run {run.id} already has {longest:,} replicates; --reps is the new total, so give more."
        )


def continue_run(
    db: Database,
    run: RunRecord,
    machine: Machine,
    command: str,
    reps: int | None = None,
    methods: MethodChoice | None = None,
    steps: Steps | None = None,
) -> None:
    """Drive a stored run to its end, after raising the number of replicates or adding methods if asked."""
    registry = machine.registry
    if reps is not None:
        _check_total(run, reps)
    added, specs, cells = dict[str, Spec](), dict[str, Spec](), []
    for spec, met in _joining(run, machine, methods) if methods else ():
        if not (stored := _stored_as(run, spec)):
            _check_one_version(run, spec, registry)
            added[spec.text] = specs[spec.text] = added.get(spec.text) or _same_random_numbers(run, spec)
            cells += [(each.kind, each.name, spec.text, spec.params) for each in met]
        elif stored.spec not in specs:
            specs[stored.spec] = _unchanged_spec(run, stored, registry, spec)
            if stored.spec != spec.text:
                machine.reporter.say(f"Run {run.id} already has {spec.text}, under the name {stored.spec}.")
    reported = {each.id for each in (*run.scenarios, *run.subsamples)}
    raised = [cell for cell in run.cells if cell.source.id in reported and cell.reps < (reps or 0)]
    if run.complete and not (added or raised):
        machine.reporter.say(f"Run {run.id} is complete; there is nothing to compute.")
        return
    needed = raised + [cell for cell in run.cells if cell.done < cell.reps]
    if steps:  # which may ask for any method on any scenario
        needed += [cell for cell in run.cells if cell.source.kind == "scenario"]
    for stored in run.methods if steps else dict.fromkeys(cell.method for cell in needed):
        if stored.spec not in specs:
            specs[stored.spec] = _unchanged_spec(run, stored, registry)
    used = {cell[:2] for cell in cells} | {(cell.source.kind, cell.source.name) for cell in needed}
    records = [each for each in run.sources if (each.kind, each.name) in used]
    sources = {
        (each.kind, each.name): unchanged_source(run, each, registry)
        for each in records
        if not each.is_generated
    }
    if generated := [each for each in records if each.is_generated]:
        from .generators.source import unchanged

        sources |= {(each.kind, each.name): each for each in unchanged(run, generated, machine)}
    if changed := [
        f"{name} {version}"
        for name, version in run.versions.items()
        if stored_versions().get(name) != version
    ]:
        machine.reporter.say(
            f"Run {run.id} was started with {', '.join(changed)}; the last digits of new rows may differ."
        )
    with machine.executor(specs.values(), bool(generated)) as executor:
        files = run.plugin_files | {file.path: file.sha256 for file in registry.files}
        rows = [method_row(spec, registry) for spec in added.values()]
        if not (added or raised) or writer.extend_run(
            db, run.id, len(run.methods), command, reps, files, rows, cells
        ):
            run = load_run(db, run.id)
            # What another process has asked for since is left to that process.
            ours = [
                cell
                for cell in run.cells
                if cell.done == cell.reps
                or (cell.method.spec in specs and (cell.source.kind, cell.source.name) in sources)
            ]
            drive(db, dataclasses.replace(run, cells=ours), sources, specs, machine, executor, steps)
            return
    # Another process has extended the run meanwhile.
    continue_run(db, load_run(db, run.id), machine, command, reps, methods, steps)
