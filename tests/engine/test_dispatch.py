"""The rows beside a method that dies or hangs, on a back end that is shuffled, resized and sabotaged."""

import contextlib
import random
import sqlite3

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench import BenchError, Result, Results, method
from bench.engine import runner
from bench.engine.machine import Machine
from bench.engine.plan import Plan
from bench.engine.progress import Reporter
from bench.engine.workers.executors import Crash
from bench.store import writer
from bench.store.database import connect
from bench.store.records import load_run
from bench.store.settings import Settings
from bench.support import watch
from support import REGISTRY, scenario

DESIGN, REPS = scenario(n=20), 30
FIRST_TIMES = [trial.time[0] for trial in DESIGN.simulate(1, 0, REPS).chunk]


@pytest.fixture(autouse=True, scope="module")
def unhashed():
    """Hashing this module's imports would take most of the time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bench.engine.plan.code_hash", lambda method: "")
        yield


class Death(BaseException):
    pass


class Hang(BaseException):
    pass


class Erratic:
    """Runs jobs here, in any order. It reads the pulse as a watcher would, and loses workers at random."""

    def __init__(self, seed, workers, losses=0.0):
        self.random, self.workers, self.capacity = random.Random(seed), workers, 2 * workers
        self.chunk_seconds, self.losses = self.random.choice([1e-9, 1e-3, 10]), losses
        self.jobs, self.failures = [], 0

    def submit(self, job, terms):
        self.jobs.append((job, terms))

    def collect(self):
        job, terms = self.jobs.pop(self.random.randrange(len(self.jobs)))
        if not (terms.fresh or job.attempt) and self.random.random() < self.losses:
            trials, cell = self.random.choice([0, 1, 5]), self.random.choice(job.cells)
            if not (cell.failure or (job.singly and trials > 1)):
                return job, Crash("outside", cell.id, trials, self.random.randrange(job.start, job.stop))
        try:
            return job, job()
        except (Death, Hang) as error:
            self.failures += 1
            pulse, hung = watch.Pulse(*watch._slots), isinstance(error, Hang)
            timed_out = hung and (terms.patient or self.random.random() < 0.5)
            return job, Crash("so", pulse.cell, pulse.trials, pulse.replicate, hung, timed_out)


def fragile(faults, chunked):
    def check(trial):
        if fault := faults.get(FIRST_TIMES.index(trial.time[0])):
            raise fault
        return 1.0

    if chunked:
        return method("fragile", chunked=True)(lambda chunk: Results(z=[check(trial) for trial in chunk]))
    return method("fragile")(lambda trial: Result(z=check(trial)))


def ask_for(db, run, plan, total):
    cells = {(DESIGN.name, spec): writer.Wanted(total, None, {}) for spec in plan.specs}
    writer.plan_more(db, run, [], cells, {})


def rows(suspect, executor, first_total=REPS):
    """Run in two parts; return the notes of the suspect's rows, having checked the others."""
    machine, plan = Machine(REGISTRY, Reporter(progress=False)), Plan("run", "", Settings())
    plan.add(DESIGN, REGISTRY.specs(["logrank", suspect, "gehan"]), first_total)
    with connect(None, write=True) as db:
        run = runner.record(db, plan, REGISTRY)
        for total in (first_total, REPS):
            ask_for(db, run, plan, total)
            runner.finish(db, load_run(db, run), plan.sources, plan.specs, machine, executor)
        others = "SELECT count(*) FROM replicates WHERE method != 'fragile' AND status = 'ok'"
        assert db.execute(others).fetchall() == [(2 * REPS,)]
        assert db.execute("SELECT count(*) FROM trials").fetchall() == [(REPS,)]
        return [note for (note,) in db.execute("SELECT note FROM results WHERE cell = 2 ORDER BY replicate")]


NOTES = {None: None, Death: "killed its worker process (so)", Hang: "timed out: it so (--timeout)"}
kinds = st.sampled_from([Death, Hang])


@settings(max_examples=50)
@given(
    scattered=st.dictionaries(st.integers(0, REPS - 1), kinds),
    leading=st.sampled_from([0, 7, 8]).flatmap(lambda count: st.lists(kinds, min_size=count, max_size=count)),
    chunked=st.booleans(),
    executor=st.builds(Erratic, st.integers(), st.integers(1, 5), st.sampled_from([0, 0.3])),
    first_total=st.integers(1, REPS),
)
def test_rows_follow_from_the_trials_alone(scattered, leading, chunked, executor, first_total):
    faults = scattered | dict(enumerate(leading))
    expected = [NOTES[faults.get(replicate)] for replicate in range(REPS)]
    if all(expected[:8]):
        expected[8:] = [f"not run, as it finished none of the first 8 trials: {expected[0]}"] * (REPS - 8)
    assert rows(fragile(faults, chunked), executor, first_total) == expected


@pytest.mark.parametrize("fault", [Death, Hang])
def test_a_method_that_always_fails_costs_little_more_than_eight_workers(fault):
    executor = Erratic(0, 1)
    rows(fragile(dict.fromkeys(range(REPS), fault), False), executor)
    assert executor.failures <= 11


def test_workers_that_die_outside_any_method_stop_the_run_and_blame_nobody():
    executor = Erratic(0, 2)
    executor.collect = lambda: (executor.jobs.pop()[0], Crash("signal 9"))
    with pytest.raises(BenchError, match=r"Workers keep dying \(signal 9\)"):
        rows(fragile({}, False), executor)


def test_rows_that_another_process_stored_meanwhile_are_not_stored_again(capsys):
    machine, plan = Machine(REGISTRY, jobs=1), Plan("run", "", Settings())
    plan.add(DESIGN, REGISTRY.specs("logrank,gehan"), 5)
    with connect("bench.db", write=True, create=True) as db:
        run = runner.record(db, plan, REGISTRY)
        shorter = load_run(db, run)
        ask_for(db, run, plan, REPS)

        class Overtaken(Erratic):
            def collect(self):
                runner.finish(db, shorter, plan.sources, plan.specs, machine, Erratic(0, 1))
                return super().collect()

        runner.finish(db, load_run(db, run), plan.sources, plan.specs, machine, Overtaken(0, 1))
        plan.add(DESIGN, REGISTRY.specs("logrank,gehan"), REPS)
        runner.start(db, plan, machine)
    with contextlib.closing(sqlite3.connect("bench.db")) as db:
        sql = "SELECT method, replicate, z, complete FROM replicates WHERE run = ? ORDER BY 1, 2"
        assert db.execute(sql, [1]).fetchall() == db.execute(sql, [2]).fetchall()
    assert "Another process is computing run 1 too" in capsys.readouterr().err
