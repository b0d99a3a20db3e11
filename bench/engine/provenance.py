"""Versions and hashes of code, so that results from different code are never mixed."""

import hashlib
import inspect
import platform
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from types import CodeType

from ..methods import Method
from ..support.files import hash_sources
from ..support.version import VERSION

_PACKAGE = Path(__file__).parent.parent
_NUMERICAL_CORE = [
    "survival/*.py",
    "arrays.py",
    "chunk.py",
    "streams.py",
    "engine/evaluate.py",
    "engine/rows.py",
]


@cache
def versions() -> dict[str, str]:
    libraries = {name: import_module(name).__version__ for name in ("numpy", "scipy", "numba")}
    return {"survbench": VERSION, "python": platform.python_version(), **libraries}


def _bytecode(code: CodeType) -> bytes:
    constants = (
        _bytecode(each) if isinstance(each, CodeType) else repr(each).encode() for each in code.co_consts
    )
    return code.co_code + repr(code.co_names).encode() + b"".join(constants)


def code_hash(method: Method) -> str:
    """Covers the method's package or file, and the building blocks it may call."""
    function = inspect.unwrap(method.function)
    top = str(getattr(function, "__module__", "")).partition(".")[0]
    file = getattr(sys.modules.get(top), "__file__", None)
    if hasattr(method.function, "code_identity"):
        own = method.function.code_identity
    elif top == "__main__" or file is None or not Path(file).is_file():
        own = _bytecode(function.__code__) if hasattr(function, "__code__") else repr(type(function)).encode()
    elif Path(file).name == "__init__.py":
        own = hash_sources(Path(file).parent, "**/*.py")
    else:
        own = Path(file).read_bytes().replace(b"\r\n", b"\n")
    return hashlib.sha256(own + hash_sources(_PACKAGE, *_NUMERICAL_CORE)).hexdigest()[:16]
