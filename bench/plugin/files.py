"""Plugins given as single files, which travel to workers with their source."""

import atexit
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from ..support.errors import BenchError
from ..support.sources import hash_file

_folders: list[str] = []
"""What was added to `sys.path` for the modules beside plugin files."""
_neighbours = set[str]()
"""The top-level modules that plugin files imported from beside them."""


def own_search_path() -> list[str]:
    """`sys.path` as it would be had no plugin file been loaded."""
    return [entry or os.curdir for entry in sys.path if entry not in _folders]


@dataclass(frozen=True)
class PluginFile:
    path: str
    source: bytes

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "PluginFile":
        try:
            return cls(str(Path(path).resolve()), Path(path).read_bytes())
        except OSError as error:
            raise BenchError(
                f"Cannot read the plugin {os.fspath(path)}: {error.strerror}. --plugin takes a .py or .R "
                "file; a package is installed with pip instead."
            ) from None

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.source).hexdigest()

    def load(self) -> object:
        """The plugin: an object with hooks."""
        if self.path.endswith((".R", ".r")):
            from . import rbridge

            return rbridge.load(self.path, self.source)
        folder = Path(self.path).parent
        _look_beside(folder)
        before = set(sys.modules)
        try:
            return self._module()
        finally:
            _neighbours.update(name for name in set(sys.modules) - before if _offers(folder, name))

    def _module(self) -> ModuleType:
        """Import the file, or a copy of it where this machine lacks it or it has changed since."""
        identity = os.fsencode(self.path) + hash_file(Path(self.path), self.source)
        name = f"bench_plugin_{hashlib.sha256(identity).hexdigest()[:16]}"
        if name in sys.modules:
            return sys.modules[name]
        path = Path(self.path)
        if not path.is_file() or path.read_bytes() != self.source:
            folder = tempfile.mkdtemp(prefix="bench-plugin-")
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            path = Path(folder, path.name)
            path.write_bytes(self.source)
        module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None, origin=str(path)))
        module.__file__ = str(path)
        sys.modules[name] = module
        try:
            # Compiled from the source in hand: cached bytecode misses an edit made within a second.
            exec(compile(self.source, path, "exec", dont_inherit=True), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
        return module


def _offers(folder: Path, name: str) -> bool:
    return "." not in name and ((folder / f"{name}.py").is_file() or (folder / name).is_dir())


def _look_beside(folder: Path) -> None:
    """Have imports find this folder's modules as they are now, not earlier ones of the same names."""
    if str(folder) in _folders or str(folder) not in sys.path:
        _folders[:] = dict.fromkeys([str(folder), *_folders])
        sys.path[:] = [*(entry for entry in sys.path if entry not in _folders), *_folders]
    stale = {name for name in _neighbours if _offers(folder, name)}
    for name in [name for name in sys.modules if name.partition(".")[0] in stale]:
        del sys.modules[name]
    importlib.invalidate_caches()
