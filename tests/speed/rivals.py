"""The resampled tests, counted in calls of R's `survdiff`, and what stopping early saves."""

import time
from statistics import median

from processes import HERE, bench, output
from work import A

DESIGN = {
    "n": 300,
    "control": {"median": 12},
    "accrual": {"duration": 12},
    "analysis": {"events": 240},
}
MOST_CALLS = {"konp": 130, "two-stage": 7, "abc": 3, "neyman": 3, "rmst:inference=permutation": 3}
OTHERS = "v1", "v1:null=permutation", "gpc", "mdir"
STOP = "stop_after=10"


def _seconds(spec, trials):
    """CPU time for a null trial, with its sorting and tabulation, but without simulation."""
    from bench.engine.evaluate import Context, evaluate
    from bench.plugin.registry import Registry
    from bench.simulation.scenario import Scenario
    from bench.store.settings import Settings

    (chosen,), design = Registry().specs(spec), Scenario.of("null", DESIGN)
    evaluate(chosen, design.simulate(2, 0, 1).chunk, Context(Settings()))  # loads the kernels
    chunk, began = design.simulate(1, 0, trials).chunk, time.process_time()
    assert (evaluate(chosen, chunk, Context(Settings()))["status"] == "ok").all()
    return (time.process_time() - began) / trials


def _round():
    """The seconds of `survdiff`, and of each spec without and with early stopping."""
    seconds = {"survdiff": float(output("Rscript", HERE / "peers.R", "survdiff", "trial.csv"))}
    for spec in (*MOST_CALLS, *OTHERS):
        seconds[spec] = _seconds(spec, 10 if spec == "konp" else 300)
        seconds[f"{spec}:{STOP}"] = _seconds(f"{spec}:{STOP}", 100 if spec == "konp" else 300)
    return seconds


def rivals_part(job, rounds=3):
    """`job` prints a row of the benchmark's table."""
    bench("simulate", A.scenario, "--out", "trial.csv")
    timed = [_round() for _ in range(rounds)]
    for spec, most in MOST_CALLS.items():
        calls = median(each[spec] / each["survdiff"] for each in timed)
        measured = f"{1000 * median(each[spec] for each in timed):.2g} ms, or {calls:.1f} calls of `survdiff`"
        job(f"`{spec}`, n = 300, 1,000 resamples", measured, calls <= most, f"{most}")
    for spec in (*MOST_CALLS, *OTHERS):
        gain = median(each[spec] / each[f"{spec}:{STOP}"] for each in timed)
        job(f"`{spec}:{STOP}` on a null trial", f"{gain:.1f} times as fast", gain >= 4, "4")
