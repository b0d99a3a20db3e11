"""Everything that changes the database. Each public function is one transaction."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import numpy as np
from sqlite_utils import Database

from ..arrays import Array
from .database import transaction

Row = Mapping[str, Any]
CellPlan = Iterable[tuple[str, str, str, Mapping[str, Any]]]
"""For each cell: its source's kind and name, the spec, and the spec's parameters."""

_ROWS_PER_STATEMENT = 50


@dataclass(frozen=True)
class CellChunk:
    """A cell's results for a range of replicates, by column, and what they say about the cell."""

    columns: Mapping[str, Array]
    params: Row
    estimand: str | None
    ratio: bool
    seconds: float


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _insert(db: Database, table: str, row: Row) -> int:
    values = {
        key: json.dumps(value, default=str) if isinstance(value, dict) else value
        for key, value in row.items()
    }
    sql = f"INSERT INTO {table} ({', '.join(values)}) VALUES ({', '.join('?' * len(values))})"
    return db.conn.execute(sql, list(values.values())).lastrowid or 0


def _add(db: Database, run: int, sources: Sequence[Row], methods: Sequence[Row], cells: CellPlan) -> None:
    for source in sources:
        _insert(db, "sources", {"run": run, **source})
    for method in methods:
        _insert(db, "methods", {"run": run, **method})
    source_ids = {
        (kind, name): id
        for id, kind, name in db.execute("SELECT id, kind, name FROM sources WHERE run = ?", [run])
    }
    method_ids = dict(db.execute("SELECT spec, id FROM methods WHERE run = ?", [run]).fetchall())
    for kind, name, spec, params in cells:
        cell = {"source": source_ids[kind, name], "method": method_ids[spec], "params": dict(params)}
        _insert(db, "cells", {**cell, "ratio": 0, "done": 0})


def create_run(
    db: Database, run: Row, sources: Sequence[Row], methods: Sequence[Row], cells: CellPlan
) -> int:
    with transaction(db):
        number = _insert(db, "runs", {**run, "started": _now()})
        _add(db, number, sources, methods, cells)
    return number


def add_sources(db: Database, run: int, sources: Sequence[Row], cells: CellPlan) -> None:
    with transaction(db):
        db.execute("UPDATE runs SET finished = NULL WHERE id = ?", [run])
        _add(db, run, sources, [], cells)


def extend_run(
    db: Database,
    run: int,
    command: str,
    reps: int | None,
    files: Row,
    methods: Sequence[Row],
    cells: CellPlan,
) -> None:
    with transaction(db):
        db.execute(
            "UPDATE runs SET command = command || char(10) || ?, plugin_files = ?, finished = NULL WHERE id "
            "= ?",
            [command, json.dumps(files), run],
        )
        if reps is not None:
            db.execute(
                "UPDATE sources SET reps = max(reps, ?) WHERE run = ? AND kind = 'scenario'", [reps, run]
            )
        _add(db, run, [], methods, cells)


def mark_finished(db: Database, run: int) -> None:
    with transaction(db):
        db.execute(
            "UPDATE runs SET finished = ?1 WHERE id = ?2 AND finished IS NULL "
            "AND (SELECT complete FROM run_status WHERE run = ?2)",
            [_now(), run],
        )


def store_chunk(
    db: Database, source: int, start: int, stop: int, cells: Mapping[int, CellChunk], census: Row | None
) -> None:
    """`census` has the columns of the table `trials`."""
    replicates = np.arange(start, stop)
    with transaction(db):
        if census is not None:
            _insert_columns(
                db, "INSERT OR IGNORE INTO trials", {"source": source}, {"replicate": replicates, **census}
            )
        for cell, rows in cells.items():
            _insert_columns(
                db, "INSERT INTO results", {"cell": cell}, {"replicate": replicates, **rows.columns}
            )
            _insert(db, "chunks", {"cell": cell, "start": start, "stop": stop, "seconds": rows.seconds})
            (params,) = db.conn.execute("SELECT params FROM cells WHERE id = ?", [cell]).fetchone()
            db.conn.execute(
                "UPDATE cells SET done = done + ?, params = ?, estimand = coalesce(?, estimand), "
                "ratio = max(ratio, ?) WHERE id = ?",
                [
                    stop - start,
                    json.dumps({**json.loads(params), **rows.params}),
                    rows.estimand,
                    rows.ratio,
                    cell,
                ],
            )


@lru_cache(maxsize=512)
def _statement(head: str, constant: tuple[str, ...], varying: tuple[str, ...], count: int) -> str:
    """Several rows per statement, with the constant columns bound once for them all."""
    row = f"({', '.join([*(f'?{index + 1}' for index in range(len(constant))), *'?' * len(varying)])})"
    return f"{head} ({', '.join(constant + varying)}) VALUES {', '.join([row] * count)}"


def _insert_columns(db: Database, head: str, owner: Row, columns: Mapping[str, Array]) -> None:
    """Binding values is the main cost of a write, so a column that never changes is bound once."""
    count = len(columns["replicate"])
    constant = {
        **owner,
        **{name: values[:1].tolist()[0] for name, values in columns.items() if _is_constant(values)},
    }
    varying, once = tuple(name for name in columns if name not in constant), list(constant.values())
    width, done = len(varying), 0
    values: list[Any] = [None] * (width * count)
    for position, name in enumerate(varying):
        values[position::width] = columns[name].tolist()
    for size in (_ROWS_PER_STATEMENT, 1):
        if starts := range(done, count - size + 1, size):
            batches = (once + values[start * width : (start + size) * width] for start in starts)
            db.conn.executemany(_statement(head, tuple(constant), varying, size), batches)
            done = starts[-1] + size


def _is_constant(values: Array) -> bool:
    """SQLite stores NaN as NULL, so a column of them is constant too."""
    return bool((values != values).all() if values[0] != values[0] else (values == values[0]).all())
