"""Opening a file. One that is foreign, damaged or too new is refused before it is written to."""

import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from ..support.errors import BenchError
from ..support.files import may_write
from .location import on_network, uri
from .refusals import LOCK_WAIT, OTHER_FILE, damaged, no_results
from .schema import APPLICATION_ID, MIGRATIONS

_FULL_CHECK_BYTES = 64 * 2**20


def format_version(connection: sqlite3.Connection) -> int:
    return connection.execute("PRAGMA user_version").fetchone()[0]


def _connection(path: Path, options: str) -> sqlite3.Connection:
    return sqlite3.connect(
        f"{uri(path.resolve())}?{options}", uri=True, timeout=LOCK_WAIT, isolation_level=None
    )


def _beside(path: Path, suffix: str) -> Path:
    return Path(f"{path.resolve()}-{suffix}")


def open_file(path: Path, write: bool, create: bool, stack: ExitStack) -> sqlite3.Connection:
    if path.is_dir():
        raise BenchError(f"{path} is a folder. Give --db the name of a file, such as {path / 'bench.db'}.")
    if not (create or path.exists()):
        raise no_results(path)
    if not path.resolve().parent.is_dir():
        raise BenchError(f"The folder {path.parent} does not exist. Create it, or choose another --db.")
    if not _writable(path):
        if write:  # said before SQLite can leave files beside it that are as read-only as it is
            what = path if path.exists() and not may_write(path) else f"The folder of {path}"
            raise BenchError(f"{what} is read-only. Allow writing to it, or choose another file with --db.")
        return _read_only(path, stack)
    _unlock_leftovers(path)
    remote = on_network(path.resolve())
    if not (path.exists() and _inspect_writable(path, write, remote)) and not create:
        raise no_results(path)
    connection = stack.enter_context(closing(_connection(path, "mode=rwc")))
    connection.execute("PRAGMA page_size = 16384")  # only a new file takes it; writes are a seventh faster
    if remote:
        if path.exists() and _logs_ahead(path):
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # which needs no shared memory
            _set_journal(connection, "DELETE")
            connection.close()
            connection = stack.enter_context(closing(_connection(path, "mode=rw")))
        return connection
    if write and _set_journal(connection, "WAL"):
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute("PRAGMA wal_autocheckpoint = 2000")  # each checkpoint waits for the disk
        connection.execute("PRAGMA cache_size = -16000")  # in KiB: a chunk's pages are written only once
    return connection


def _set_journal(connection: sqlite3.Connection, mode: str) -> bool:
    deadline = time.monotonic() + LOCK_WAIT
    while True:
        try:
            return connection.execute(f"PRAGMA journal_mode = {mode}").fetchone()[0] == mode.lower()
        except sqlite3.OperationalError as error:  # this statement does not wait for a lock by itself
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def _logs_ahead(path: Path) -> bool:
    """Whether the file is in write-ahead-log mode, which needs memory that all its users share."""
    with path.open("rb") as file:
        return file.read(19)[18:] == b"\x02"


def _writable(path: Path) -> bool:
    return may_write(path.resolve().parent) and (may_write(path) or not path.exists())


def _unlock_leftovers(path: Path) -> None:
    """A program that opened the file while it was read-only left these read-only, which blocks all writes."""
    for file in (_beside(path, "wal"), _beside(path, "shm")):
        with suppress(OSError):
            if not may_write(file):
                shutil.copymode(path, file)


def _read_only(path: Path, stack: ExitStack) -> sqlite3.Connection:
    """Leave nothing beside the file. What would have to change in order to be read is read from a copy."""
    logged = _beside(path, "wal").exists()
    if logged and (not _beside(path, "shm").exists() or on_network(path.resolve())):
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bench-")), "copy.db")
        shutil.copyfile(path, copy)
        shutil.copyfile(_beside(path, "wal"), _beside(copy, "wal"))
        connection = _connection(copy, "mode=rw")
    else:  # without a log and the right to make one, SQLite must be told that nobody is writing
        frozen = not logged and os.access(path, os.R_OK) and _logs_ahead(path)
        connection = _connection(path, "mode=ro&immutable=1" if frozen else "mode=ro")
    stack.enter_context(closing(connection))
    if not (version := _inspect(connection, path, thorough=False)):
        raise no_results(path)
    if version == len(MIGRATIONS):
        return connection
    private = stack.enter_context(closing(sqlite3.connect("", isolation_level=None)))
    connection.backup(private)
    return private


def _inspect_writable(path: Path, thorough: bool, remote: bool) -> int:
    # A read-only connection would leave a new, empty log behind; one that may write tidies it away.
    logged = _beside(path, "wal").exists() and not remote
    with closing(_connection(path, "mode=ro" if logged else "mode=rw")) as connection:
        if remote and _logs_ahead(path):
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        return _inspect(connection, path, thorough)


def _inspect(connection: sqlite3.Connection, path: Path, thorough: bool) -> int:
    """The file's schema version, or 0 if it is empty."""
    connection.execute("BEGIN")
    try:
        owner, version = connection.execute("PRAGMA application_id").fetchone()[0], format_version(connection)
        if (owner, version) == (0, 0) and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            if 0 < path.stat().st_size < 512:
                raise BenchError(f"{path} is not a survbench database. {OTHER_FILE}")
            return 0
        if owner != APPLICATION_ID:
            raise BenchError(f"{path} is an SQLite database, but not survbench's. {OTHER_FILE}")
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
                raise BenchError(damaged(path, verdict.splitlines()[-1]))
        return version
    finally:
        connection.rollback()
