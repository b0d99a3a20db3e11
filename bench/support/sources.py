"""Hashing source code as it is on disk, with every module that it can reach through its imports."""

import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import NamedTuple

from .files import hash_sources, source_bytes
from .imports import COMPUTED, imports_in

_VERSIONED = {*sys.stdlib_module_names, "__main__", "numpy", "scipy", "numba"}
"""A run stores the versions of these."""
_OURS = ("bench", "bench_plugins")
"""Their files are read once in a process, and no `__init__.py` of theirs alters the modules below it."""
_CATALOGUES = ("bench", "bench.survival", "bench_plugins")
"""They only pass on names, so who takes a name depends on its home and not on the rest."""
_WITHOUT_ARITHMETIC = (
    "bench.store.chunks",
    "bench.support.kernel_cache",
    "bench.support.sources",
    "bench.support.watch",
)
_ROOT = Path(__file__).parents[2]
_CODE = (".py", *EXTENSION_SUFFIXES)


class Module(NamedTuple):
    """`path` is its file, or the folder of a package that is hashed as one and followed no further."""

    name: str
    path: str


def hash_modules(own: Iterable[str], imported: Iterable[str] = ()) -> bytes:
    """One hash of the `own` modules, of the `imported` ones with their packages, and of what they import."""
    names, others = tuple(own), tuple(imported)
    return _hash_ours(names) if all(map(is_ours, names)) and not others else _hash(reached(names, others))


@cache
def _hash_ours(names: tuple[str, ...]) -> bytes:
    return _hash(reached(names))


def hash_file(path: Path, source: bytes) -> bytes:
    """The same for a file that is not imported yet, and whose source may differ from what is on disk."""
    return hashlib.sha256(source + _hash(reached_from_file(path, source))).digest()


def reached_from_file(path: Path, source: bytes) -> dict[Module, bytes]:
    return _closure(_imported_by(Module("", str(path)), source, ()), ())


def reached(own: Iterable[str], imported: Iterable[str] = ()) -> dict[Module, bytes]:
    """Each module with its hash. The search ends at an installed library, unless it holds `own` code."""
    names = list(own)
    opened = tuple({name.partition(".")[0] for name in names})
    first = [each for name in names for each in _run_by_importing(name, opened)]
    first += [each for name in imported for each in _targets(name, "", opened)]
    return _closure(first, opened)


def is_ours(name: str) -> bool:
    return name.partition(".")[0] in _OURS


def is_installed(place: Path) -> bool:
    return place.parent.name in ("site-packages", "dist-packages")


def _hash(modules: dict[Module, bytes]) -> bytes:
    return hashlib.sha256(b"".join(sorted(modules.values()))).digest()


def _closure(first: Iterable[Module], opened: tuple[str, ...]) -> dict[Module, bytes]:
    digests, waiting = dict[Module, bytes](), list(first)
    while waiting:
        if (module := waiting.pop()) not in digests and module.name not in _WITHOUT_ARITHMETIC:
            digests[module], imported = _read_once(module) if is_ours(module.name) else _read(module, opened)
            waiting += imported
    return digests


def _read(module: Module, opened: tuple[str, ...] = ()) -> tuple[bytes, set[Module]]:
    path = Path(module.path)
    if not module.path.endswith(_CODE):
        return hash_sources(path, "**/*.py"), set()
    source = source_bytes(path)
    followed = module.path.endswith(".py") and (module.name in opened or not is_installed(path))
    # The name tells two helpers apart that swap their contents. A plugin file's says where it lies.
    name = "" if module.name.startswith("bench_plugin_") else module.name
    digest = hashlib.sha256(name.encode() + b"\0" + source).digest()
    return digest, _imported_by(module, source, opened) if followed else set()


_read_once = cache(_read)


def _imported_by(module: Module, source: bytes, opened: tuple[str, ...]) -> set[Module]:
    found, package, own = set[Module](), _package_of(module), is_ours(module.name)
    for each in imports_in(source):
        if each == COMPUTED:
            found.update(_anything_near(module, opened))
        elif is_ours(name := _absolute(each.module, package)):
            found.update(_our_targets(name, each.name))
        elif not own:  # our results rest on the versioned libraries alone
            found.update(_targets(name, each.name, opened))
    return found


def _package_of(module: Module) -> str:
    return module.name if module.path.endswith("__init__.py") else module.name.rpartition(".")[0]


