"""Writing output files without losing what was there, and hashing source files."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from ..errors import BenchError


def check_target(path: Path, *suffixes: str) -> None:
    """Refuse before the work starts. The suffix keeps a slip from overwriting data or a database."""
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise BenchError(f"Cannot write {path}: give a file name that ends in {' or '.join(suffixes)}.")
    if not path.resolve().parent.is_dir():
        raise BenchError(f"Cannot write {path}: the folder {path.parent} does not exist.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to; it takes the place of `path` only once it is whole."""
    draft = path.with_name(f".{path.stem}.{os.getpid()}{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise BenchError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        draft.unlink(missing_ok=True)


@cache
def hash_sources(folder: Path, *patterns: str) -> bytes:
    """One hash of the matching files, whatever their line ends."""
    paths = sorted(path for pattern in patterns for path in folder.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in paths)).digest()
