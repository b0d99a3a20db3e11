"""The speed benchmark: `python tests/speed/benchmark.py [PART ...]`, on an otherwise idle machine.

Without a part it runs trials, peers, suite and cores. The others are choose, reading, models, rivals,
sources, rerun, explore, latency, patients, memory and r-plugin; `all` runs every one. It sets the working
tree against peers and against the last release, and fails if a target is missed. It needs Linux, a git clone,
the `dev` extra, and R with survival, rpact and cmprsk.
"""

import os
import sqlite3
import sys
import tempfile
from contextlib import closing
from functools import cache, partial
from pathlib import Path
from statistics import median

from processes import HERE, RELEASE, Cost, bench, median_ratio, output, release, side_by_side, turn_about
from work import ADJUSTED, C_SHARED, MODEL_DESIGN, MODELS, A, B, C, D, E, covariates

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


def in_process(*arguments, python=sys.executable, cores=None):
    return float(output(python, HERE / "in_process.py", *arguments, cores=cores))


def self_timed(measure, *arguments, **options):
    """A job that reports its own seconds, which leave out starting the process."""
    return lambda: Cost(measure(*arguments, **options), 0)


def both(*arguments, **options):
    """A command as a job for the working tree and one for the release."""
    pythons = {"tree": sys.executable, RELEASE: release()}
    return {name: partial(bench, *arguments, python=python, **options) for name, python in pythons.items()}


def against_release(label, jobs, rounds, most):
    seconds = turn_about(jobs, rounds)
    ours, theirs, ratio = *map(median, seconds.values()), median_ratio(*seconds.values())
    job(
        label,
        f"{ours:.3g} s, which is {ratio:.2f} times {RELEASE}'s {theirs:.3g} s",
        ratio <= most,
        f"{most:g}",
    )
    return ours, theirs


def trials():
    table("Work", "Trials", "ms per trial", f"{RELEASE}, ms", "Ratio", "Target")
    for work, rounds in ((A, 15), (E, 7), (B, 5), (C, 5), (D, 5)):
        turn_about(both(*work.command(10)), 1)  # compiles the kernels
        seconds = turn_about(both(*work.command(), cores=1), rounds)
        ours, theirs = (f"{1000 * median(each) / work.reps:#.3g}" for each in seconds.values())
        ratio, most = median_ratio(*seconds.values()), 0.95 if work is A else 1.1
        row(
            work.label,
            f"{work.reps:,}",
            ours,
            theirs,
            f"{ratio:.2f}",
            target(work.label, ratio <= most, f"{most:g}"),
        )


def in_r(script, *arguments):
    return float(output("Rscript", HERE / script, *arguments, cores=1))


def peers():
    bench("simulate", A.scenario, "--out", "trial.csv")
    table("Work", "Peer", "ms per trial")
    row("E", "rpact", f"{1000 * in_r('rpact.R'):.2g}")
    for name, seconds in (
        ("R's `survdiff`", in_r("peers.R", "survdiff", "trial.csv")),
        ("`scipy.stats.logrank`", in_process("scipy")),
        ("lifelines' `logrank_test`", in_process("lifelines")),
    ):
        row("One log-rank test on a trial of A", name, f"{1000 * seconds:.2g}")


def suite():
    jobs = {
        name: partial(each, env={"NUMBA_CACHE_DIR": str(Path(name, "kernels").resolve())})
        for name, each in both("run", "--methods", "all", cores=2).items()
    }
    first, megabytes = [], []
    for each in jobs.values():
        first.append(each().seconds)
        megabytes.append(Path("bench.db").stat().st_size / 2**20)
    later = against_release("`bench run --methods all`, two cores", jobs, 2, 1.25)
    ours, theirs = (cold - warm for cold, warm in zip(first, later))
    measured = f"{ours:.0f} s, which is {ours / theirs:.2f} times {RELEASE}'s {theirs:.0f} s"
    job("Added to it by the first compile", measured, ours <= 1.25 * theirs, "1.25")
    ours, theirs = megabytes
    measured = f"{ours:.0f} MB, which is {ours / theirs:.2f} times {RELEASE}'s {theirs:.0f} MB"
    job("Its database", measured, ours <= 1.25 * theirs, "1.25")


