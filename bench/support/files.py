"""Writing files without losing what was there, hashing source files, and file names in any encoding."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from .errors import BenchError

_LATIN_1 = {0xDC00 + byte: byte for byte in range(0x80, 0x100)}


def check_target(path: Path, *suffixes: str) -> None:
    """Refuse before the work starts. The suffix keeps a slip from overwriting data or a database."""
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise BenchError(f"Cannot write {path}: give a file name that ends in {' or '.join(suffixes)}.")
    if not path.resolve().parent.is_dir():
        raise BenchError(f"Cannot write {path}: the folder {path.parent} does not exist.")


def may_write(path: Path) -> bool:
    """To a file or a folder. On Windows, `os.access` knows nothing of shares and access lists, so we try."""
    if sys.platform != "win32":
        return os.access(path, os.W_OK)
    try:
        if path.is_dir():
            os.close(
                os.open(path / f".bench-{os.urandom(4).hex()}", os.O_CREAT | os.O_WRONLY | os.O_TEMPORARY)
            )
        else:
            os.close(os.open(path, os.O_RDWR))
    except OSError:
        return False
    return True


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


def source_bytes(path: Path) -> bytes:
    """The same whatever the line ends, and empty for a file that is gone."""
    try:
        return path.read_bytes().replace(b"\r\n", b"\n")
    except OSError:
        return b""


@cache
def hash_sources(folder: Path, *patterns: str) -> bytes:
    """One hash of the matching files, as they were at the first call."""
    paths = sorted(path for pattern in patterns for path in folder.glob(pattern))
    return hashlib.sha256(b"".join(map(source_bytes, paths))).digest()


def readable(text: str) -> str:
    """Text that can be stored: bytes that the system could not decode are read as UTF-8 or Latin-1."""
    if text.isascii():
        return text
    try:
        decoded = text.encode(errors="surrogateescape").decode(errors="surrogateescape")
    except UnicodeEncodeError:  # half of a character, which Windows allows in a name
        return text.encode(errors="replace").decode()
    return decoded.translate(_LATIN_1)


def on_disk(stored: str) -> str:
    """The path that `readable` made this of, if it is still there."""
    if stored.isascii() or os.path.exists(stored):  # noqa: PTH110 (pathlib raises if it cannot be encoded)
        return stored
    found = Path()
    for part in Path(stored).parts:
        if part.isascii():
            found /= part
        else:
            entries = found.iterdir() if found.is_dir() else ()
            if (match := next((each for each in entries if readable(each.name) == part), None)) is None:
                return stored
            found = match
    return str(found)
