"""The files that a run rests on, checked to be as they were, each with its place in the bundle."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from datetime import datetime
from importlib.metadata import packages_distributions, version
from pathlib import Path

import tomli_w

from ...engine.continuation import unchanged_source
from ...engine.generators.calls import code_of
from ...engine.provenance import Offered, code_hash
from ...plugin.files import PluginFile
from ...plugin.lookup.scenarios import select_scenarios
from ...plugin.registry import DISTRIBUTION, OFFERED_BY, Registry
from ...simulation.scenario import Scenario
from ...store.records import RunRecord, SourceRecord
from ...support.errors import BenchError
from ...support.files import on_disk
from ...support.imports import files_named_in
from ...support.sources import Module, is_installed, is_ours, reached, reached_from_file
from .files import Inputs

_RUN_AGAIN = "Restore it, or run the study again, which reuses what has not changed."


def inputs_of(run: RunRecord, registry: Registry, with_data: bool) -> Inputs:
    inputs = Inputs(with_data)
    given = [*_starting_points(run), *(each for each in run.sources if not each.purpose)]
    inputs.sources = _files_of(given)
    inputs.names = {"all", *registry.scenarios, *registry.generators, *registry.datasets}
    offered = _unchanged_code(run, registry)
    for file in registry.files:
        _add_plugin_file(inputs, file, [item for item, plugin in offered.items() if plugin == file.path])
    for item, plugin in offered.items():
        if plugin != DISTRIBUTION and plugin not in run.plugin_files:
            _add_package(inputs, OFFERED_BY[item])
    # What came from Python has no origin. It is in the run's command, or is refused with that.
    for source in (each for each in given if each.origin and not each.is_generated):
        unchanged_source(run, source, registry)
        if origin := registry.origin_of.get((f"{source.kind}s", source.origin)):
            inputs.packages[origin.plugin] = origin.version
    scenarios = [each for each in given if each.kind == "scenario" and not each.is_generated]
    _add_scenarios(inputs, run, scenarios, registry)
    _add_trials(inputs, _files_of(each for each in given if each.kind != "scenario"))
    inputs.refuse_paths()
    inputs.contents["requirements.txt"] = _requirements(run, inputs).encode()
    return inputs


def _starting_points(run: RunRecord) -> Iterator[SourceRecord]:
    """A search for a size simulates only resized copies of the scenarios that it was given."""
    for fields in (run.request or {}).get("scenarios", ()) if run.sizes else ():
        start = Scenario(**fields)
        stored = start.stored(run.settings.seed, run.settings.confidence)
        stored["definition"] = start.table
        yield SourceRecord(0, start.kind, start.name, start.origin, reps=0, **stored)


def _unchanged_code(run: RunRecord, registry: Registry) -> dict[Offered, str]:
    """The run's methods and generators, each with its plugin."""
    stored = [("methods", each.name, each.code_hash, not each.plugin.startswith("(")) for each in run.methods]
    stored += [
        ("scenarios", each.definition["generator"], each.definition["code"], bool(each.origin))
        for each in run.sources
        if each.is_generated
    ]
    found = {}
    for kind, name, code, has_file in dict.fromkeys(stored):
        if not has_file:
            raise BenchError(
                f"{name} was defined in a Python session, so there is no file to put in a bundle. Save it as "
                "a plugin file, and run the study again with that."
            )
        item: Offered = (registry.methods if kind == "methods" else registry.generators).get(name)
        if item is None or (code_hash if kind == "methods" else code_of)(item) != code:
            raise BenchError(
                f"The code of {name} has changed or gone since run {run.id}, so the bundle would not give "
                f"its tables. {_RUN_AGAIN}"
            )
        found[item] = registry.origin_of[kind, name].plugin
    return found


def _add_plugin_file(inputs: Inputs, file: PluginFile, offered: list[Offered]) -> None:
    path = Path(file.path)
    inputs.plugins.append(f"plugins/{path.name}")
    if path.suffix.lower() == ".r":
        inputs.add(path, inputs.plugins[-1])
        for used in {used for item in offered for used in item.function.files} - {path}:
            inputs.add(used, f"plugins/{Path(os.path.relpath(used, path.parent)).as_posix()}")
    else:
        _add_modules(inputs, [Module(path.stem, file.path), *reached_from_file(path, file.source)])