@cache
def _absolute(name: str, package: str) -> str:
    try:
        return importlib.util.resolve_name(name, package).rstrip(".")
    except ImportError:  # it reaches above its package, so it cannot run
        return ""


def _targets(module: str, name: str = "", opened: tuple[str, ...] = ()) -> list[Module]:
    """Of `from module import name`, or `import module`. Whoever holds a package reaches all of it."""
    top = module.partition(".")[0]
    if top in _VERSIONED or not top:
        return []
    if not name:
        return _whole(top, opened)
    if name == "*":
        return _run_by_importing(module, opened) + _whole(module, opened)
    if module in _CATALOGUES and (home := _homes(module).get(name, module)) != module:
        return _our_targets(home, name)
    inner = _whole(f"{module}.{name}", opened) if _is_package(module) else []
    if inner and module in _CATALOGUES:
        return inner
    return _run_by_importing(module, opened) + inner


_our_targets = cache(_targets)


@cache
def _homes(catalogue: str) -> dict[str, str]:
    (module,) = _run_by_importing(catalogue, ())
    offered = imports_in(source_bytes(Path(module.path)), for_type_checkers=True)
    return {each.name: _absolute(each.module, catalogue) for each in offered}


def _run_by_importing(name: str, opened: tuple[str, ...]) -> list[Module]:
    """A module's own file, and the `__init__.py` of each package above it."""
    parts = name.split(".")
    if library := _library(parts[0], opened):
        return library
    lineage = [name] if is_ours(name) else [".".join(parts[: end + 1]) for end in range(len(parts))]
    files = [(each, _own_file(place)) for each in lineage for place in _places(each)]
    return [Module(each, file) for each, file in files if os.path.isfile(file)]  # noqa: PTH113


def _whole(name: str, opened: tuple[str, ...]) -> list[Module]:
    if name == "bench":
        return [Module(name, str(_ROOT / name))]
    return _library(name.partition(".")[0], opened) or [
        module for place in _places(name) for module in _modules_in(name, place)
    ]


def _library(top: str, opened: tuple[str, ...]) -> list[Module]:
    if top in opened or top in _OURS:
        return []
    return [Module(top, place) for place in _places(top) if is_installed(Path(place))]


def _anything_near(module: Module, opened: tuple[str, ...]) -> list[Module]:
    """For a computed import: the module's whole package, or else the modules in its folder."""
    path = Path(module.path)
    if "." in module.name or path.stem == "__init__":
        return _whole(module.name.partition(".")[0], opened)
    if is_installed(path):
        return []
    return [Module(file.stem, str(file)) for file in path.parent.glob("*.py") if file != path]


def _modules_in(name: str, place: str) -> Iterator[Module]:
    if place.endswith(_CODE):
        yield Module(name, place)
    for folder, inner, files in os.walk(place):
        inner[:] = [each for each in inner if each.isidentifier() and each != "__pycache__"]
        package = [name, *Path(folder).relative_to(place).parts]
        for file in files:
            if file.endswith(_CODE):
                parts = package if file == "__init__.py" else [*package, file.partition(".")[0]]
                yield Module(".".join(parts), str(Path(folder, file)))


def _own_file(place: str) -> str:
    return place if place.endswith(_CODE) else place + os.sep + "__init__.py"


def _is_package(name: str) -> bool:
    return not all(place.endswith(_CODE) for place in _places(name))


def _places(name: str) -> list[str]:
    """A module's file, or a package's folders, found without importing anything."""
    return _our_places(name) if is_ours(name) else _search(name)


def _search(name: str) -> list[str]:
    package, _, last = name.rpartition(".")
    if not package:
        return _top_places(name)
    stems = [place + os.sep + last for place in _places(package) if not place.endswith(_CODE)]
    files = [stem + suffix for stem in stems for suffix in ((".py",) if is_ours(name) else _CODE)]
    return [*filter(os.path.isdir, stems), *filter(os.path.isfile, files)]


_our_places = cache(_search)


def _top_places(name: str) -> list[str]:
    if name in _VERSIONED:
        return []
    if file := getattr(sys.modules.get(name), "__file__", None):
        return list(getattr(sys.modules[name], "__path__", [file]))
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec and spec.submodule_search_locations:
        return list(spec.submodule_search_locations)
    return [spec.origin] if spec and spec.origin else []
