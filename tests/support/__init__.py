"""Helpers that several test modules share."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from click.testing import CliRunner

from bench import Chunk, Trial, read_trial
from bench.cli import cli as root_command
from bench.engine.evaluate import Context, evaluate
from bench.engine.rows import NUMBER_COLUMNS
from bench.plugin.registry import Registry
from bench.simulation.scenario import Scenario
from bench.store.settings import Settings

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "tests" / "reference"
SCENARIOS = ROOT / "tests" / "scenarios"
BENCH = [sys.executable, "-m", "bench"]
REGISTRY = Registry()

DESIGN = {
    "n": 600,
    "control": {"distribution": "exponential", "median": 12},
    "treatment": {"hazard_ratio": [1.0, 0.7], "breaks": [6]},
    "accrual": {"duration": 6},
    "dropout": {"median": 120},
    "analysis": {"events": 450},
}


@cache
def trial_named(name):
    return read_trial(REFERENCE / "data" / f"{name}.csv" if name.startswith("sim-") else name)


def rows_of(spec, chunk, horizon=None, truth=None, **settings):
    return evaluate(REGISTRY.specs(spec)[0], chunk, Context(Settings(**settings), horizon, truth))


def answer(spec, trial, horizon=None, seed=1, **settings):
    """One method's row on one trial, with attributes for its fields."""
    rows = rows_of(
        spec, Chunk.of([trial_named(trial) if isinstance(trial, str) else trial], seed), horizon, **settings
    )
    return SimpleNamespace(
        **{name: rows[name][0] for name in (*NUMBER_COLUMNS, "status", "note")},
        details=json.loads(rows["details"][0] or "{}"),
        params=rows.params | json.loads(rows["params"][0] or "{}"),
    )


def scenario(**table):
    return Scenario.of("test", {"n": 200, "control": {"median": 12}, **table})


def random_trial(seed, n=40, ties=False, strata=0):
    rng = np.random.default_rng(seed)
    arm = np.arange(n) % 2
    death, dropout = rng.exponential(10 + 4 * arm), rng.uniform(2, 30, n)
    time = np.minimum(death, dropout)
    return Trial(
        np.ceil(time) if ties else time,
        death <= dropout,
        arm,
        rng.integers(strata, size=n) if strata else None,
    )


def random_intervals(seed, n=40, exact=0.2, strata=0):
    rng = np.random.default_rng(seed)
    arm = np.arange(n) % 2
    time = rng.exponential(10 + 4 * arm)
    visits = np.column_stack([np.zeros(n), rng.integers(1, 7, (n, 6)).cumsum(axis=1), np.full(n, np.inf)])
    after = (visits < time[:, None]).sum(axis=1)
    left, right = visits[np.arange(n), after - 1], visits[np.arange(n), after]
    died = (rng.random(n) < exact) & np.isfinite(right)
    left, right = np.where(died, np.ceil(time), left), np.where(died, np.ceil(time), right)
    return Trial(left=left, right=right, arm=arm, stratum=rng.integers(strata, size=n) if strata else None)


def part(trial, wanted):
    return Trial(**{name: values[wanted] for name, values in trial.columns().items() if name != "stratum"})


def cli(*arguments, code=0):
    """Run the command line in this process."""
    result = CliRunner().invoke(root_command, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.stderr
    return result


def cli_json(*arguments):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads(cli(*arguments, "--format", "json").stdout, parse_constant=refuse)


def refusal(*arguments):
    return cli(*arguments, code=2).stderr


def process(*arguments, **options):
    """Run the command line as a process of its own."""
    return subprocess.run(
        [*BENCH, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )


def query(sql, db="bench.db"):
    with closing(sqlite3.connect(db, timeout=60)) as connection, connection:
        return connection.execute(sql).fetchall()


def stored_rows(db="bench.db", run=1):
    """Everything a run computed, in a form that does not depend on row ids."""
    columns = (
        "status, note, z, statistic, p_value, estimate, se, ci_low, ci_high, params, data_params, details"
    )
    return [
        query(
            f"SELECT scenario, method, replicate, true_value, {columns} FROM replicates WHERE run = {run} "
            "ORDER BY 1, 2, 3",
            db,
        ),
        query(f"SELECT dataset, method, {columns} FROM dataset_results WHERE run = {run} ORDER BY 1, 2", db),
        query(
            "SELECT name, replicate, patients, events, cut, short FROM trials JOIN sources ON id = source "
            f"WHERE run = {run} ORDER BY 1, 2",
            db,
        ),
    ]