def cores():
    """Two commands that share nothing show how much a second core can give on this machine."""
    bench(*C.command(10))
    jobs = {count: partial(bench, *C.command(C_SHARED, count)) for count in (1, 2)}
    seconds = turn_about(jobs | {"apart": partial(side_by_side, C.command(C_SHARED // 2), 2)}, 5)
    gain, ceiling = (median_ratio(seconds[1], seconds[each]) for each in (2, "apart"))
    measured = f"{gain:.2f} times as fast; two separate commands gain {ceiling:.2f}"
    job("C on two cores against one", measured, gain >= min(1.8, 0.95 * ceiling), "1.8, or 0.95 of theirs")


def choose():
    plan = "choose", "--scenarios", HERE.parent / "scenarios" / "plan.toml", "--methods", "all"
    turn_about(both(*plan, "--reps", 100), 1)  # compiles the kernels
    against_release("`bench choose`, three effects, all tests", both(*plan, cores=2), 2, 1.25)


def reading():
    bench("simulate", "stratified:n=50000", "--out", "rows.csv")
    jobs = {
        name: self_timed(in_process, "reading", "rows.csv", python=python, cores=1)
        for name, python in (("tree", sys.executable), (RELEASE, release()))
    }
    against_release("Reading 50,000 rows", jobs, 3, 1)


def models():
    """Each method against its peer in R, and against itself at ten times the patients."""
    for label, spec, keys, peer, least in MODELS:
        Path("model.toml").write_text(f"n = 600\n{MODEL_DESIGN}{keys}")
        bench("simulate", "model.toml", "--out", "model.csv")
        jobs = {n: self_timed(in_process, "method", spec, "model.toml", n, cores=1) for n in (600, 6000)}
        seconds = turn_about(jobs | {peer: self_timed(in_r, "peers.R", peer, "model.csv")}, 3)
        ours, gain = median(seconds[600]), median_ratio(seconds[peer], seconds[600])
        longer = median_ratio(seconds[6000], seconds[600])
        measured = f"{1000 * ours:.2g} ms, {gain:.1f} times as fast as `{peer}`"
        job(f"{label}, n = 600", measured, gain >= least, f"{least}")
        job("The same with n = 6,000", f"{longer:.1f} times the time", longer <= 15, "15")
    Path("model.toml").write_text(f"n = 100000\n{MODEL_DESIGN}{covariates(20)}")
    seconds, megabytes = bench("run", "-s", "model.toml", "-m", ADJUSTED, "--reps", 1, "--jobs", 1)
    measured = f"{seconds:.1f} s, {megabytes:.0f} MB"
    job("The adjusted tests, 100,000 patients, 20 covariates", measured, megabytes < 1000, "1 GB")


def rivals():
    from rivals import rivals_part

    rivals_part(job)


def sources():
    """BENCH_TRIALS may name a folder of real trials, for which simulated ones otherwise stand in."""
    import generator
    import subsamples

    ratio, megabytes = subsamples.cost(), subsamples.megabytes(os.environ.get("BENCH_TRIALS"))
    job("A subsample against a simulated trial of its size", f"{ratio:.2f} times", ratio <= 1.5, "1.5")
    job("100 draws of 304 trials, five tests", f"{megabytes:.0f} MB", megabytes <= 500, "500 MB")
    ratio = generator.ratio()
    job("A numpy generator against a plain loop and the tests", f"{ratio:.2f} times", ratio <= 1.3, "1.3")


def rerun():
    from rerun import shares

    found = shares()
    measured = f"{found.seconds:.2f} of the first run's time"
    job("The main job again, with an edited plugin", measured, found.seconds <= 0.25, "0.25")
    job("Added by that to the database", f"{found.size:.0%}", found.size <= 0.15, "15%")


def explore():
    from explore import explore_part

    explore_part(job)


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
    every = [trials, peers, suite, cores, choose, reading, models, rivals, sources, rerun]
    every += [explore, latency, patients, memory, r_plugin]
    parts = {part.__name__.replace("_", "-"): part for part in every}
    chosen = list(parts) if sys.argv[1:] == ["all"] else sys.argv[1:] or ["trials", "peers", "suite", "cores"]
    if set(chosen) - set(parts):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in filter(chosen.__contains__, parts):
            parts[name]()
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
