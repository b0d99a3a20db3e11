"""Hashing source code as it is on disk, with everything that it imports."""

import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from .files import hash_sources, source_bytes

_ACCOUNTED_FOR = {*sys.stdlib_module_names, "__main__", "bench", "numpy", "scipy", "numba"}
"""A run stores the versions of these."""

# Imports inside functions count too. Parsing would find the same, at twenty times the cost.
_IMPORT = re.compile(
    r"(?:^|[;:])\s*(?:from\s+(\w[\w.]*)\s+import\b|import\s+([\w., \t]+))"
    r"|(?:import_module|__import__)\(\s*['\"](\w+)"
)


@lru_cache(maxsize=1024)
def imports_in(source: bytes) -> frozenset[str]:
    """The top-level names that the source imports."""
    lines = [
        line for line in source.decode(errors="replace").replace("\\\n", " ").splitlines() if "import" in line
    ]
    listed = [part for line in lines for found in _IMPORT.findall(line) for part in "".join(found).split(",")]
    return frozenset(re.split(r"[.\s]", part.strip())[0] for part in listed) - {""}


def _places(name: str) -> list[Path]:
    """A module's file, or a package's folders."""
    if file := getattr(sys.modules.get(name), "__file__", None):
        return [Path(file).parent if Path(file).stem == "__init__" else Path(file)]
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec and spec.submodule_search_locations:
        return list(map(Path, spec.submodule_search_locations))
    return [Path(spec.origin)] if spec and spec.origin else []


def _installed(place: Path) -> bool:
    return place.parent.name in ("site-packages", "dist-packages")


def _code_files(place: Path) -> Iterator[Path]:
    for folder, inner, names in os.walk(place):
        inner[:] = [name for name in inner if name != "__pycache__"]  # which holds hundreds of kernels
        yield from (Path(folder, name) for name in names if name.endswith((".py", *EXTENSION_SUFFIXES)))


def _read(place: Path) -> tuple[bytes, frozenset[str]]:
    files = sorted(_code_files(place)) or [place]
    contents = [source_bytes(file) for file in files]
    names = [imports_in(content) for file, content in zip(files, contents) if file.suffix == ".py"]
    return hashlib.sha256(b"\0".join(contents)).digest(), frozenset().union(*names)


def hash_modules(own: Iterable[str], imported: Iterable[str] = ()) -> bytes:
    """One hash of modules, each with its whole package, and of what they import in turn.

    The search ends at an installed library that is only imported: its own Python files stand for it.
    """
    roots = {name.partition(".")[0] for name in own}
    waiting, seen = roots | {name.partition(".")[0] for name in imported}, set(_ACCOUNTED_FOR)
    digests = set[bytes]()
    while waiting := waiting - seen:
        seen.add(name := waiting.pop())
        for place in _places(name):
            if not _installed(place):
                digest, names = _read(place)
            elif name in roots:
                digest, names = _read_once(place)
            else:
                digest, names = hash_sources(place.parent, f"{name}.py", f"{name}/**/*.py"), frozenset()
            digests.add(digest)
            waiting |= names
    return hashlib.sha256(b"".join(sorted(digests))).digest()


_read_once = cache(_read)
