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

from ..errors import BenchError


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
                f"Cannot read the plugin {os.fspath(path)}: {error.strerror}. --plugin takes a Python or R "
                "file; a package is installed with pip instead."
            ) from None

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.source).hexdigest()

    def load(self) -> object:
        """The plugin: an object with hooks."""
        if self.path.endswith((".R", ".r")):
            return importlib.import_module("..rbridge", __package__).load(self.path, self.source)
        return self._module()

    def _module(self) -> ModuleType:
        """Import the file, or a copy of it where this machine lacks it or it has changed since."""
        name = f"bench_plugin_{hashlib.sha256(self.path.encode() + self.source).hexdigest()[:16]}"
        if name in sys.modules:
            return sys.modules[name]
        path = Path(self.path)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # for the modules beside it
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
