"""Recording runs and what they are to compute. Each public function is one transaction."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from sqlite_utils import Database

from ..support.files import readable
from .database import transaction

Row = Mapping[str, Any]
CellPlan = Iterable[tuple[str, str, str, Mapping[str, Any]]]
"""For each cell: its source's kind and name, the spec, and the spec's parameters."""
_ONE_IN = "coalesce(json_extract(methods.traits, '$.one_in'), 1)"
_FEWEST_TRIALS = 5
"""Of a source, for a test however slow."""


class Wanted(NamedTuple):
    """A method's total of replicates in a scenario, and the first of them that count from now on."""

    reps: int
    held_out: int | None
    params: Row


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _storable(value: Any) -> Any:
    if isinstance(value, dict):
        return json.dumps(value, default=str)
    return readable(value) if isinstance(value, str) else value


def insert(db: Database, table: str, row: Row) -> int:
    values = {key: _storable(value) for key, value in row.items()}
    sql = f"INSERT INTO {table} ({', '.join(values)}) VALUES ({', '.join('?' * len(values))})"
    return db.conn.execute(sql, list(values.values())).lastrowid or 0


def _add(db: Database, run: int, sources: Sequence[Row], methods: Sequence[Row], cells: CellPlan) -> None:
    for source in sources:
        insert(db, "sources", {"run": run, **source})
    for method in methods:
        insert(db, "methods", {"run": run, **method})
    # A method that joins later gets the replicates that all have, and not those of the leaders.
    found = db.execute(
        f"""SELECT id, kind, name, coalesce((SELECT min(cells.reps) FROM cells JOIN methods
            ON methods.id = method WHERE source = sources.id AND {_ONE_IN} = 1), reps), definition
        FROM sources WHERE run = ?""",
        [run],
    )
    stored = {
        (kind, name): (id, reps, _interim_looks(definition)) for id, kind, name, reps, definition in found
    }
    found = db.execute(f"SELECT spec, id, {_ONE_IN} FROM methods WHERE run = ?", [run])
    known = {spec: (id, one_in) for spec, id, one_in in found}
    for kind, name, spec, params in cells:
        source_id, reps, looks = stored[kind, readable(name)]
        method_id, one_in = known[readable(spec)]
        cell = {"source": source_id, "method": method_id, "params": dict(params), "ratio": 0, "done": 0}
        for interim in range(looks + 1):
            insert(db, "cells", {**cell, "interim": interim, "reps": _rationed(reps, one_in)})


def _rationed(reps: int, one_in: int) -> int:
    return max(math.ceil(reps / one_in), min(reps, _FEWEST_TRIALS))


@lru_cache(maxsize=1024)
def _interim_looks(definition: str) -> int:
    interim = json.loads(definition).get("interim", {})
    return max(len(interim.get(key, ())) for key in ("shares", "events", "times"))


def create_run(
    db: Database, run: Row, sources: Sequence[Row], methods: Sequence[Row], cells: CellPlan
) -> int:
    with transaction(db):
        number = insert(db, "runs", {**run, "started": _now()})
        _add(db, number, sources, methods, cells)
    return number


def extend_run(
    db: Database,
    run: int,
    known: int,
    command: str,
    reps: int | None,
    files: Row,
    methods: Sequence[Row],
    cells: CellPlan,
) -> bool:
    """Do nothing and return False if the run has other than `known` methods: it was extended meanwhile."""
    with transaction(db):
        if db.execute("SELECT count(*) FROM methods WHERE run = ?", [run]).fetchone()[0] != known:
            return False
        db.execute(
            "UPDATE runs SET command = command || char(10) || ?, plugin_files = ?, finished = NULL WHERE id "
            "= ?",
            [readable(command), json.dumps(files), run],
        )
        if reps is not None:
            raised = "SELECT id FROM sources WHERE run = ? AND kind != 'dataset' AND purpose != 'search'"
            db.execute(f"UPDATE sources SET reps = max(reps, ?) WHERE id IN ({raised})", [reps, run])
            rations = db.execute(f"SELECT id, {_ONE_IN} FROM methods WHERE run = ?", [run]).fetchall()
            for method, one_in in rations:
                db.execute(
                    f"UPDATE cells SET reps = max(reps, ?) WHERE method = ? AND source IN ({raised})",
                    [_rationed(reps, one_in), method, run],
                )
        _add(db, run, [], methods, cells)
    return True


def plan_more(
    db: Database,
    run: int,
    sources: Sequence[Row],
    cells: Mapping[tuple[str, str], Wanted],
    levels: Mapping[str, float],
) -> None:
    """Add scenarios, ask for replicates by scenario and spec, and give tests a stricter level."""
    with transaction(db):
        db.execute("UPDATE runs SET finished = NULL WHERE id = ?", [run])
        names = {name for (name,) in db.execute("SELECT name FROM sources WHERE run = ?", [run])}
        _add(db, run, [each for each in sources if each["name"] not in names], [], ())
        own = """source = (SELECT id FROM sources WHERE run = :run AND kind = 'scenario' AND name = :name)
            AND method = (SELECT id FROM methods WHERE run = :run AND spec = :spec)"""
        for (name, spec), (reps, held_out, params) in cells.items():
            values = {"run": run, "name": name, "spec": spec, "reps": reps, "held_out": held_out}
            if not db.execute(f"SELECT 1 FROM cells WHERE {own}", values).fetchone():
                _add(db, run, [], [], [("scenario", name, spec, params)])
                db.execute(f"UPDATE cells SET reps = 0 WHERE {own}", values)
            db.execute(
                "UPDATE cells SET reps = max(reps, :reps), held_out = coalesce(:held_out, held_out) "
                f"WHERE {own}",
                values,
            )
        for spec, level in levels.items():
            db.execute("UPDATE methods SET stricter_alpha = ? WHERE run = ? AND spec = ?", [level, run, spec])
        db.execute(
            "UPDATE sources SET reps = coalesce((SELECT max(reps) FROM cells WHERE source = sources.id), "
            "reps) WHERE run = ?",
            [run],
        )


def store_sizes(db: Database, run: int, sizes: Row) -> None:
    with transaction(db):
        db.execute("UPDATE runs SET sizes = ? WHERE id = ?", [json.dumps(sizes), run])


def mark_unsettled(db: Database, run: int) -> None:
    with transaction(db):
        db.execute("UPDATE runs SET settled = 0, finished = NULL WHERE id = ?", [run])


def mark_finished(db: Database, run: int) -> None:
    """Unless another process has asked for more rows meanwhile."""
    with transaction(db):
        db.execute(
            "UPDATE runs SET settled = 1, finished = coalesce(finished, ?1) WHERE id = ?2 "
            "AND (SELECT done = planned FROM run_status WHERE run = ?2)",
            [_now(), run],
        )
