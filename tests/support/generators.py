"""Generators for tests."""

import contextlib
import re
from pathlib import Path

import numpy as np

import bench
from bench.engine.machine import Machine
from bench.engine.workers.executors import InProcess
from support import ROOT

MANUAL = (ROOT / "docs" / "generators.md").read_text(encoding="utf-8")


def spare_workers(monkeypatch):
    """Compute in this process, where nothing hangs or dies."""
    monkeypatch.setattr(Machine, "executor", lambda *_, **__: contextlib.nullcontext(InProcess()))


def manuals_plugin(language):
    block = re.search(rf"```{language}\n(# (\S+)\n.*?)```", MANUAL, re.DOTALL)
    Path(block[2]).write_text(block[1], encoding="utf-8")
    return block[2]


def columns(rng, n=100, ratio=0.6):
    """Control's hazard is 0.1, and follow-up ends at 20."""
    arm = np.arange(n) % 2
    death = rng.exponential(10 / ratio**arm)
    return {"time": np.minimum(death, 20), "event": death <= 20, "arm": arm}


def survival(arm, time, *, ratio):
    return np.exp(-0.1 * ratio**arm * time)


def exponential(extra=lambda rng, trial: {}, **options):
    """`extra` gives further columns."""

    def own(rng, *, n: int = 100, ratio: float = 0.6):
        trial = columns(rng, n, ratio)
        return bench.Trial(**trial | extra(rng, trial))

    return bench.generator("own", **{"null": {"ratio": 1}} | options)(own)
