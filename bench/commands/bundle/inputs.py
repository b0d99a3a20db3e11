"""The files that a run rests on, checked to be as they were, each with its place in the bundle."""

import hashlib
import os
import posixpath
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from importlib.metadata import packages_distributions, version
from pathlib import Path

import tomli_w

from ...engine.continuation import unchanged_source
from ...engine.provenance import code_hash
from ...plugin.files import PluginFile
from ...plugin.lookup.scenarios import select_scenarios
from ...plugin.registry import DISTRIBUTION, OFFERED_BY, Registry
from ...store.records import RunRecord, SourceRecord
from ...support.errors import BenchError
from ...support.files import on_disk
from ...support.imports import files_named_in
from ...support.sources import Module, is_installed, is_ours, reached, reached_from_file

_WITHOUT_PATIENTS = (".py", ".r", ".toml", ".c", ".cpp", ".h")
_SUGGESTED = re.compile(r"bench [a-z]+ .*")
_RUN_AGAIN = "Restore it, or run the study again, which reuses what has not changed."


@dataclass
class Inputs:
    """`places` maps the author's files to their names in the bundle, and `contents` those to what they hold.

    The `withheld` files may hold patients' data; each has its SHA-256. `plugins` are those for --plugin,
    `sources` the files of scenarios and trials, and `names` the scenarios and trials that need no file.
    """

    with_data: bool
    places: dict[Path, str] = field(default_factory=dict)
    contents: dict[str, bytes] = field(default_factory=dict)
    withheld: dict[str, str] = field(default_factory=dict)
    plugins: list[str] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    libraries: set[str] = field(default_factory=set)

    def add(self, path: Path, place: str, is_data: bool = False) -> None:
        place = posixpath.normpath(place)
        if place.startswith("../"):
            raise BenchError(f"A plugin uses {path}, which lies too far above it. Move it beside the plugin.")
        if other := next((each for each in self.places if self.places[each] == place and each != path), None):
            raise BenchError(f"{path} and {other} would both be {place} in the bundle. Rename one.")
        self.places.setdefault(path, place)
        content = path.read_bytes()
        if (is_data or path.suffix.lower() not in _WITHOUT_PATIENTS) and not self.with_data:
            self.withheld[place] = hashlib.sha256(content).hexdigest()
        else:
            self.contents[place] = content

    @property
    def _folders(self) -> list[str]:
        """The author's, longest first."""
        folders = {Path.cwd(), Path.home(), *(path.parent for path in self.places)}
        return sorted((str(each) for each in folders if len(each.parts) > 2), key=len, reverse=True)

    def without_paths(self, text: str) -> str:
        """The commands that a report suggests name files from the working folder."""
        for path in sorted(self.places, key=lambda each: -len(str(each))):
            text = text.replace(str(path), self.places[path])
        places = {_from_here(path): self.places[path] for path in self.places}
        if places:
            named = re.compile(rf"(?<=[ ,'\"])({'|'.join(map(re.escape, places))})(?!\w)")
            text = _SUGGESTED.sub(lambda line: named.sub(lambda file: places[file[1]], line[0]), text)
        for folder in self._folders:
            text = text.replace(folder + os.sep, "")
        return text

    def refuse_paths(self) -> None:
        """Sources go in as they are, so one that names a folder of this machine would fail elsewhere."""
        spellings = [each for folder in self._folders for each in (folder, Path(folder).as_posix())]
        for path, place in self.places.items():
            content = self.contents.get(place, b"").replace(b"\\\\", b"\\")
            for folder in spellings:
                if re.search(rb"(?<![\w.])" + re.escape(os.fsencode(folder)) + rb"\b", content):
                    raise BenchError(
                        f"{path} names the folder {folder}, which a referee does not have. Write the path "
                        "relative to that file, and run the study again."
                    )


def _from_here(path: Path) -> str:
    return os.path.relpath(path) if path.anchor == Path.cwd().anchor else str(path)


def inputs_of(run: RunRecord, registry: Registry, with_data: bool) -> Inputs:
    inputs = Inputs(with_data)
    _check_methods(run, registry)
    for file in registry.files:
        _add_plugin_file(inputs, file, registry)
    for method in (registry.methods[each.name] for each in run.methods if each.plugin != DISTRIBUTION):
        if registry.origin(method).plugin not in run.plugin_files:
            _add_package(inputs, OFFERED_BY[method])
    given = [each for each in run.sources if not each.purpose]
    inputs.sources, inputs.names = _files_of(given), {"all", *registry.scenarios, *registry.datasets}
    for source in given:
        if source.origin:  # what came from Python is in the run's command, or is refused with it
            unchanged_source(run, source, registry)
    _add_scenarios(inputs, run, [each for each in given if each.kind == "scenario"], registry)
    _add_trials(inputs, _files_of(each for each in given if each.kind != "scenario"))
    inputs.refuse_paths()
    inputs.contents["requirements.txt"] = _requirements(run, inputs.libraries).encode()
    return inputs


def _check_methods(run: RunRecord, registry: Registry) -> None:
    for each in run.methods:
        if each.plugin.startswith("("):
            raise BenchError(
                f"{each.name} was defined in a Python session, so there is no file to put in a bundle. Save "
                "it as a plugin file, and run the study again with that."
            )
        if each.name not in registry.methods or code_hash(registry.methods[each.name]) != each.code_hash:
            raise BenchError(
                f"The code of {each.name} ({each.plugin}) has changed or gone since run {run.id}, so the "
                f"bundle would not give its tables. {_RUN_AGAIN}"
            )


def _add_plugin_file(inputs: Inputs, file: PluginFile, registry: Registry) -> None:
    path = Path(file.path)
    inputs.plugins.append(f"plugins/{path.name}")
    if path.suffix.lower() == ".r":
        inputs.add(path, inputs.plugins[-1])
        own = [each for each in registry.methods.values() if registry.origin(each).plugin == file.path]
        for used in {used for method in own for used in getattr(method.function, "files", ())} - {path}:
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


def _requirements(run: RunRecord, libraries: set[str]) -> str:
    pinned = {name: run.versions[name] for name in ("numpy", "scipy", "numba")}
    offering = packages_distributions() if libraries else {}
    pinned |= {name: version(name) for library in libraries for name in offering.get(library, ())}
    lines = [f"# Beside survbench {run.code}, with Python {run.versions['python']}"]
    return "\n".join([*lines, *(f"{name}=={pinned[name]}" for name in sorted(pinned)), ""])
