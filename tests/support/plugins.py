"""Plugin files for the tests, and what became of their runs."""

import textwrap
from pathlib import Path

import bench

from . import query

# Not `import *`, which would cost every worker the import of pandas.
HEAD = """import os, signal, subprocess, sys, time
import numpy as np
from bench import Chunk, Dataset, NotApplicable, Result, Results, Trial, Undefined, hookimpl, method
"""

# A call into C that holds the interpreter's lock, so that neither a signal nor a thread can get a word in.
SPIN = "import ctypes\ndef spin(): ctypes.PyDLL(None).sleep(600)\n"

LOOKS = """n = 40
control.median = 12
accrual.duration = 6
analysis.events = 24
interim.shares = [0.5, 0.75]
"""

LOGRANK = """
def logrank_z(trial):
    table = Chunk.of([trial]).risk_table
    excess, variance = table.logrank_terms
    return excess.sum() / variance.sum() ** 0.5
"""


def plugin(body, name="mine", file="mine.py", signature="trial", top="", options=""):
    """Write a plugin with one method whose body is given."""
    lines = [
        HEAD + LOGRANK + top,
        f'@method("{name}"{options})',
        f"def mine({signature}):",
        textwrap.indent(textwrap.dedent(body), "    "),
        "@hookimpl\ndef bench_methods():\n    return [mine]\n",
    ]
    Path(file).write_text("\n".join(lines))
    return file


def at_replicates(scenario, *numbers):
    """Source for `chosen(trial)`, true of those replicates; `chosen(trial, number)` is true of one."""
    trials = bench.simulate(scenario, max(numbers) + 1).groupby("replicate").time.sum()
    return (
        f"TIMES = { {number: float(trials[number]) for number in numbers} }\n"
        "def chosen(trial, *numbers):\n"
        "    return any(abs(trial.time.sum() - TIMES[each]) < 1e-9 for each in numbers or TIMES)\n"
    )


def failures(db="bench.db"):
    return query("SELECT method, replicate, note FROM replicates WHERE status != 'ok' ORDER BY 1, 2", db)


def looks(db="bench.db"):
    return query("SELECT * FROM looks ORDER BY scenario, method, replicate, look", db)
