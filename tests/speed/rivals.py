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


def rivals_part(job):
    """`job` prints a row of the benchmark's table."""
    bench("simulate", A.scenario, "--out", "trial.csv")
    for spec in (*MOST_CALLS, *OTHERS):
        rounds = [
            (
                float(output("Rscript", HERE / "peers.R", "survdiff", "trial.csv"))
                if spec in MOST_CALLS
                else 0,
                _seconds(spec, 10 if spec == "konp" else 300),
                _seconds(f"{spec}:{STOP}", 100 if spec == "konp" else 300),
            )
            for _ in range(3)
        ]
        if most := MOST_CALLS.get(spec):
            calls, milliseconds = median(full / peer for peer, full, _ in rounds), 1000 * rounds[1][1]
            job(
                f"`{spec}`, n = 300",
                f"{milliseconds:.2g} ms, or {calls:.1f} `survdiff` calls",
                calls <= most,
                f"{most}",
            )
        gain = median(full / early for _, full, early in rounds)
        job(f"`{spec}:{STOP}` on a null trial", f"{gain:.1f} times as fast", gain >= 4, "4")
