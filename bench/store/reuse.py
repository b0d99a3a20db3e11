"""Rows that one cell holds and another shares. The table `row_ranges` says where each of a cell's rows is."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sqlite_utils import Database

from ..data.result import NUMBERS
from ..support.lists import grouped
from .chunks import count_as_done
from .database import transaction
from .records import CellRecord, missing_ranges, store_questions

_ANSWER = ", ".join(("replicate", "status", "note", *NUMBERS, "true_value", "params", "details"))
_CENSUS = "replicate, patients, events, cut, short"
_WITHIN = "replicate >= :start AND replicate < :stop"


class Lender(NamedTuple):
    """A cell of another run that was computed from the same trials, spec, settings and code."""

    cell: int
    source: int
    method: int
    run: int


def identify(db: Database, identities: Mapping[int, str]) -> None:
    """A cell that goes on under another identity, as after an upgrade of numpy, has none from then on."""
    with transaction(db):
        db.conn.executemany(
            "UPDATE cells SET identity = CASE WHEN done = 0 OR identity = ?2 THEN ?2 END WHERE id = ?1",
            identities.items(),
        )


def lenders_to(db: Database, run: int) -> dict[int, list[Lender]]:
    """By the id of each unfinished cell that has any, the latest first."""
    found = db.execute(
        """SELECT own.id, other.id, other.source, other.method, theirs.run FROM sources AS ours
        JOIN cells AS own ON own.source = ours.id JOIN cells AS other ON other.identity = own.identity
        JOIN sources AS theirs ON theirs.id = other.source
        WHERE ours.run = :run AND own.done < own.reps AND theirs.run != :run AND other.done > 0
        ORDER BY other.id DESC""",
        {"run": run},
    )
    return grouped((cell, Lender(*lender)) for cell, *lender in found)


def rows_done(db: Database, run: int) -> dict[int, int]:
    sql = "SELECT id, done FROM cells WHERE source IN (SELECT id FROM sources WHERE run = ?)"
    return dict(db.execute(sql, [run]).fetchall())


def first_rows(db: Database, cell: int, count: int) -> list[tuple[object, ...]]:
    sql = f"SELECT {_ANSWER} FROM results WHERE cell = ? AND replicate < ? ORDER BY replicate"
    return db.execute(sql, [cell, count]).fetchall()


def borrow(db: Database, offers: Iterable[tuple[CellRecord, list[Lender]]]) -> dict[int, int]:
    """Give each cell the rows that it lacks and its lenders have. Return their number by lending run."""
    counts, counted = defaultdict[int, int](int), set[tuple[int, ...]]()
    completed = defaultdict[int, list[int]](list)
    with transaction(db):
        for cell, lenders in offers:
            for lender in lenders:
                for start, stop in _on_offer(db, lender, missing_ranges(db, cell)):
                    _point(db, cell, lender, start, stop)
                    counts[lender.run] += stop - start
                    if (trials := (cell.source.id, cell.interim, start, stop)) not in counted:
                        counted.add(trials)
                        _copy_census(db, lender.source, *trials)
            if not missing_ranges(db, cell):
                completed[cell.source.id].append(cell.id)
        for source, cells in completed.items():
            store_questions(db, source, cells)
    return dict(counts)


def _on_offer(db: Database, lender: Lender, wanted: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The wanted ranges that the lender computed itself."""
    held = list[tuple[int, int]]()
    for start, stop in db.execute(
        """SELECT chunks.start, chunks.stop FROM row_ranges AS own JOIN chunks ON chunks.cell = own.cell
        WHERE own.cell = ?1 AND holder = ?1 AND chunks.start >= own.start AND chunks.stop <= own.stop
        ORDER BY 1""",
        [lender.cell],
    ):
        held.append((held.pop()[0] if held and held[-1][1] == start else start, stop))
    shared = [(max(start, low), min(stop, high)) for start, stop in held for low, high in wanted]
    return [(start, stop) for start, stop in shared if start < stop and _sound(db, lender, start, stop)]


def _sound(db: Database, lender: Lender, start: int, stop: int) -> bool:
    """An error may not recur. And a cell's estimand must not come from rows that are not taken."""
    failed, answered, estimates = db.execute(
        "SELECT max(status = 'error'), max(status = 'ok'), (SELECT estimand FROM cells WHERE id = :cell) "
        f"FROM computed_results WHERE cell = :cell AND {_WITHIN}",
        {"cell": lender.cell, "start": start, "stop": stop},
    ).fetchone()
    return not failed and bool(answered or not estimates)


def _point(db: Database, cell: CellRecord, lender: Lender, start: int, stop: int) -> None:
    values = {"cell": cell.id, "lender": lender.cell, "start": start, "stop": stop}
    around = "FROM row_ranges WHERE cell = :cell AND start <= :start AND stop >= :stop"
    low, high = db.execute(f"SELECT start, stop {around}", values).fetchone()
    db.execute(f"DELETE {around}", values)
    pieces = [(low, start, cell.id), (start, stop, lender.cell), (stop, high, cell.id)]
    db.conn.executemany(
        "INSERT INTO row_ranges VALUES (?, ?, ?, ?)",
        [(cell.id, *piece) for piece in pieces if piece[0] < piece[1]],
    )
    db.execute(
        """INSERT INTO chunks (cell, start, stop, seconds) SELECT :cell, max(start, :start), min(stop, :stop),
        seconds * (min(stop, :stop) - max(start, :start)) / (stop - start)
        FROM chunks WHERE cell = :lender AND start < :stop AND stop > :start""",
        values,
    )
    about = db.execute("SELECT params, estimand, ratio FROM cells WHERE id = :lender", values).fetchone()
    count_as_done(db, cell.id, stop - start, *about)


def _copy_census(db: Database, lender: int, source: int, interim: int, start: int, stop: int) -> None:
    """A trial's counts are stored once for all methods of a run, so they take little room."""
    table, columns, look = ("trials", _CENSUS, "1")
    if interim:
        table, columns, look = "interim_trials", f"interim, {_CENSUS}", "interim = :interim"
    db.execute(
        f"INSERT OR IGNORE INTO {table} (source, {columns}) SELECT :source, {columns} FROM {table} "
        f"WHERE source = :lender AND {look} AND {_WITHIN}",
        {"source": source, "lender": lender, "interim": interim, "start": start, "stop": stop},
    )
