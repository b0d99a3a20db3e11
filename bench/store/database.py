"""Opening the database. A file that is foreign, damaged or too new is refused before it is written to."""

import math
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlite_utils import Database

from ..errors import BenchError
from .schema import APPLICATION_ID, MIGRATIONS, migrate

DbPath = str | os.PathLike[str]

_LOCK_WAIT = 120.0
_FULL_CHECK_BYTES = 64 * 2**20
_OTHER_FILE = "It was left untouched; choose another file with --db."


@contextmanager
def connect(path: DbPath | None, write: bool = False, create: bool = False) -> Iterator[Database]:
    """Open the database, or one in memory for None. SQLite's errors leave as `BenchError`."""
    connection = None
    try:
        connection = (
            sqlite3.connect(":memory:", isolation_level=None)
            if path is None
            else _open(Path(path), write, create)
        )
        try:
            connection.execute("SELECT ln(1)")
        except sqlite3.OperationalError:  # SQLite built without its maths functions
            connection.create_function(
                "ln", 1, lambda x: math.log(x) if x and x > 0 else None, deterministic=True
            )
        db = Database(connection, execute_plugins=False)
        if _version(connection) < len(MIGRATIONS):
            with transaction(db):
                migrate(db)
        if not write:
            db.execute("BEGIN")  # one consistent picture, even while a run is writing
        yield db
    except sqlite3.Error as error:
        raise _explained(error, path) from error
    finally:
        if connection is not None:
            connection.close()


@contextmanager
def transaction(db: Database) -> Iterator[None]:
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.conn.commit()
    except BaseException:
        db.conn.rollback()
        raise


def _version(connection: sqlite3.Connection) -> int:
    return connection.execute("PRAGMA user_version").fetchone()[0]


def _connection(path: Path, options: str) -> sqlite3.Connection:
    return sqlite3.connect(
        f"{path.resolve().as_uri()}?{options}", uri=True, timeout=_LOCK_WAIT, isolation_level=None
    )


def _open(path: Path, write: bool, create: bool) -> sqlite3.Connection:
    if path.is_dir():
        raise BenchError(f"{path} is a folder. Give --db the name of a file, such as {path / 'bench.db'}.")
    version = _inspect(path, thorough=write) if path.exists() else 0
    if not version and not create:
        raise BenchError(
            f"There are no results in {path}. Make some with `bench run`, or name a database with --db."
        )
    if not path.resolve().parent.is_dir():
        raise BenchError(f"The folder {path.parent} does not exist. Create it, or choose another --db.")
    if not write and version == len(MIGRATIONS) and not _writable(path):
        return _read_only(path)
    connection = _connection(path, "mode=rwc")
    deadline = time.monotonic() + _LOCK_WAIT
    while write:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:  # this statement does not wait for a lock by itself
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                connection.close()
                raise
            time.sleep(0.05)
    connection.execute("PRAGMA synchronous = NORMAL")
    connection.execute("PRAGMA wal_autocheckpoint = 8000")  # each checkpoint waits for the disk
    return connection


def _writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)


def _read_only(path: Path) -> sqlite3.Connection:
    # Without a log beside it and the right to make one, SQLite must be told that nobody is writing.
    frozen = not _writable(path) and not Path(f"{path}-wal").exists()
    return _connection(path, "mode=ro&immutable=1" if frozen else "mode=ro")


def _inspect(path: Path, thorough: bool) -> int:
    """The file's schema version, or 0 if it is empty."""
    logged = Path(f"{path.resolve()}-wal").exists()
    # A read-only connection would leave a new, empty log behind; one that may write tidies it away.
    connection = _read_only(path) if logged or not _writable(path) else _connection(path, "mode=rw")
    try:
        connection.execute("BEGIN")
        owner, version = connection.execute("PRAGMA application_id").fetchone()[0], _version(connection)
        if (owner, version) == (0, 0) and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            if 0 < path.stat().st_size < 512:
                raise BenchError(f"{path} is not a survbench database. {_OTHER_FILE}")
            return 0
        if owner != APPLICATION_ID:
            raise BenchError(f"{path} is an SQLite database, but not survbench's. {_OTHER_FILE}")
        if version > len(MIGRATIONS):
            raise BenchError(
                f"{path} has format version {version}, from a later survbench; this one reads up to "
                f"{len(MIGRATIONS)}. Upgrade survbench. The file was left untouched."
            )
        # Reading every page of a large file takes seconds; there, only the small tables are checked.
        whole = path.stat().st_size <= _FULL_CHECK_BYTES
        for scope in ["1"] if whole else ["runs", "sources", "methods", "cells"] if thorough else []:
            verdict = connection.execute(f"PRAGMA quick_check({scope})").fetchone()[0]
            if verdict != "ok":
                raise BenchError(_damaged(path, verdict.splitlines()[-1]))
        return version
    finally:
        connection.close()


def _damaged(path: DbPath | None, detail: object) -> str:
    return f"{path} is damaged ({detail}). Restore a copy, or try `sqlite3 {path} .recover`. {_OTHER_FILE}"


def _explained(error: sqlite3.Error, path: DbPath | None) -> BenchError:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    messages = {
        sqlite3.SQLITE_NOTADB: f"{path} is not a survbench database. {_OTHER_FILE}",
        sqlite3.SQLITE_CORRUPT: _damaged(path, error),
        sqlite3.SQLITE_ERROR: _damaged(path, error),
        sqlite3.SQLITE_FULL: f"The disk that holds {path} is full. Free some space; what was stored is safe.",
        sqlite3.SQLITE_IOERR: (
            f"Cannot write {path} ({error}); the disk may be full. What was stored is safe."
        ),
        sqlite3.SQLITE_BUSY: (
            f"Another program has kept {path} locked for {_LOCK_WAIT:.0f} s. Close it and try again."
        ),
        sqlite3.SQLITE_CONSTRAINT: (
            f"Another process is working on the same run in {path}. Let that one finish."
        ),
    }
    return BenchError(
        messages.get(code, f"Cannot use {path}: {error}. Check its permissions, or choose another --db.")
    )
