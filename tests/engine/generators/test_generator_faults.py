"""A generator that goes wrong is named, and no method is blamed."""

import itertools
import os
import time
from pathlib import Path

import numpy as np
import pytest

import bench
from bench.plugin.rbridge.process import find_rscript
from support import query, refusal, stored_rows
from support.generators import columns, exponential, spare_workers, survival

CALLS = itertools.count()


def changing(**changes):
    return lambda rng: columns(rng) | changes


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda rng: 1 / 0, r"failed on replicate 0 .*faults.py, line \d+\): ZeroDivisionError"),
        (lambda rng: None, "it is NoneType, and must be a bench.Trial"),
        (lambda rng: {"when": [1]}, "has the columns when, and needs arm"),
        (changing(time=np.full(100, np.nan)), "time must be a finite number"),
        (changing(event=np.arange(100) % 2 + 1), "event must be 1 .observed. or 0"),
        (changing(arm=np.array(["A", "B"] * 50)), "arm must be 0 or 'control'"),
        (changing(arm=np.zeros(100)), "patients in both arms"),
        (lambda rng: columns(np.random.default_rng(1)), "ignores `rng`: it returned the same trial"),
        (lambda rng: columns(np.random.default_rng()), "ignores `rng`, at least in part"),
        (lambda rng: columns(rng, 100 + next(CALLS)), "ignores `rng`, at least in part"),
        (
            lambda rng: columns(rng) | ({"stratum": np.ones(100)} if rng.random() < 0.5 else {}),
            "stratum in some trials and not in others",
        ),
    ],
)
def test_a_bad_generator_is_refused_before_anything_is_stored(in_process, function, cause):
    with pytest.raises(bench.BenchError, match=f"The generator own .*{cause}"):
        bench.run("logrank", bench.generator("own")(function))
    assert not Path("bench.db").exists()


@pytest.mark.parametrize(
    ("truth", "cause"),
    [
        (lambda arm, time: 1 - np.exp(-time), "at time 0; it must start at 1"),
        (lambda arm, time: 1 - time / 30, "must lie between 0 and 1"),
        (lambda arm, time: np.cos(time) ** 2, "rises before time"),
        (lambda arm, time: 0.5, "one number for each"),
        (lambda arm, time: float(time), "failed to give its true survival"),
        (lambda arm, time: survival(arm, time, ratio=0.6), "declared to have no effect .null is ratio=1."),
    ],
)
def test_impossible_curves_are_refused(in_process, truth, cause):
    with pytest.raises(bench.BenchError, match=cause):
        bench.run("logrank", exponential(truth=truth), set={"ratio": 1})


def test_a_wrong_declaration_is_refused():
    with pytest.raises(bench.BenchError, match="Did you mean 'ratio'"):
        exponential(null={"rato": 1})
    with pytest.raises(bench.BenchError, match="takes 'shape', which is not one of its keys"):
        exponential(truth=lambda arm, time, shape: time)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda: time.sleep(600), "timed out: it took more than 2 s on replicate 40"),
        (lambda: os._exit(3), r"killed its worker process \(exit code 3\) on replicate 40"),
    ],
    ids=["hangs", "dies"],
)
def test_a_late_fault_stops_the_run_and_blames_no_method(fault, cause, monkeypatch):
    def own(rng):
        trial = columns(rng)
        if trial["time"].sum() in fatal:
            fault()
        return trial

    fatal, generator = [], bench.generator("own")(own)
    with monkeypatch.context() as patch:
        spare_workers(patch)
        fatal.append(bench.simulate(generator, 41).query("replicate == 40").time.to_numpy().sum())
    with pytest.raises(bench.BenchError, match=f"The generator own {cause}"):
        bench.run("logrank", generator, reps=50, timeout=2, jobs=1)
    assert query("SELECT DISTINCT status FROM results") == [("ok",)]


def test_workers_give_the_rows_of_one_process(monkeypatch):
    own = exponential(truth=survival)
    bench.run("logrank,rmst", own, reps=200, jobs=2, db="two.db")
    spare_workers(monkeypatch)
    bench.run("logrank,rmst", own, reps=200)
    assert stored_rows() == stored_rows("two.db")


@pytest.mark.skipif(not find_rscript(), reason="needs R")
def test_faults_in_r_are_named(in_process):
    Path("bad.R").write_text(
        """bench_scenarios <- list(
          raises = function() stop("no such arm"),
          seeded = function() { set.seed(1); data.frame(t = rexp(4), evt = TRUE, trt = 0:1) },
          missing = function() data.frame(t = c(NA, rexp(3)), evt = TRUE, trt = 0:1),
          quits = function() quit("no")
        )"""
    )
    causes = {"raises": "no such arm", "seeded": "same trial", "missing": "finite", "quits": "killed its R"}
    for name, cause in causes.items():
        said = refusal("run", "--plugin", "bad.R", "--scenarios", name)
        assert f"The generator {name} " in said
        assert cause in said
