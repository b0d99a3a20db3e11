"""An R plugin's cost against the same calls in a plain R loop: `python tests/speed/r_plugin.py [REPS]`."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import bench

PLUGIN = Path(__file__).resolve().with_suffix(".R")
SCENARIO, SPEC = "delayed-large", "r-peto:rho=1"


def _seconds(*command):
    """The wall time of a whole process, which shares one core with its children."""
    core = [min(os.sched_getaffinity(0))]
    start = time.perf_counter()
    subprocess.run(
        list(map(str, command)),
        check=True,
        capture_output=True,
        preexec_fn=lambda: os.sched_setaffinity(0, core),
    )
    return time.perf_counter() - start


def _write_trials(path, reps):
    trials = [trial for _, trial in bench.simulate(SCENARIO, reps=reps).groupby("replicate")]
    (patients,) = {len(trial) for trial in trials}
    with path.open("wb") as file:
        file.write(np.array([reps, patients], np.int32).tobytes())
        for trial in trials:
            for name, kind in (("time", float), ("event", np.int32), ("arm", np.int32)):
                file.write(trial[name].to_numpy(kind).tobytes())


def ratio(reps=10_000, rounds=3):
    """`bench run --jobs 1`, which also simulates and stores, over the loop: the median of turns about."""
    with tempfile.TemporaryDirectory() as scratch:
        trials, looped, db = (Path(scratch, name) for name in ("trials", "z", "bench.db"))
        _write_trials(trials, reps)
        run = [sys.executable, "-m", "bench", "run", "--plugin", PLUGIN, "--methods", SPEC]
        run += ["--scenarios", SCENARIO, "--jobs", 1, "--fresh", "--db", db, "--reps"]
        _seconds(*run, 10)
        ratios = [_seconds(*run, reps) / _seconds("Rscript", PLUGIN, trials, looped) for _ in range(rounds)]
        assert np.array_equal(bench.export(db=db).z, np.fromfile(looped)), "the two did different work"
    return statistics.median(ratios)


if __name__ == "__main__":
    print(f"{ratio(*map(int, sys.argv[1:])):.2f} times a plain R loop")
