"""Aggregates over the stored rows. None holds more than a block of replicates in memory."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sqlite_utils import Database

from ..data.result import NUMBERS
from ..support.arrays import Array
from .records import CellRecord, RunRecord
from .stopping import StoppedTrials

_BLOCK = 100_000


class Totals(NamedTuple):
    """Counts of trials; `signed` are those with a z."""

    reps: int
    valid: int
    signed: int
    rejections: int
    benefit: int
    harm: int

    @classmethod
    def of(cls, parts: Iterable[Sequence[int]]) -> "Totals":
        return cls(*map(sum, zip(*parts)))

    def favouring(self, goal: str) -> int:
        return {"benefit": self.benefit, "harm": self.harm}.get(goal, self.rejections)


class Moments(NamedTuple):
    """Counts, each followed by the sums of powers from which bias, error, width and coverage follow."""

    estimates: int
    value: float
    value2: float
    se2: float | None
    errors: int
    error: float
    error2: float
    error4: float
    true_value: float | None
    widths: int
    width: float
    width2: float
    intervals: int
    covered: float


class Stop(NamedTuple):
    """Sums over the trials that stop at a look."""

    totals: Totals
    patients: float
    events: float
    time: float


def _select(
    db: Database, stopped: StoppedTrials, columns: str, clauses: str = "", **values: Any
) -> list[Any]:
    rows, own = stopped.rows()
    return db.execute(f"SELECT {columns} FROM {rows} {clauses}", own | values).fetchall()


def _by_look(
    db: Database, stopped: StoppedTrials, columns: str, where: str = "1", census: bool = False
) -> list[Any]:
    """One row of aggregates for each look."""
    selects, values = stopped.rows_by_look(census)
    return [
        db.execute(f"SELECT {columns} FROM ({each}) WHERE {where}", values).fetchone() for each in selects
    ]


def _counts(stopped: StoppedTrials) -> str:
    """The columns of `Totals`."""
    rejections = ["rejected", *(f"rejected AND {stopped.favouring(goal)}" for goal in ("benefit", "harm"))]
    listed = ", ".join(f"count(*) FILTER (WHERE {each})" for each in rejections)
    return f"count(*), count(*) FILTER (WHERE status = 'ok'), count(z), {listed}"


def totals(db: Database, stopped: StoppedTrials) -> Totals:
    return Totals.of(_by_look(db, stopped, _counts(stopped)))


def moments(db: Database, stopped: StoppedTrials) -> Moments:
    scaled, (rows, values) = ("ln({})" if stopped.final.ratio else "{}").format, stopped.rows()
    sql = f"""SELECT count(estimate), total(value), total(value * value), avg(se * se),
        count(error), total(error), total(error * error), total(error * error * error * error),
        avg(true_value), count(width), total(width), total(width * width), count(covered), total(covered)
        FROM (SELECT *, {scaled("estimate")} AS value, {scaled("estimate")} - {scaled("true_value")} AS error,
            {scaled("ci_high")} - {scaled("ci_low")} AS width,
            (ci_low <= true_value) * (true_value <= ci_high) AS covered FROM {rows})"""
    return Moments(*db.execute(sql, values).fetchone())


def reasons(db: Database, stopped: StoppedTrials) -> list[tuple[str, str, int]]:
    """(status, note, count) for the results that are not ok, most frequent first."""
    clauses = "WHERE status != 'ok' GROUP BY 1, 2 ORDER BY 3 DESC, 2"
    return _select(db, stopped, "status, note, count(*)", clauses)


def stops(db: Database, stopped: StoppedTrials) -> list[Stop]:
    columns = f"{_counts(stopped)}, total(patients), total(events), total(cut)"
    return [Stop(Totals(*row[:-3]), *row[-3:]) for row in _by_look(db, stopped, columns, census=True)]


def look_totals(db: Database, cell: CellRecord) -> tuple[float | None, int]:
    """The mean information at a look, and the number of its results that are not ok."""
    sql = "SELECT avg(information), count(*) FILTER (WHERE status != 'ok') FROM results WHERE cell = ?"
    return db.execute(sql, [cell.id]).fetchone()


def truth_is_null(db: Database, cell: CellRecord) -> bool:
    """Whether the estimand's true value is that of no effect, to within 1% of a standard error."""
    sql = """SELECT 1 FROM results WHERE cell = ? AND status = 'ok'
        AND NOT coalesce(abs(true_value - ?) <= coalesce(se / 100, 1e-9), 0) LIMIT 1"""
    return db.execute(sql, [cell.id, int(cell.ratio)]).fetchone() is None