def _add_package(inputs: Inputs, name: str) -> None:
    """An installed plugin goes in as source, with a file that offers its hooks."""
    _add_modules(inputs, reached([name]))
    hooks = ", ".join(each for each in vars(sys.modules[name]) if each.startswith("bench_"))
    if (loader := f"plugins/load_{name.replace('.', '_')}.py") not in inputs.plugins:
        inputs.plugins.append(loader)
        inputs.contents[loader] = f"from {name} import {hooks}\n".encode()


def _add_modules(inputs: Inputs, modules: Iterable[Module]) -> None:
    for module in (each for each in modules if not is_ours(each.name)):
        if is_installed(path := Path(module.path)):
            inputs.libraries.add(module.name)
            continue
        packages = module.name.split(".")[: None if path.stem == "__init__" else -1]
        folder = "/".join(["plugins", *packages])
        inputs.add(path, f"{folder}/{path.name}")
        for named in files_named_in(path, path.read_bytes()):
            if named.is_relative_to(path.parent):
                inputs.add(named, f"{folder}/{named.relative_to(path.parent).as_posix()}")
            if named.is_relative_to(Path.cwd()):  # where the study is repeated from
                inputs.add(named, named.relative_to(Path.cwd()).as_posix())


def _files_of(sources: Iterable[SourceRecord]) -> list[Path]:
    paths = (Path(on_disk(each.origin)) for each in sources)
    return list(dict.fromkeys(each for each in paths if each.is_absolute()))


def _add_scenarios(inputs: Inputs, run: RunRecord, sources: list[SourceRecord], registry: Registry) -> None:
    for path in _files_of(sources):
        if not path.is_file():
            raise BenchError(f"The scenario file {path} has gone since run {run.id}. {_RUN_AGAIN}")
        own = [each for each in sources if Path(on_disk(each.origin)) == path]
        if path.stat().st_mtime > datetime.fromisoformat(run.started).timestamp() + 1:
            _check_nothing_added(run, path, own, registry)
        inputs.add(path, f"scenarios/{path.name}")
    for number, source in enumerate(sources, 1):
        stem = re.sub(r"[^A-Za-z0-9=.]+", "-", source.name).strip("-.")[:80]
        text = tomli_w.dumps({"name": source.name, **source.definition})
        inputs.contents[f"scenarios/as-run/{number:03}-{stem}.toml"] = inputs.without_paths(text).encode()


def _check_nothing_added(run: RunRecord, path: Path, stored: list[SourceRecord], registry: Registry) -> None:
    known = [(each.grid["base"], each.grid["settings"]) for each in stored]
    for now in select_scenarios(registry, [path]):
        if not any(now.base == base and now.settings.items() <= settings.items() for base, settings in known):
            raise BenchError(
                f"{path} has been edited since run {run.id}, which does not have its scenario {now.name}. "
                f"{_RUN_AGAIN}"
            )


def _add_trials(inputs: Inputs, paths: list[Path]) -> None:
    namesakes = len({each.name for each in paths}) < len(paths)
    for path in paths:
        top = os.path.commonpath(paths) if namesakes else path.parent
        inputs.add(path, f"data/{path.relative_to(top).as_posix()}", is_data=True)


def _requirements(run: RunRecord, inputs: Inputs) -> str:
    libraries, in_bundle = inputs.libraries, {DISTRIBUTION, *run.plugin_files}
    pinned = {name: run.versions[name] for name in ("numpy", "scipy", "numba")}
    offering = packages_distributions() if libraries else {}
    pinned |= {name: version(name) for library in libraries for name in offering.get(library, ())}
    pinned |= {name: known for name, known in inputs.packages.items() if name not in in_bundle}
    lines = [f"# Beside survbench {run.code}, with Python {run.versions['python']}"]
    return "\n".join([*lines, *(f"{name}=={pinned[name]}" for name in sorted(pinned)), ""])
