"""Every kind of run, killed at every step, is unfinished in every output and resumes to the unbroken run."""

import contextlib
import sqlite3
from pathlib import Path

import pytest
import tomli_w

import bench
from bench.store import chunks, writer
from support import cli, cli_json, query, refusal, stored_rows

SMALL = {"n": 60, "control": {"median": 12}, "treatment": {"hazard_ratio": 0.5}}
LOOKS = SMALL | {"analysis": {"events": 40}, "interim": {"shares": [0.5]}}
SIZE = "size -s small.toml --reps 200"
COMMANDS = {
    "plain": "run -s small.toml,null:n=20 -m logrank,gehan --reps 20",
    "real trials": "run -d gehan,veteran -m logrank,rmst",
    "suite": "run -m logrank --tolerance 3",
    "choose": "choose -s small.toml -m logrank --reps 100 --tolerance 3",
    "size": "size -s looks.toml -m logrank,logrank:margin=1.3 --reps 200",  # the second gets no trials
    "reproduce": "reproduce study.toml --reps 5",
}
STUDY = """
title = "Small"
citation = "None"
reps = 5
methods = { log-rank = "logrank" }
[[tables]]
title = "Power"
scenarios = ["small.toml"]
methods = ["log-rank"]
published = { small = [70] }
"""


@pytest.fixture(autouse=True)
def small_runs(scratch, monkeypatch):
    Path("small.toml").write_text(tomli_w.dumps(SMALL))
    Path("looks.toml").write_text(tomli_w.dumps(LOOKS))
    Path("flat.toml").write_text(tomli_w.dumps({"n": 60, "control": {"median": 12}}))
    Path("study.toml").write_text(STUDY)
    monkeypatch.setattr("bench.commands.run.default_suite", lambda registry: ["small.toml", "flat.toml"])


def left_by_kills(monkeypatch, command):
    """Run it whole, and copy the database after each write: that is what a kill at that moment leaves.

    Of the chunks within a step only the last is kept, and the very first of the run.
    """
    copies = []

    def copying(transaction, is_chunk):
        @contextlib.contextmanager
        def then_copy(db):
            with transaction(db):
                yield
            if is_chunk and copies[-1][1] and sum(each[1] for each in copies) > 1:
                copies.pop()
            copies.append((f"killed-{len(copies)}.db", is_chunk))
            with contextlib.closing(sqlite3.connect(copies[-1][0])) as copy:
                db.conn.backup(copy)

        return then_copy

    with monkeypatch.context() as patch:
        for module in (writer, chunks):
            patch.setattr(module, "transaction", copying(module.transaction, module is chunks))
        printed = cli(*command.split(), "--jobs", 1).stdout
    return printed, [name for name, _ in copies]


@pytest.mark.parametrize("kind", COMMANDS)
def test_a_run_killed_at_any_step_is_unfinished_and_resumes_to_the_same_output(monkeypatch, kind):
    printed, copies = left_by_kills(monkeypatch, COMMANDS[kind])
    whole, rows = cli_json("report"), stored_rows()
    has_steps, between_steps = kind in ("suite", "choose", "size"), 0
    for db in copies[:-1]:
        ((done, planned, complete),) = query("SELECT done, planned, complete FROM run_status", db)
        between_steps += done == planned
        assert complete == (done == planned and not has_steps)
        if done == planned and not complete:
            killed = cli_json("report", "--db", db)
            assert (killed["complete"], killed["ranking"], killed["recommendation"]) == (False, [], None)
            assert "UNFINISHED" in cli("list", "runs", "--db", db).stdout
        assert cli("resume", "--db", db, "--jobs", 1).stdout == printed
        assert stored_rows(db) == rows
        if done == planned:
            assert cli_json("report", "--db", db) == whole
    assert whole["complete"]
    assert between_steps >= (3 if has_steps else 1)


def test_a_resumed_size_is_given_in_every_format(monkeypatch):
    _, copies = left_by_kills(monkeypatch, SIZE)
    Path("small.toml").unlink()  # the database has its content
    sizes = bench.report(table="sizes")
    assert sizes.patients.notna().all()
    assert bench.resume(db=copies[0], jobs=1).equals(sizes)
    assert "patients_low" in cli("resume", "--db", copies[1], "--jobs", 1, "--format", "csv").stdout


def test_a_size_that_an_earlier_release_left_unfinished_says_how_to_get_it(monkeypatch):
    _, (first, *_) = left_by_kills(monkeypatch, SIZE)
    query("UPDATE runs SET request = NULL", first)
    assert "Start it again: bench" in refusal("resume", "--db", first, "--jobs", 1)


@pytest.mark.parametrize("more", ["--reps 9000", "--methods rmst"])
def test_a_size_is_not_extended_by_rows_that_it_would_not_show(more):
    cli(*SIZE.split(), "--jobs", 1)
    before = stored_rows()
    assert "Run `bench size` again" in refusal("run", "--extend", 1, *more.split())
    assert stored_rows() == before


@pytest.mark.parametrize("sources", ["-d colon", "-d colon -s small.toml --reps 2"])
def test_extending_by_all_enters_the_specs_of_a_new_run(monkeypatch, sources):
    monkeypatch.setattr("bench.engine.runner.finish", lambda *given: None)  # the plan is what matters
    cli("run", "-m", "all", *sources.split(), "--jobs", 1, "--db", "new.db")
    cli("run", "-m", "logrank", *sources.split(), "--jobs", 1)
    cli("run", "--extend", 1, "-m", "all", "--jobs", 1)
    planned = """SELECT sources.name, spec, cells.reps FROM cells JOIN sources ON sources.id = source
        JOIN methods ON methods.id = method ORDER BY 1, 2"""
    assert query(planned) == query(planned, "new.db")
    assert any("adjusted" in spec for _, spec, _ in query(planned))
