"""Real processes, really killed."""

import contextlib
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
import tomli_w

import bench
from bench.engine.workers import pool
from support import BENCH, DESIGN, cli, cli_json, process, query, refusal, stored_rows
from support.plugins import plugin
from support.systems import needs_posix

RUN = [
    "run",
    "--methods",
    "logrank,gpc:resamples=300",
    "--scenarios",
    "null,interval-censored",
    "--datasets",
    "gehan",
    "--reps",
    "2500",
]
TOTAL = 2 * 2 * 2500 + 2


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    db = tmp_path_factory.mktemp("unbroken") / "bench.db"
    cli(*RUN, "--jobs", 1, "--db", db)
    return stored_rows(db)


def start(*arguments):
    return subprocess.Popen(
        [*BENCH, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )


def wait_for(running, results):
    while running.poll() is None:
        with contextlib.suppress(sqlite3.OperationalError, IndexError):
            if Path("bench.db").exists() and query("SELECT done FROM run_status")[0][0] >= results:
                return
        time.sleep(0.01)
    raise AssertionError(f"The run ended first: {running.stderr.read()}")


def workers(running):
    return [
        int(pid)
        for task in Path(f"/proc/{running.pid}/task").iterdir()
        for pid in (task / "children").read_text().split()
    ]


@pytest.mark.parametrize(
    "kills",
    [
        [("SIGKILL", 1), ("SIGINT", 2), ("SIGKILL", 2)],
        [("SIGINT", 2), ("SIGKILL", 1), ("SIGINT", 1)],
    ],
)
@needs_posix("signals to another process")
def test_a_run_killed_three_times_resumes_to_the_same_rows(unbroken, kills):
    steps = ((RUN, 0), (["resume"], TOTAL // 6), (["resume"], TOTAL // 2))
    for (name, jobs), (arguments, moment) in zip(kills, steps):
        running = start(*arguments, "--jobs", jobs)
        wait_for(running, moment)
        running.send_signal(sent := signal.Signals[name])
        # The pipe closes only when the workers have gone too.
        said = running.communicate(timeout=60)[1]
        assert "Traceback" not in said
        assert running.returncode == (130 if sent == signal.SIGINT else -sent)
        assert moment <= query("SELECT count(*) FROM results")[0][0] < TOTAL
    assert cli_json("report")["complete"] is False
    for command in (["report"], ["list", "runs"], ["show", "1"], ["export"], ["report", "--format", "csv"]):
        assert "UNFINISHED" in cli(*command).output
    assert query("SELECT DISTINCT complete FROM replicates") == [(0,)]
    assert cli_json("resume", "--jobs", 1)["complete"] is True
    assert stored_rows() == unbroken


def test_ctrl_c_while_a_worker_is_being_started_leaves_a_run_to_resume(monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        unstarted = SimpleNamespace(Thread=lambda **_: mock.Mock(wraps=threading.Thread(), start=interrupt))
        patch.setattr(pool, "threading", unstarted)
        with pytest.raises(KeyboardInterrupt):
            bench.run(methods="logrank", scenarios="null", reps=50, jobs=2, db="bench.db")
    assert cli_json("resume", "--jobs", 1)["complete"] is True


CTRL_C_IN_A_FINALISER = """
import signal
from bench.engine.workers.executors import InProcess

class Resource:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

executor = InProcess()
executor.submit(lambda: bool(Resource()))
try:
    executor.collect()
except KeyboardInterrupt:
    print("stopped")
"""


def test_ctrl_c_inside_a_finaliser_stops_the_job_quietly():
    done = subprocess.run(
        [sys.executable, "-c", CTRL_C_IN_A_FINALISER], capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == ("stopped\n", "")


@pytest.mark.skipif(
    not Path(f"/proc/{os.getpid()}/task/{os.getpid()}/children").exists(), reason="needs Linux's process list"
)
def test_a_worker_killed_from_outside_costs_nothing(unbroken):
    running = start(*RUN, "--jobs", 2)
    wait_for(running, TOTAL // 5)
    os.kill(workers(running)[0], signal.SIGKILL)
    running.communicate(timeout=120)
    assert running.returncode == 0
    assert stored_rows() == unbroken


@needs_posix("a limit on the size of files")
def test_a_full_disk_keeps_what_was_stored(unbroken):
    import resource

    # A limit on file size fails a write just as a full disk does.
    stopped = process(
        *RUN, "--jobs", 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (900_000, 900_000))
    )
    assert stopped.returncode == 2
    assert "disk may be full" in stopped.stderr
    assert "bench resume 1" in stopped.stderr
    assert 0 < query("SELECT count(*) FROM results")[0][0] < TOTAL
    cli("resume", "--jobs", 1)
    assert stored_rows() == unbroken


def test_two_runs_share_a_database_while_a_reader_looks(unbroken):
    both = [start(*RUN, "--jobs", 1) for _ in range(2)]
    wait_for(both[0], 100)
    assert cli_json("report", 1)["done"] >= 100
    assert [each.communicate(timeout=120) and each.returncode for each in both] == [0, 0]
    assert stored_rows(run=1) == stored_rows(run=2) == unbroken


def unfinished():
    Path("design.toml").write_text(tomli_w.dumps(DESIGN))
    Path("trial.csv").write_text("time,event,arm\n1,1,0\n2,1,1\n")
    cli(
        "run",
        "--methods",
        "mine",
        "--plugin",
        plugin("return Result(z=1.0)"),
        "--scenarios",
        "design.toml",
        "--datasets",
        "trial.csv",
        "--reps",
        5,
    )
    query("UPDATE sources SET reps = 9 WHERE kind = 'scenario'")
    query("UPDATE cells SET reps = (SELECT reps FROM sources WHERE id = source)")


def test_resume_finds_the_plugin_file_and_needs_no_scenario_file():
    unfinished()
    Path("design.toml").unlink()
    assert cli_json("resume")["scenarios"][0]["valid"] == 9


def test_resume_refuses_changed_scenarios_code_and_data():
    unfinished()
    Path("design.toml").write_text(tomli_w.dumps(DESIGN | {"n": 602}))
    assert "design.toml) has changed" in refusal("resume")
    Path("design.toml").write_text("# only a comment is new\n" + tomli_w.dumps(DESIGN))
    Path("trial.csv").write_text("time,event,arm\n1,1,1\n2,1,0\n")
    assert "trial.csv) has changed" in refusal("run", "--extend", 1, "--methods", "logrank")
    plugin("return Result(z=2.0)")
    assert "has changed or is missing" in refusal("resume")
    assert "The code of mine" in refusal("resume", "--plugin", "mine.py")
    assert query("SELECT count(*) FROM results") == [(6,)]
