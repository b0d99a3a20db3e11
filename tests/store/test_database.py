import json
import lzma
import os
import shutil
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import bench
from bench.store import schema
from support import REGISTRY, ROOT, cli, cli_json, query, refusal

FIXTURE = ROOT / "tests" / "store" / "version-1.db"
PAGE = 16384
RUN = ("run", "--methods", "logrank,rmst", "--scenarios", "null", "--reps", 400, "--jobs", 1)


def test_a_run_records_how_it_was_made():
    cli(*RUN, "--seed", 42, "--set", "n=80")
    ((command, seed, versions, finished),) = query("SELECT command, seed, versions, finished FROM runs")
    assert command == "bench " + " ".join(map(str, RUN)) + " --seed 42 --set n=80"
    assert (seed, json.loads(versions)["numpy"], finished is not None) == (42, np.__version__, True)
    assert json.loads(query("SELECT definition FROM sources")[0][0])["n"] == 80
    assert query("SELECT DISTINCT plugin, version FROM methods") == [("survbench", bench.__version__)]
    assert query("SELECT DISTINCT params ->> 'tau' FROM replicates WHERE method = 'rmst'") == [(24,)]
    rates = query("SELECT method, avg(coalesce(p_value <= 0.05, 0)) FROM replicates GROUP BY 1")
    assert query("SELECT method, rejection_rate FROM rejection_rates ORDER BY 1") == rates
    assert [(row["method"], row["rejection_rate"]) for row in cli_json("report")["scenarios"]] == rates


def foreign():
    query("CREATE TABLE runs (id)")


def later():
    cli(*RUN)
    query("PRAGMA user_version = 99")


def truncated():
    cli(*RUN)
    Path("bench.db").write_bytes(Path("bench.db").read_bytes()[:70_000])


def scribbled():
    cli(*RUN)
    content = Path("bench.db").read_bytes()
    Path("bench.db").write_bytes(content[: -3 * PAGE] + b"\xff" * 2 * PAGE + content[-PAGE:])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Path("bench.db").write_text("time,event,arm\n" * 100), "not a survbench database"),
        (lambda: Path("bench.db").write_text("x"), "not a survbench database"),
        (foreign, "not survbench's"),
        (later, "later survbench"),
        (truncated, "damaged"),
        (scribbled, "damaged"),
    ],
)
def test_a_file_that_is_not_ours_damaged_or_too_new_is_left_untouched(make, message):
    make()
    before = Path("bench.db").read_bytes()
    for command in (RUN, ["compare", "gehan"], ["report"], ["resume"], ["export"], ["list", "runs"]):
        assert message in refusal(*command)
    assert Path("bench.db").read_bytes() == before
    assert [path.name for path in Path().iterdir()] == ["bench.db"]


def test_reading_creates_no_database():
    assert "no results in bench.db" in refusal("report")
    assert cli_json("list", "runs") == []
    assert "does not exist" in refusal(*RUN, "--db", "nowhere/bench.db")
    assert not list(Path().iterdir())


def test_any_file_name_works():
    name = "50% #1 ?mode=memory 'é'.db"
    if os.name == "nt":  # which allows no question mark
        name = name.replace("?", "")
    cli(*RUN, "--db", name)
    assert [path.name for path in Path().iterdir()] == [name]


def test_a_version_1_database_opens_whole():
    shutil.copy(FIXTURE, "bench.db")
    counts = dict(
        query(
            "SELECT run, count(*) FROM results JOIN cells ON cells.id = cell JOIN sources ON sources.id = "
            "source GROUP BY 1"
        )
    )
    assert [run["kind"] for run in cli_json("list", "runs")] == ["run", "compare", "reproduce"]
    for run, count in counts.items():
        assert len(cli_json("export", run)) == count
        assert cli_json("report", run)["complete"]
        assert "Run" in cli("show", run).stdout
    assert cli_json("report", 2)["datasets"][0]["z"] == pytest.approx(4.097919105)  # survdiff on gehan
    # Its trials can still be drawn again, which pins the simulator's streams.
    for scenario, stored in query(
        "SELECT scenario, z FROM replicates WHERE run = 1 AND method = 'logrank' AND replicate = 3"
    ):
        assert bench.compare(bench.replicate(scenario, 3, run=1), "logrank").z[0] == pytest.approx(
            stored, abs=1e-9
        )


