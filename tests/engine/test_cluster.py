"""A real Dask cluster on loopback."""

import contextlib
import os
import signal
import socket
import sqlite3
import subprocess
import time
from pathlib import Path

import pytest

from bench.engine.provenance import versions
from support import BENCH, cli, query, refusal, stored_rows
from support.plugins import plugin

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "silence_logs": 50,
    }
    with (
        distributed.LocalCluster(**options) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield local.scheduler_address, client


def test_a_cluster_that_loses_a_worker_gives_the_rows_of_a_local_run(cluster, monkeypatch):
    address, client = cluster
    file = plugin(
        "time.sleep(0.003); return Result(z=logrank_z(trial) + rng.normal())", signature="trial, rng"
    )
    run = [
        "run",
        "--methods",
        "logrank,v1:resamples=50,mine",
        "--plugin",
        file,
        "--scenarios",
        "delayed:n=80",
        "--datasets",
        "gehan",
        "--reps",
        "2000",
    ]
    cli(*run, "--jobs", 2, "--db", "local.db")
    victim = next(iter(client.run(os.getpid).values()))
    running, done = subprocess.Popen([*BENCH, *run, "--scheduler", address], stdout=subprocess.DEVNULL), 0
    while done < 100 and running.poll() is None:
        time.sleep(0.02)
        with contextlib.suppress(sqlite3.OperationalError, IndexError):
            done = query("SELECT done FROM run_status")[0][0] if Path("bench.db").exists() else 0
    Path(file).unlink()  # the worker that takes over must get the plugin from the client
    os.kill(victim, signal.SIGKILL)
    assert 100 <= done < 6000
    assert running.wait(180) == 0
    assert stored_rows() == stored_rows("local.db")

    monkeypatch.setitem(versions(), "survbench", "0.0.1")
    assert "instead of 0.0.1" in refusal(
        "run", "--methods", "logrank", "--scenarios", "null", "--scheduler", address
    )
    assert query("SELECT count(*) FROM runs") == [(1,)]


def test_an_address_without_a_scheduler_is_refused():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        assert "No Dask scheduler answers" in refusal(
            "run", "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        )
