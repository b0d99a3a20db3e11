"""What to say when a database cannot be used."""

import os
import sqlite3
from pathlib import Path

from ..support.errors import BenchError
from ..support.shell import command_line

DbPath = str | os.PathLike[str]

OLDEST_SQLITE = (3, 33, 0)
"""The first that checks one table at a time; the queries need 3.30."""

LOCK_WAIT = 120.0
OTHER_FILE = "It was left untouched; choose another file with --db."


def no_results(path: Path) -> BenchError:
    return BenchError(
        f"There are no results in {path}. Make some with `bench run`, or name a database with --db."
    )


def too_old(fault: str) -> BenchError:
    return BenchError(
        f"This Python's SQLite {fault}; survbench needs {'.'.join(map(str, OLDEST_SQLITE[:2]))} or later, "
        "with JSON. Use a Python from python.org, conda or uv, which brings its own."
    )


def damaged(path: DbPath | None, detail: object) -> str:
    recover = command_line("sqlite3", path, ".recover")
    return f"{path} is damaged ({detail}). Restore a copy, or try `{recover}`. {OTHER_FILE}"


def explained(error: sqlite3.Error, path: DbPath | None) -> BenchError:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    messages = {
        sqlite3.SQLITE_NOTADB: f"{path} is not a survbench database. {OTHER_FILE}",
        sqlite3.SQLITE_CORRUPT: damaged(path, error),
        sqlite3.SQLITE_ERROR: (
            f"SQLite {sqlite3.sqlite_version} cannot use {path}: {error}. If another program has changed its "
            "tables, restore a copy, or choose another --db."
        ),
        sqlite3.SQLITE_READONLY: (
            f"Cannot write {path}. Allow writing to it, and to any -wal and -shm file beside it."
        ),
        sqlite3.SQLITE_FULL: f"The disk that holds {path} is full. Free some space; what was stored is safe.",
        sqlite3.SQLITE_IOERR: (
            f"Cannot write {path} ({error}); the disk may be full. What was stored is safe."
        ),
        sqlite3.SQLITE_BUSY: (
            f"Another program has kept {path} locked for {LOCK_WAIT:.0f} s. Close it and try again."
        ),
        sqlite3.SQLITE_CONSTRAINT: (
            f"Another process is working on the same run in {path}. Let that one finish."
        ),
    }
    return BenchError(
        messages.get(code, f"Cannot use {path}: {error}. Check its permissions, or choose another --db.")
    )
