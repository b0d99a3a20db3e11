"""What a subsample costs beside a simulated trial of its size, and the memory that many trials take."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TESTS = "logrank,fh:rho=1:gamma=0,fh:rho=0:gamma=1,rmst,km-z"
TRIALS, DRAWS = 304, 100


def _design(patients):
    from bench.plugin.lookup.scenarios import select_scenarios
    from bench.plugin.registry import Registry

    return select_scenarios(Registry(), f"delayed:n={patients}")[0]


def _seconds(source):
    """Processor time to draw a trial."""
    began = time.process_time()
    chunk = source.simulate(1, 0, source.chunk_limit).chunk
    return (time.process_time() - began) / len(chunk)


def cost(patients=300):
    """A half's time over a simulated trial's: the greatest, shuffled or not and with strata or not."""
    import numpy as np

    from bench import Dataset, Trial
    from bench.engine.real_trial import RealTrial
    from bench.engine.task import _keep_freed_memory

    _keep_freed_memory()  # as a run does
    simulated, whole = _design(patients), _design(2 * patients).simulate(1, 0, 1).chunk[0]
    stratified = Trial(**whole.columns(), stratum=np.arange(len(whole)) % 4)
    halves = [
        RealTrial(Dataset("real", trial)).subsample(0.5, shuffled)
        for trial in (whole, stratified)
        for shuffled in (False, True)
    ]
    return max(statistics.median(_seconds(half) / _seconds(simulated) for _ in range(21)) for half in halves)


def megabytes(collection=None):
    """The peak memory of one process. Without a `collection`, simulated trials stand in for it."""
    with tempfile.TemporaryDirectory() as folder:
        if collection is None:
            collection = Path(folder, "trials")
            collection.mkdir()
            for number, trial in enumerate(_design(760).simulate(1, 0, TRIALS).chunk):
                trial.to_frame().to_csv(collection / f"{number}.csv", index=False)
        chosen = ["--datasets", collection, "--control", "first", "--methods", TESTS, "--subsample", 0.5]
        arguments = ["run", *chosen, "--reps", DRAWS, "--jobs", 1, "--db", Path(folder, "bench.db")]
        run = subprocess.Popen(
            [sys.executable, "-m", "bench", *map(str, arguments)], stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(run.pid, 0)
        assert status == 0
        return usage.ru_maxrss / 1024


if __name__ == "__main__":
    print(f"{megabytes(*sys.argv[1:]):.0f} MB; a subsample costs {cost():.2f} times a simulated trial")
