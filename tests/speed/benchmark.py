"""The speed benchmark: `python tests/speed/benchmark.py [PART ...]`, on an otherwise idle machine.

Parts: ratios (the default), cores, latency, suite, patients, memory, or all. It needs Linux, Rscript with
the survival package, and the `dev` extra. Every time is that of a whole `bench` process.
"""

import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from contextlib import closing
from pathlib import Path

V = ":tau=last-event:null=permutation"
THUNUS = (
    "logrank,rmst:tau=last-event,fh:rho=0:gamma=1,fh:rho=1:gamma=0,awlr,gpc:threshold=0,gpc:threshold=1,"
    f"v1{V}:p=crude,v2{V}:p=crude,v1{V},v2{V}"
)
# label: (scenario, methods, replicates, target in survdiff calls)
WORK = {
    "A simulate, 3 tests, store": ("delayed-large", "logrank,rmst:tau=18,km-z:time=18", 100_000, 0.05),
    "B MaxCombo, n = 600": ("delayed-large", "maxcombo", 30_000, 0.25),
    "C Thunus's 11 tests, n = 475": ("thunus/II-20", THUNUS, 1000, 21),
    "D Finkelstein, n = 1,200": ("gallium/1", "finkelstein", 6000, 1.4),
}
missed = []


def bench(*arguments, one_core=False, env=None):
    """Run bench on a new database; return its wall seconds and peak megabytes."""
    if arguments[0] != "report":
        for path in Path().glob("bench.db*"):
            path.unlink()
    pin = (lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])) if one_core else None
    start = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        command = [sys.executable, "-m", "bench", *map(str, arguments)]
        process = subprocess.Popen(
            command, stdout=log, stderr=log, preexec_fn=pin, env=os.environ | (env or {})
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            log.seek(0)
            sys.exit(log.read().decode())
    return seconds, usage.ru_maxrss / 1024


def judge(label, value, target, unit="", at_least=False):
    met = value >= target if at_least else value <= target
    missed.extend([] if met else [label])
    print(
        f"{label:58} {value:9.3g} {unit:9} target {'≥' if at_least else '≤'} {target:<5g} "
        f"{'met' if met else 'MISSED'}"
    )


def survdiff():
    script = Path(__file__).with_name("survdiff.R")
    return float(subprocess.run(["Rscript", script, "trial.csv"], capture_output=True, check=True).stdout)


def python_peers():
    """In a process of their own, so that their memory is not counted as a child's."""
    import pandas as pd
    from lifelines.statistics import logrank_test
    from scipy import stats

    control, treated = (group for _, group in pd.read_csv("trial.csv").groupby("arm"))
    samples = [stats.CensoredData.right_censored(arm.time, arm.event == 0) for arm in (control, treated)]
    peers = {
        "scipy.stats.logrank": lambda: stats.logrank(*samples),
        "lifelines logrank_test": lambda: logrank_test(
            control.time, treated.time, control.event, treated.event
        ),
    }
    for name, call in peers.items():
        print(
            f"{name}: {1000 * statistics.median(timeit.repeat(call, number=20, repeat=7)) / 20:.2f} ms per "
            "trial"
        )


def ratios():
    bench("simulate", "delayed-large", "--out", "trial.csv")
    subprocess.run(
        [sys.executable, "-c", f"import runpy; runpy.run_path({__file__!r})['python_peers']()"], check=True
    )
    for label, (scenario, methods, reps, target) in WORK.items():
        run = ["run", "--scenarios", scenario, "--methods", methods, "--jobs", 1, "--reps"]
        bench(*run, 10)
        # The peer is timed either side of each run, since a shared machine's speed drifts.
        peer, ours = [survdiff()], []
        for _ in range(3):
            ours.append(bench(*run, reps, one_core=True)[0] / reps)
            peer.append(survdiff())
        mine, theirs = statistics.median(ours), statistics.median(peer)
        judge(
            f"{label}: {1000 * mine:.3g} ms (survdiff {1000 * theirs:.2f})",
            mine / theirs,
            target,
            "survdiffs",
        )


def cores():
    scenario, methods, *_ = WORK["C Thunus's 11 tests, n = 475"]
    run = ["run", "--scenarios", scenario, "--methods", methods, "--reps", 4000, "--jobs"]
    gains = [bench(*run, 1)[0] / bench(*run, 2)[0] for _ in range(3)]
    judge("C on two cores against one", statistics.median(gains), 1.8, "times", at_least=True)


def latency():
    for arguments, target in ((["--help"], 0.3), (["compare", "gehan", "--methods", "logrank"], 2)):
        judge(
            f"bench {' '.join(arguments)}",
            statistics.median(bench(*arguments)[0] for _ in range(7)),
            target,
            "s",
        )


def suite():
    cache = {"NUMBA_CACHE_DIR": str(Path("kernels").resolve())}
    cold, warm = (bench("run", "--methods", "all", env=cache)[0] for _ in range(2))
    judge("bench run --methods all", warm, 60, "s")
    judge("added by the first compile", cold - warm, 45, "s")


def patients():
    for scenario in ("stratified", "interval-censored"):
        costs = []
        for n in (300, 10_000, 100_000):
            bench("simulate", f"{scenario}:n={n}", "--out", "large.csv")
            costs.append(bench("compare", "large.csv", "--horizon", 24))
        _, (seconds, megabytes), (more_seconds, more_megabytes) = costs
        judge(f"all methods, 10,000 patients, {scenario}", seconds, 30, "s")
        judge("  peak memory", megabytes, 1000, "MB")
        judge(f"  100,000 patients: {more_seconds:.1f} s", more_seconds / seconds, 15, "times")
        judge(f"  100,000 patients: {more_megabytes:.0f} MB", more_megabytes / megabytes, 15, "times")


def memory():
    scenario, methods, *_ = WORK["A simulate, 3 tests, store"]
    seconds, megabytes = bench(
        "run", "--scenarios", scenario, "--methods", methods, "--jobs", 1, "--reps", 10**6
    )
    size = Path("bench.db").stat().st_size / 2**20
    judge(f"1,000,000 replicates of A: {seconds:.0f} s, {size:.0f} MB on disk", megabytes, 500, "MB")
    judge("bench report on them", bench("report")[0], 10, "s")
    with closing(sqlite3.connect("bench.db")) as db:
        assert db.execute("SELECT count(*) FROM results").fetchone() == (3 * 10**6,)
    subprocess.run(
        [sys.executable, "-c", f"import runpy; runpy.run_path({__file__!r})['writer']()"], check=True
    )


def writer():
    """The rate of the one writer: a computed chunk of A, stored again and again under new numbers."""
    import dataclasses

    from bench.commands import common
    from bench.engine.plan import Plan
    from bench.engine.runner import start, store
    from bench.engine.task import Cell, Task
    from bench.library.selection import select_scenarios
    from bench.store.database import connect
    from bench.store.settings import Settings

    scenario, methods, *_ = WORK["A simulate, 3 tests, store"]
    machine, settings = common.machine(jobs=1), Settings()
    plan = Plan("run", "", settings)
    plan.add(*select_scenarios(machine.registry, scenario), machine.registry.specs(methods))
    cells = tuple(
        Cell(number, text, spec.method.name) for number, (text, spec) in enumerate(plan.specs.items(), 1)
    )
    task = Task(1, plan.sources["scenario", scenario], 0, 400, cells, settings)
    with connect("writer.db", write=True, create=True) as db:
        start(db, plan, machine)
        outcome, began = task(), time.perf_counter()
        for first in range(400, 400 * 501, 400):
            store(db, dataclasses.replace(task, start=first, stop=first + 400), outcome)
        print(f"The writer stores {500 * 400 * 3 / (time.perf_counter() - began):,.0f} results a second.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (ratios, cores, latency, suite, patients, memory)}
    chosen = list(parts) if sys.argv[1:] == ["all"] else sys.argv[1:] or ["ratios"]
    if set(chosen) - set(parts):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in chosen:
            parts[name]()
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
