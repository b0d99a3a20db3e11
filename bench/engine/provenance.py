"""Versions and hashes of code, so that results from different code are never mixed."""

import contextlib
import dis
import hashlib
import inspect
import pickle
import platform
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

from ..plugin.methods import Method
from ..plugin.registry import OFFERED_BY
from ..support.files import source_bytes
from ..support.imports import files_named_in
from ..support.sources import hash_modules, is_ours, reached
from ..support.version import VERSION, commit

_CALLER = "bench.engine.evaluate"
"""It hands the trials to a method, and turns the answers into rows."""
_SIMULATOR = "bench.simulation.scenario"

Offered = Any
"""A method, or anything else with a `function` that a plugin may offer."""


@cache
def versions() -> dict[str, str]:
    libraries = {name: import_module(name).__version__ for name in ("numpy", "scipy", "numba")}
    return {"survbench": VERSION, "python": platform.python_version(), **libraries}


def stored_versions() -> dict[str, str]:
    found = versions() | {"simulator": simulator_hash()}
    return found | ({"commit": known} if (known := commit()) else {})


def comparable_versions() -> dict[str, str]:
    """Those that must agree between workers."""
    return {**versions(), "python": versions()["python"].rpartition(".")[0]}


def code_hash(method: Method) -> str:
    """Covers the method's own code, what that imports or refers to, and the code that calls it."""
    harness = [_CALLER, _SIMULATOR] if "truth" in method.handed else [_CALLER]
    return hashlib.sha256(own_code(method) + hash_modules(harness)).hexdigest()[:16]


def own_code(item: Offered) -> bytes:
    if hasattr(item.function, "code_identity"):
        return item.function.code_identity
    return hash_modules(_homes(item)) if item in OFFERED_BY else _SessionCode(item.function).digest()


def named_files_hash(item: Offered) -> str:
    """Of the files that a plugin in Python names. It may write to them, so they are not in `code_hash`."""
    if hasattr(item.function, "code_identity") or item not in OFFERED_BY or is_ours(OFFERED_BY[item]):
        return ""
    modules = [Path(each.path) for each in reached(_homes(item)) if not is_ours(each.name)]
    named = {file for module in modules for file in files_named_in(module, source_bytes(module))}
    digests = sorted((file.name, hashlib.sha256(source_bytes(file)).digest()) for file in named)
    return hashlib.sha256(repr(digests).encode()).hexdigest()


def simulator_hash() -> str:
    """Covers the code that draws a scenario's trials and computes its true values."""
    return hash_modules([_SIMULATOR]).hex()[:16]


def _homes(item: Offered) -> list[str]:
    """The module of its function and, as that may have been set up there, the one that offers it."""
    home = inspect.unwrap(item.function).__module__
    if is_ours(OFFERED_BY[item]) and any(each is item for each in vars(sys.modules[home]).values()):
        return [home]
    return [home, OFFERED_BY[item]]


class _SessionCode(pickle.Pickler):
    """A function from a notebook or a script, with the helpers and values that would travel with it."""

    def __init__(self, function: object) -> None:
        self._hash = hashlib.sha256()
        super().__init__(SimpleNamespace(write=self._hash.update), protocol=4)
        self.fast = True  # equal values hash alike, whether or not they are one object
        self._function, self._waiting = function, [function]
        self._seen, self._modules = dict[int, object](), set[str]()

    def digest(self) -> bytes:
        while self._waiting:
            try:
                self.dump(value := self._waiting.pop())
            except Exception:  # such as a lock, or a list that holds itself
                self._hash.update(type(value).__qualname__.encode())
        return self._hash.digest() + hash_modules((), self._modules)

    def persistent_id(self, value: Any) -> str | None:
        if isinstance(value, ModuleType):
            self._modules.add(value.__name__)
            return value.__name__
        if isinstance(value, set | frozenset):
            return repr(sorted(map(repr, value)))
        if isinstance(value, CodeType):
            self._waiting += [value.co_code, value.co_names, value.co_consts]
            return "code"
        if not isinstance(value, FunctionType | type | Method | property) and not _wraps(value):
            return None
        if id(value) not in self._seen:
            self._seen[id(value)] = value
            self._waiting += self._parts(value)
        return getattr(value, "__name__", "")

    def _parts(self, value: Any) -> list[object]:
        if isinstance(value, Method):
            return [value.function]
        if isinstance(value, property):
            return [value.fget]
        if not isinstance(value, FunctionType | type):
            return [value.__wrapped__]
        home = value.__module__
        self._modules.add(home)
        importable = home != "__main__" and home in sys.modules and "<" not in value.__qualname__
        if importable and value is not self._function:
            return []
        if isinstance(value, type):
            own = [each for key, each in vars(value).items() if callable(each) or not key.startswith("_")]
            return [value.__bases__, *own]
        parts: list[object] = [value.__code__, value.__defaults__, value.__kwdefaults__]
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # not assigned yet
                parts.append(cell.cell_contents)
        for step in _instructions(value.__code__):
            if step.opname == "IMPORT_NAME":
                self._modules.add(step.argval)
            elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in value.__globals__:
                parts.append(value.__globals__[step.argval])
        return parts


def _wraps(value: object) -> bool:
    """A compiled, cached, static or class function."""
    return isinstance(value, staticmethod | classmethod) or (
        callable(value) and hasattr(value, "__wrapped__")
    )


def _instructions(code: CodeType) -> list[dis.Instruction]:
    inner = [step for each in code.co_consts if isinstance(each, CodeType) for step in _instructions(each)]
    return [*dis.get_instructions(code), *inner]
