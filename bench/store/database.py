"""Connecting to the database, in its latest format."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from sqlite_utils import Database

from .opening import format_version, open_file
from .refusals import OLDEST_SQLITE, DbPath, explained, too_old
from .schema import MIGRATIONS, migrate


@contextmanager
def connect(path: DbPath | None, write: bool = False, create: bool = False) -> Iterator[Database]:
    """Open the database, or one in memory for None. SQLite's errors leave as `BenchError`."""
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise too_old(f"is version {sqlite3.sqlite_version}")
    try:
        with ExitStack() as stack:
            if path is None:
                connection = stack.enter_context(closing(sqlite3.connect(":memory:", isolation_level=None)))
            else:
                connection = open_file(Path(path), write, create, stack)
            _require_functions(connection)
            db = Database(connection, execute_plugins=False)
            if format_version(connection) < len(MIGRATIONS):
                with transaction(db):
                    migrate(db)
            if not write:
                db.execute("BEGIN")  # one consistent picture, even while a run is writing
            yield db
    except sqlite3.Error as error:
        raise explained(error, path) from error


@contextmanager
def transaction(db: Database) -> Iterator[None]:
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.conn.commit()
    except BaseException:
        db.conn.rollback()
        raise


def _require_functions(connection: sqlite3.Connection) -> None:
    """SQLite can be built without either of these."""
    with closing(sqlite3.connect(":memory:")) as probe:
        try:
            probe.execute("SELECT json('1')")
        except sqlite3.OperationalError:
            raise too_old("lacks JSON") from None
        try:
            probe.execute("SELECT ln(1)")
        except sqlite3.OperationalError:
            connection.create_function(
                "ln", 1, lambda x: math.log(x) if x and x > 0 else None, deterministic=True
            )
