"""Storing a chunk of results, in one transaction."""

import json
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from sqlite_utils import Database

from ..support.arrays import Array
from .database import transaction
from .records import store_questions
from .writer import Row, insert

_ROWS_PER_STATEMENT = (256, 16, 1)
_REUSED = "SELECT 1 FROM row_ranges WHERE cell = ? AND holder != cell AND stop > ? AND start < ?"


@dataclass(frozen=True)
class CellChunk:
    """A cell's results for a range of replicates, by column, and what they say about the cell."""

    columns: Mapping[str, Array]
    params: Row
    estimand: str | None
    ratio: bool
    seconds: float


def store_chunk(
    db: Database,
    source: int,
    start: int,
    stop: int,
    cells: Mapping[int, CellChunk],
    census: Mapping[int, Row],
) -> None:
    """`census` has the columns of the table `trials` for each look, 0 being the final one."""
    replicates = range(start, stop)
    with transaction(db):
        for look, columns in census.items():
            table, owner = ("interim_trials", {"interim": look}) if look else ("trials", {})
            _insert_columns(
                db, f"INSERT OR IGNORE INTO {table}", {"source": source, **owner}, replicates, columns
            )
        for cell, rows in cells.items():
            if db.conn.execute(_REUSED, [cell, start, stop]).fetchone():
                raise sqlite3.IntegrityError("another process has taken these rows from an earlier run")
            # OR FAIL spares SQLite a journal per statement; the transaction is rolled back whole anyway.
            _insert_columns(
                db, "INSERT OR FAIL INTO computed_results", {"cell": cell}, replicates, rows.columns
            )
            insert(db, "chunks", {"cell": cell, "start": start, "stop": stop, "seconds": rows.seconds})
            (params,) = db.conn.execute("SELECT params FROM cells WHERE id = ?", [cell]).fetchone()
            params = json.dumps(json.loads(params) | dict(rows.params))
            count_as_done(db, cell, stop - start, params, rows.estimand, rows.ratio)
        full = db.conn.execute("SELECT id FROM cells WHERE source = ? AND done = reps", [source])
        if completed := [cell for (cell,) in full if cell in cells]:
            store_questions(db, source, completed)


def count_as_done(db: Database, cell: int, rows: int, params: str, estimand: str | None, ratio: bool) -> None:
    db.conn.execute(
        "UPDATE cells SET done = done + ?, params = ?, estimand = coalesce(?, estimand), "
        "ratio = max(ratio, ?) WHERE id = ?",
        [rows, params, estimand, ratio, cell],
    )


@lru_cache(maxsize=512)
def _statement(head: str, constant: tuple[str, ...], varying: tuple[str, ...], count: int) -> str:
    """Several rows per statement, with the first replicate and the constant columns bound once for all."""
    values = "".join(f", ?{index + 2}" for index in range(len(constant))) + ", ?" * len(varying)
    rows = ", ".join(f"(?1 + {row}{values})" for row in range(count))
    return f"{head} (replicate, {', '.join(constant + varying)}) VALUES {rows}"


def _insert_columns(
    db: Database, head: str, owner: Row, replicates: range, columns: Mapping[str, Array]
) -> None:
    """Handling values is the main cost of a write: a constant column is bound once, an empty one never."""
    count, constant, varying = len(replicates), dict(owner), {}
    for name, column in columns.items():
        first = column[:1].tolist()[0]
        if not _is_constant(column):
            varying[name] = column.astype(np.int64) if column.dtype == bool else column
        elif first is not None and first == first:
            constant[name] = first
    once, width, done = list(constant.values()), len(varying), 0
    values: list[Any] = [None] * (width * count)
    for position, column in enumerate(varying.values()):
        values[position::width] = column.tolist()
    for size in _ROWS_PER_STATEMENT:
        if starts := range(done, count - size + 1, size):
            batches = (
                [replicates[row], *once, *values[row * width : (row + size) * width]] for row in starts
            )
            db.conn.executemany(_statement(head, tuple(constant), tuple(varying), size), batches)
            done = starts[-1] + size


def _is_constant(values: Array) -> bool:
    """SQLite stores NaN as NULL, so a column of them is constant too."""
    if values.dtype == object:
        return values.tolist().count(values[0]) == len(values)
    return bool((values != values).all() if values[0] != values[0] else (values == values[0]).all())