def test_a_version_2_database_opens_whole():
    shutil.copy(FIXTURE.with_name("version-2.db"), "bench.db")
    assert [run["kind"] for run in cli_json("list", "runs")] == ["run", "compare"]
    assert query("SELECT look, events, count(*) FROM looks GROUP BY 1, 2") == [
        (look, events, 2 * 2 * 10) for look, events in enumerate((12, 18, 24), 1)
    ]
    assert sum(len(cli_json("export", run)) for run in (1, 2)) == 3 * 2 * 2 * 10 + 2
    assert all(cli_json("report", run)["complete"] for run in (1, 2))
    assert cli_json("report", 2)["datasets"][0]["z"] == pytest.approx(4.097919105)  # survdiff on gehan
    # The looks can still be drawn again: a method that is added sees the trials of the stored ones.
    cli("run", "--extend", 1, "--methods", "fh:rho=0:gamma=0", "--jobs", 1)
    stored, added = (
        [
            z
            for (z,) in query(
                f"SELECT z FROM looks WHERE method = '{spec}' ORDER BY scenario, replicate, look"
            )
        ]
        for spec in ("logrank", "fh:rho=0:gamma=0")
    )
    assert added == pytest.approx(stored, abs=1e-9)


@pytest.mark.parametrize(
    ("version", "file"), [(1, "store/version-1.db"), (2, "store/version-2.db"), (3, "release/57fcd17.db.xz")]
)
def test_migrating_changes_no_row_of_a_table_or_view(version, file):
    content = (ROOT / "tests" / file).read_bytes()
    Path("bench.db").write_bytes(lzma.decompress(content) if file.endswith(".xz") else content)
    query("CREATE VIEW users_own AS SELECT cell, count(*) AS counted FROM results GROUP BY 1")
    selects = [
        f"SELECT {', '.join(column[1] for column in query(f'PRAGMA table_info({name})'))} FROM {name}"
        for (name,) in query("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    ]
    before = [Counter(query(each)) for each in selects]
    assert query("PRAGMA user_version") == [(version,)]
    assert sum(map(bool, before)) >= 12
    cli("list", "runs")
    assert query("PRAGMA user_version") == [(len(schema.MIGRATIONS),)]
    assert [each for each, rows in zip(selects, before) if Counter(query(each)) != rows] == []
    assert query("SELECT sql FROM sqlite_master WHERE name = 'users_own' AND sql LIKE '%computed%'") == []
    assert query("SELECT count(identity) FROM cells") == [(0,)]  # so that none of their rows is reused


def test_a_method_that_format_1_stored_twice_opens_once():
    shutil.copy(FIXTURE, "whole.db")
    shutil.copy(FIXTURE, "bench.db")
    with closing(sqlite3.connect("bench.db")) as db:  # an earlier duplicate, with fewer rows
        db.executescript("""
            INSERT INTO methods SELECT 0, run, spec, name, role, plugin, version, code_hash, caveat
                FROM methods WHERE id = 1;
            INSERT INTO cells (id, source, method, params, ratio, done)
                SELECT -id, source, 0, params, ratio, 1 FROM cells WHERE method = 1;
            INSERT INTO results (cell, replicate, status) SELECT id, 0, 'ok' FROM cells WHERE id < 0""")
    for command in ("report", "export"):
        assert cli_json(command, 1) == cli_json(command, 1, "--db", "whole.db")
    assert query("SELECT count(*) FROM results") == query("SELECT count(*) FROM results", "whole.db")


def test_a_migration_is_applied_whole_or_not_at_all():
    def add_column(db):
        db.table("runs").add_column("remark", str)

    def fail(db):
        raise sqlite3.OperationalError("no such thing")

    shutil.copy(FIXTURE, "bench.db")
    schema.MIGRATIONS.extend([add_column, fail])
    try:
        refusal("report")
        assert query("PRAGMA user_version") == [(1,)]
        schema.MIGRATIONS[-1] = lambda db: None
        assert len(cli_json("list", "runs")) == 3
        with closing(sqlite3.connect("bench.db")) as db:
            assert db.execute("SELECT remark FROM runs").fetchall() == [(None,)] * 3
    finally:
        del schema.MIGRATIONS[-2:]


def test_a_format_1_run_warns_of_the_same_tests_as_a_new_one():
    Path("bench.db").write_bytes(FIXTURE.read_bytes())
    for run in (1, 3):
        for row in cli_json("report", run)["scenarios"]:
            current = REGISTRY.specs(row["method"])[0].caveat
            assert ("never better" in (row["caveat"] or "")) == ("never better" in current)
