"""The main job with a closed-form plugin, and then again after an edit of that plugin."""

import os
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

from processes import output

PLUGIN = """
from bench import Chunk, Results, hookimpl, method
from bench.survival import fleming_harrington_weight, weighted_logrank

@method("mine", chunked=True)
def mine(chunk: Chunk) -> Results:
    strata = chunk.strata(False)
    return weighted_logrank(strata, fleming_harrington_weight(strata.parts.risk_table, {rho}, 0))

@hookimpl
def bench_methods():
    return [mine]
"""
MAIN_JOB = (sys.executable, "-m", "bench", "run", "--methods", "all", "--plugin", "mine.py")


class Shares(NamedTuple):
    """Of the first run: the second one's wall time and processor time, and what it adds to the database."""

    seconds: float
    processor_seconds: float
    size: float


def _run(rho, *options):
    Path("mine.py").write_text(PLUGIN.format(rho=rho))
    start, before = time.perf_counter(), sum(os.times()[2:4])
    output(*MAIN_JOB, *options)
    return time.perf_counter() - start, sum(os.times()[2:4]) - before


def shares():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        _run(0.25, "--reps", 2, "--db", "warm.db")  # which compiles the kernels
        first, size = _run(0.25), Path("bench.db").stat().st_size
        second, added = _run(0.5), Path("bench.db").stat().st_size - size
    return Shares(second[0] / first[0], second[1] / first[1], added / size)


if __name__ == "__main__":
    print(shares())
