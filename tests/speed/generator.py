"""A numpy generator's cost in a run against a plain loop: `python tests/speed/generator.py [REPS]`."""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bench

METHODS, PATIENTS = "logrank,rmst", 200
LIKE_IT = {
    "n": PATIENTS,
    "control": {"median": 12},
    "treatment": {"hazard_ratio": 0.6},
    "dropout": {"median": 30},
}


def _columns(rng, n, ratio):
    arm = np.arange(n) % 2
    death, dropout = rng.exponential(12 / np.log(2) / ratio**arm), rng.exponential(30 / np.log(2), n)
    return {"time": np.minimum(death, dropout), "event": death <= dropout, "arm": arm}


def as_trial(rng, *, n: int = PATIENTS, ratio: float = 0.6):
    return bench.Trial(**_columns(rng, n, ratio))


def as_frame(rng, *, n: int = PATIENTS, ratio: float = 0.6):
    return pd.DataFrame(_columns(rng, n, ratio))


def _cpu():
    return sum(os.times()[:4])


def _run(scenario, reps):
    """The CPU time of `reps` further replicates, with that of the workers. Starting up cancels out."""
    seconds = []
    for count in (10, 10 + reps):
        with tempfile.TemporaryDirectory() as scratch:
            start = _cpu()
            bench.run(METHODS, scenario, reps=count, jobs=1, db=Path(scratch, "bench.db"))
            seconds.append(_cpu() - start)
    return seconds[1] - seconds[0]


def _loop(function, reps):
    start = time.process_time()
    for replicate in range(reps):
        function(np.random.default_rng(replicate))
    return time.process_time() - start


def ratio(function=as_trial, reps=60_000, rounds=3):
    """A run over the loop plus the tests, whose cost is that of a run on a like scenario: the median."""
    _run(LIKE_IT, 10)
    return statistics.median(
        _run(function, reps) / (_loop(function, reps) + _run(LIKE_IT, reps)) for _ in range(rounds)
    )


if __name__ == "__main__":
    for each in (as_trial, as_frame):
        print(f"{each.__name__}: {ratio(each, *map(int, sys.argv[1:])):.2f} times a plain loop and the tests")