def varying_parameter(db: Database, stopped: StoppedTrials, key: str) -> tuple[float, float, float] | None:
    """The mean, least and greatest value of a parameter that each trial's data decide."""
    first = "SELECT json_type(params, ?) FROM results WHERE cell = ? AND status = 'ok' LIMIT 1"
    if db.execute(first, [f"$.{key}", stopped.final.id]).fetchone() not in (("real",), ("integer",)):
        return None
    columns = ", ".join(f"{each}(json_extract(params, :path))" for each in ("avg", "min", "max"))
    (found,) = _select(db, stopped, columns, "WHERE status = 'ok'", path=f"$.{key}")
    return None if found[0] is None else found


def seconds_per_trial(db: Database, cell: CellRecord) -> float | None:
    """The median over replicates, which the first chunk's loading and compiling do not move."""
    sql = "SELECT seconds, stop - start FROM chunks WHERE cell = ? AND seconds > 0"
    if not (chunks := db.execute(sql, [cell.id]).fetchall()):
        return None
    seconds, trials = np.transpose(chunks)
    return float(np.quantile(seconds / trials, 0.5, weights=trials, method="inverted_cdf"))


def census(db: Database, source: int, interim: int = 0) -> dict[str, Any]:
    table = "interim_trials WHERE interim = :interim AND" if interim else "trials WHERE"
    sql = f"""SELECT count(*) AS trials, avg(patients) AS mean_patients, avg(events) AS mean_events,
        avg(cut) AS mean_analysis_time, coalesce(sum(short), 0) AS short_of_events
        FROM {table} source = :source"""
    return next(db.query(sql, {"source": source, "interim": interim}))


def joint_rejections(db: Database, by_test: Sequence[StoppedTrials], goal: str) -> Array:
    """Of the replicates that tests i and j share: those that both reject, those that i does, and all."""
    ends = np.array([each.final.done if each.stop is None else each.stop for each in by_test])
    counts = np.zeros((3, len(by_test), len(by_test)))
    for start in range(0, ends.max(), _BLOCK):
        replicates = np.arange(start, min(start + _BLOCK, ends.max()))
        present = (replicates < ends[:, None]).astype(np.float32)
        rejected = np.zeros_like(present)
        for row, stopped, end in zip(rejected, by_test, ends.tolist()):
            block = replace(stopped, start=start, stop=min(start + _BLOCK, end))
            wanted = f"rejected AND {stopped.favouring(goal)}"
            for (listed,) in _by_look(db, block, "json_group_array(replicate)", wanted):
                row[np.array(json.loads(listed), dtype=np.int64) - start] = 1
        counts += [rejected @ rejected.T, rejected @ present.T, present @ present.T]
    return counts


def ordered_p(db: Database, stopped: StoppedTrials, positions: Sequence[int]) -> list[float]:
    """The last look's p-values at these positions (from 0) in increasing order; infinite past the last."""
    first, last = min(positions), len(stopped.boundaries) - 1
    clauses = f"WHERE look = {last} AND p_value IS NOT NULL ORDER BY p_value LIMIT :count OFFSET :first"
    found = _select(db, stopped, "p_value", clauses, count=max(positions) - first + 1, first=first)
    return [found[each - first][0] if each - first < len(found) else np.inf for each in positions]


def tests_of(db: Database, cell: CellRecord) -> Array:
    """The p-value and z of every replicate, in two rows; NaN where there is none."""
    rows = db.execute("SELECT p_value, z FROM results WHERE cell = ? ORDER BY replicate", [cell.id])
    return np.array(rows.fetchall(), dtype=float).reshape(-1, 2).T


def rejections_at(db: Database, stopped: StoppedTrials, goal: str, last_levels: Sequence[float]) -> list[int]:
    """The rejections for the goal, with each of several levels at the last look."""
    levels = {f"last{index}": level for index, level in enumerate(last_levels)}
    counts = ", ".join(
        f"count(*) FILTER (WHERE CASE look WHEN {len(stopped.boundaries) - 1} THEN p_value <= :{name} ELSE "
        "rejected END)"
        for name in levels
    )
    return list(_select(db, stopped, counts, f"WHERE {stopped.favouring(goal)}", **levels)[0])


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
            "scenario" if cell.source.kind == "scenario" else "dataset": cell.source.name,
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
