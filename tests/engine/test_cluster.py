"""A real Dask cluster on loopback, whose scheduler and workers are processes that the tests can kill."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from bench.engine.provenance import versions
from support import BENCH, cli, query, refusal, stored_rows
from support.plugins import LOOKS, SPIN, at_replicates, failures, looks, plugin

pytest.importorskip("distributed")


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes, file = folder, [], folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", file)
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.add_worker()

    def start(self, program, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments, *local]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def add_worker(self):
        self.worker = self.start("worker", self.address, "--nthreads", "1", "--no-nanny")

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.close()


def test_a_cluster_blames_only_the_trials_at_fault_and_refuses_other_code(cluster, monkeypatch):
    Path("helper.py").write_text("Z = 1")
    body = "if chosen(trial, 2): os._exit(7)\nif chosen(trial, 17): spin()\nreturn Result(z=helper.Z)"
    plugin(body, top="import helper\n" + SPIN + at_replicates("null:n=20", 2, 17))
    run = ("run", "-m", "logrank,mine", "--plugin", "mine.py", "-s", "null:n=20", "--reps", 24)
    cli(*run, "--scheduler", cluster.address, "--timeout", 1)
    assert failures() == [
        ("mine", 2, "killed its worker process (exit code 7)"),
        ("mine", 17, "timed out: it took more than 1 s (--timeout)"),
    ]
    Path("helper.py").write_text("Z = 22")  # the worker outlives the run, but must not keep its modules
    cli(*run[:-1], 1, "--scheduler", cluster.address)
    assert query("SELECT z FROM replicates WHERE run = 2 AND method = 'mine'") == [(22,)]
    monkeypatch.setitem(versions(), "survbench", "0.0.1")
    assert "instead of 0.0.1" in refusal(*run, "--scheduler", cluster.address)
    assert query("SELECT count(*) FROM runs") == [(2,)]


def test_a_run_outlives_its_workers_and_then_its_scheduler_with_the_rows_of_a_local_one(cluster):
    Path("looks.toml").write_text(LOOKS)
    body = (
        f"time.sleep(0.02 * os.path.exists({str(Path('slow').resolve())!r})); return Result(z=rng.normal())"
    )
    plugin(body, signature="trial, rng")
    run = [
        "run",
        "-m",
        "logrank,v1:resamples=19,mine",
        "--plugin",
        "mine.py",
        "-s",
        "looks.toml",
        "-d",
        "gehan",
    ]
    run += ["--reps", "400"]
    cli(*run, "--jobs", 1, "--db", "local.db")

    def done():
        started = Path("bench.db").exists() and query("SELECT 1 FROM sqlite_master WHERE name = 'cells'")
        return query("SELECT total(done) FROM cells")[0][0] if started else 0

    Path("slow").touch()
    with Path("said").open("w") as said:
        running = subprocess.Popen([*BENCH, *run, "--scheduler", cluster.address], stderr=said)
    try:
        until(lambda: done() > 80)
        Path("mine.py").rename("away")  # the worker that takes over must get the plugin from the client
        Path("said").write_text("")
        cluster.worker.kill()
        until(lambda: "has no workers" in Path("said").read_text())
        before = done()
        cluster.add_worker()
        until(lambda: done() > before)
        cluster.scheduler.kill()
        assert running.wait(120) == 2
    finally:
        running.kill()
    said = Path("said").read_text()
    assert "Traceback" not in said
    assert f"The Dask scheduler at {cluster.address} was lost" in said
    assert "bench resume 1" in said
    Path("slow").unlink()
    Path("away").rename("mine.py")
    cli("resume", "--jobs", 1)
    assert (stored_rows(), looks()) == (stored_rows("local.db"), looks("local.db"))


def test_an_address_without_a_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr("bench.engine.workers.cluster._PATIENCE", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        assert "No Dask scheduler answers" in refusal(
            "run", "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        )
