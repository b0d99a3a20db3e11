"""Aggregates over the stored rows. None holds more than a block of replicates in memory."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sqlite_utils import Database

from ..arrays import Array
from ..result import NUMBERS
from .records import CellRecord, RunRecord

_BLOCK = 100_000

_COUNTS = """count(*) AS reps, count(*) FILTER (WHERE status = 'ok') AS valid,
    count(*) FILTER (WHERE p_value <= :alpha) AS rejections,
    count(*) FILTER (WHERE p_value <= :alpha AND z < 0) AS for_control"""

_MOMENTS = """count(estimate) AS estimates, total(value) AS value, total(value * value) AS value2,
    count(error) AS errors, total(error) AS error, total(error * error) AS error2,
    total(error * error * error * error) AS error4, avg(true_value) AS true_value, avg(se * se) AS se2,
    count(width) AS widths, total(width) AS width, total(width * width) AS width2,
    count(covered) AS intervals, total(covered) AS covered"""


def _one(db: Database, sql: str, **values: Any) -> dict[str, Any]:
    return next(db.query(sql, values))


def totals(db: Database, cell: CellRecord, alpha: float, moments: bool = False) -> dict[str, Any]:
    """Counts, and with `moments` the sums from which an estimate's bias, error and coverage follow."""
    if cell.estimand is None or not moments:
        return _one(db, f"SELECT {_COUNTS} FROM results WHERE cell = :cell", cell=cell.id, alpha=alpha)
    scaled = ("ln({})" if cell.ratio else "{}").format
    derived = f"""SELECT *, {scaled("estimate")} AS value,
        {scaled("estimate")} - {scaled("true_value")} AS error,
        {scaled("ci_high")} - {scaled("ci_low")} AS width,
        (ci_low <= true_value) * (true_value <= ci_high) AS covered FROM results WHERE cell = :cell"""
    return _one(db, f"SELECT {_COUNTS}, {_MOMENTS} FROM ({derived})", cell=cell.id, alpha=alpha)


def reasons(db: Database, cell: CellRecord) -> list[tuple[str, str, int]]:
    """(status, note, count) for the results that are not ok, most frequent first."""
    sql = (
        "SELECT status, note, count(*) FROM results WHERE cell = ? AND status != 'ok' GROUP BY 1, 2 ORDER "
        "BY 3 DESC, 2"
    )
    return db.execute(sql, [cell.id]).fetchall()


def seconds_per_trial(db: Database, cell: CellRecord) -> float | None:
    """The median over replicates, which the first chunk's loading and compiling do not move."""
    sql = (
        "SELECT seconds / (stop - start), stop - start FROM chunks WHERE cell = ? AND seconds > 0 ORDER BY 1"
    )
    chunks = np.array(db.execute(sql, [cell.id]).fetchall())
    return (
        float(chunks[np.searchsorted(np.cumsum(chunks[:, 1]), chunks[:, 1].sum() / 2), 0])
        if len(chunks)
        else None
    )


def census(db: Database, source: int) -> dict[str, Any]:
    sql = """SELECT count(*) AS trials, avg(patients) AS mean_patients, avg(events) AS mean_events,
        avg(cut) AS mean_analysis_time, coalesce(sum(short), 0) AS short_of_events
        FROM trials WHERE source = :source"""
    return _one(db, sql, source=source)


def joint_rejections(db: Database, cells: Sequence[CellRecord], alpha: float) -> Array:
    """[i, j] is the number of replicates that both cell i and cell j reject."""
    joint, reps = np.zeros((len(cells), len(cells))), cells[0].source.reps
    sql = (
        "SELECT json_group_array(replicate) FROM results WHERE cell = ? AND replicate >= ? AND replicate < "
        "? AND p_value <= ?"
    )
    for start in range(0, reps, _BLOCK):
        rejected = np.zeros((len(cells), min(_BLOCK, reps - start)), dtype=np.float32)
        for row, cell in zip(rejected, cells):
            (listed,) = db.execute(sql, [cell.id, start, start + _BLOCK, alpha]).fetchone()
            row[np.array(json.loads(listed), dtype=np.int64) - start] = 1
        joint += rejected @ rejected.T
    return joint


def ordered_p(db: Database, cell: CellRecord, positions: Sequence[int]) -> list[float]:
    """The p-values at these positions (from 0) in increasing order; infinite past the last."""
    sql = (
        "SELECT p_value FROM results WHERE cell = ? AND p_value IS NOT NULL ORDER BY p_value LIMIT ? OFFSET ?"
    )
    first = min(positions)
    found = [p for (p,) in db.execute(sql, [cell.id, max(positions) - first + 1, first])]
    return [found[position - first] if position - first < len(found) else np.inf for position in positions]


def count_below(db: Database, cell: CellRecord, limits: Sequence[float]) -> list[int]:
    counts = ", ".join(["count(*) FILTER (WHERE p_value < ?)"] * len(limits))
    return list(db.execute(f"SELECT {counts} FROM results WHERE cell = ?", [*limits, cell.id]).fetchone())


def flagged(db: Database, cell: CellRecord, flag: str, alpha: float) -> tuple[int, int]:
    """How many replicates have a flag set in their details, and how many of the others reject."""
    sql = """SELECT count(*) FILTER (WHERE raised), count(*) FILTER (WHERE NOT raised AND p_value <= ?)
        FROM (SELECT p_value, coalesce(json_extract(details, ?), 0) AS raised FROM results WHERE cell = ?)"""
    return db.execute(sql, [alpha, f"$.{flag}", cell.id]).fetchone()


def result_rows(db: Database, run: RunRecord, cells: Sequence[CellRecord]) -> Iterator[dict[str, Any]]:
    """Every stored result of the cells, with its parameters merged."""
    fields, complete = ("replicate", "status", "note", *NUMBERS, "true_value"), run.complete
    sequential = any(cell.interim for cell in cells)
    for cell in cells:
        names = {
            "scenario": None,
            "dataset": None,
            cell.source.kind: cell.source.name,
            "method": cell.method.spec,
            **({"look": run.looks[cell.source.id, cell.method.spec].index(cell) + 1} if sequential else {}),
        }
        sql = f"SELECT {', '.join(fields)}, params, details FROM results WHERE cell = ? ORDER BY replicate"
        for *values, params, details in db.execute(sql, [cell.id]):
            yield {
                **names,
                **dict(zip(fields, values)),
                "estimand": cell.estimand,
                "params": cell.params | json.loads(params) if params else cell.params,
                "details": json.loads(details) if details else {},
                "complete": complete,
            }
