"""The speed benchmark: `python tests/speed/benchmark.py [PART ...]`, on an otherwise idle machine.

Without a part it runs trials, peers and suite. The others are choose, cores, latency, patients, memory and
r-plugin; `all` runs every one. It prints the tables of docs/speed.md, and fails if a target is missed.
It needs Linux, a git clone, the `dev` extra, and R with survival and rpact.
"""

import os
import sqlite3
import sys
import tempfile
from contextlib import closing
from functools import cache, partial
from pathlib import Path
from statistics import median

from processes import HERE, RELEASE, bench, median_ratio, output, release, turn_about
from work import A, B, C, D, E

missed = []


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


@cache
def table(*header):
    """Start a table, unless an earlier part has."""
    print()
    row(*header)
    print("|---" * len(header) + "|")


def target(label, met, wanted):
    if not met:
        missed.append(label)
    return wanted if met else f"{wanted}: MISSED"


def job(label, measured, met=True, wanted=""):
    table("Job", "Measured", "Target")
    row(label, measured, target(label, met, wanted))


def in_process(name):
    return float(output(sys.executable, HERE / "in_process.py", name))


def trials():
    """Each piece of work against the release's time for it; E, which the release lacks, against its A."""
    table("Work", "Trials", "ms per trial", f"{RELEASE}, ms", "Share", "Target")
    for before, shares, rounds in (
        (A, {A: 0.65, E: 1.0}, 15),
        (B, {B: 1.0}, 3),
        (C, {C: 1.0}, 3),
        (D, {D: 1.0}, 3),
    ):
        bench(*before.command(10), python=release())  # compiles the kernels
        jobs = {}
        for work in shares:
            bench(*work.command(10))
            jobs[work] = partial(bench, *work.command(), cores=1)
            jobs.setdefault(RELEASE, partial(bench, *before.command(), python=release(), cores=1))
        seconds = turn_about(jobs, rounds)
        for work, most in shares.items():
            ours, theirs = (f"{1000 * median(seconds[key]) / work.reps:#.3g}" for key in (work, RELEASE))
            share = median_ratio(seconds[work], seconds[RELEASE])
            theirs += "" if work is before else " for A"
            wanted = target(work.label, share <= most, f"{most:.2f}")
            row(work.label, f"{work.reps:,}", ours, theirs, f"{share:.2f}", wanted)


def peers():
    def in_r(script, *arguments):
        return float(output("Rscript", HERE / script, *arguments, cores=1))

    bench("simulate", A.scenario, "--out", "trial.csv")
    table("Work", "Peer", "ms per trial")
    row("E", "rpact", f"{1000 * in_r('rpact.R'):.2g}")
    for name, seconds in (
        ("R's `survdiff`", in_r("survdiff.R", "trial.csv")),
        ("`scipy.stats.logrank`", in_process("scipy")),
        ("lifelines' `logrank_test`", in_process("lifelines")),
    ):
        row("One log-rank test on a trial of A", name, f"{1000 * seconds:.2g}")


def suite():
    command = "run", "--methods", "all"
    jobs = {
        name: partial(
            bench,
            *command,
            python=python,
            cores=2,
            env={"NUMBA_CACHE_DIR": str(Path(name, "kernels").resolve())},
        )
        for name, python in (("tree", sys.executable), (RELEASE, release()))
    }
    first = jobs["tree"]().seconds
    jobs[RELEASE]("--reps", 10)
    seconds = turn_about(jobs, 2)
    ours, theirs, share = *map(median, seconds.values()), median_ratio(*seconds.values())
    measured = f"{ours:.1f} s, which is {share:.2f} of {RELEASE}'s {theirs:.1f} s"
    job("`bench run --methods all`, two cores", measured, share <= 0.7, "0.70")
    job("Added to it by the first compile", f"{first - ours:.0f} s", first - ours <= 45, "45 s")


def cores():
    bench(*C.command(10))
    seconds = turn_about({jobs: partial(bench, *C.command(4000, jobs)) for jobs in (1, 2)}, 3)
    gain = median_ratio(*seconds.values())
    job("C on two cores against one", f"{gain:.2f} times as fast", gain >= 1.8, "1.8")


def choose():
    plan = "choose", "--scenarios", HERE.parent / "scenarios" / "plan.toml", "--methods"
    bench(*plan, "all")  # compiles the kernels
    six = "logrank,fh:rho=0:gamma=1,mwlr,maxcombo,rmst,awlr"
    for label, methods, most in (("six tests", six, 60), ("all tests", "all", 300)):
        seconds = bench(*plan, methods, cores=2).seconds
        job(f"`bench choose`, three effects, {label}", f"{seconds:.0f} s", seconds <= most, f"{most} s")


def latency():
    for command, most in (("--help", 0.3), ("compare gehan --methods logrank", 2)):
        seconds = median(bench(*command.split()).seconds for _ in range(7))
        job(f"`bench {command}`", f"{seconds:.2g} s", seconds <= most, f"{most} s")


def patients():
    for kind, scenario in (("right", "stratified"), ("interval", "interval-censored")):
        costs = []
        for n in (300, 10_000, 100_000):  # the first compiles
            bench("simulate", f"{scenario}:n={n}", "--out", "large.csv")
            costs.append(bench("compare", "large.csv", "--horizon", 24))
        _, (seconds, megabytes), larger = costs
        label, met = f"All methods on 10,000 {kind}-censored patients", seconds <= 30 and megabytes <= 1000
        job(label, f"{seconds:.1f} s, {megabytes:.0f} MB", met, "30 s, 1 GB")
        longer, more = larger.seconds / seconds, larger.megabytes / megabytes
        measured = f"{longer:.1f} times the time, {more:.1f} times the memory"
        job("The same on 100,000", measured, max(longer, more) <= 15, "15 times")


def memory():
    bench(*A.command(10))
    seconds, megabytes = bench(*A.command(10**6))
    with closing(sqlite3.connect("bench.db")) as db:
        assert db.execute("SELECT count(*) FROM results").fetchone() == (3 * 10**6,)
    disk = Path("bench.db").stat().st_size / 2**20
    measured = f"{seconds:.0f} s; {megabytes:.0f} MB of memory; {disk:.0f} MB on disk"
    job("1,000,000 replicates of A", measured, megabytes <= 500, "500 MB of memory")
    seconds = bench("report").seconds
    job("`bench report` on them", f"{seconds:.1f} s", seconds <= 10, "10 s")
    job("The writer alone", f"{round(in_process('writer'), -4):,.0f} results a second")


def r_plugin():
    ratio = in_process("r_plugin")
    job("An R plugin against the same calls in a plain R loop", f"{ratio:.2f} times", ratio <= 1.3, "1.3")


if __name__ == "__main__":
    every = trials, peers, suite, choose, cores, latency, patients, memory, r_plugin
    parts = {part.__name__.replace("_", "-"): part for part in every}
    chosen = list(parts) if sys.argv[1:] == ["all"] else sys.argv[1:] or ["trials", "peers", "suite"]
    if set(chosen) - set(parts):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in filter(chosen.__contains__, parts):
            parts[name]()
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
