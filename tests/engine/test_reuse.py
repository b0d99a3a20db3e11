"""A run that reuses rows is the run that would have computed them, and an edit stops the reuse it should."""

import contextlib
import itertools
import json
import re
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import bench
from bench.engine import runner, task
from bench.engine.machine import Machine
from bench.engine.workers.executors import InProcess
from support import cli, cli_json, query, refusal, stored_rows
from support.plugins import LOOKS, plugin

RUN = ("run", "--methods", "logrank,rmst:tau=9", "--scenarios", "delayed:n=30", "--jobs", 1)
FOLDERS = itertools.count()


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    """A worker for each of these runs would take most of their time."""
    monkeypatch.setattr(Machine, "executor", lambda *_, **__: contextlib.closing(InProcess()))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # which misses an edit within a second


def run(*arguments):
    task.registry_for.cache_clear(), task.resolve.cache_clear()  # as a new worker starts without them
    return cli(*arguments)


def reused(number):
    """By spec and scenario, the rows that another run holds."""
    return dict(
        query(
            "SELECT spec || ' ' || sources.name, sum(stop - start) FROM row_ranges JOIN cells ON cells.id = "
            "cell JOIN methods ON methods.id = method JOIN sources ON sources.id = source "
            f"WHERE holder != cell AND sources.run = {number} GROUP BY 1"
        )
    )


def everything(number, db="bench.db"):
    report = cli_json("report", number, "--db", db)
    looks = query(f"SELECT * FROM looks WHERE run = {number} ORDER BY 2, 3, 4, 5", db)
    cells = query(
        "SELECT params, estimand, ratio, asks, done FROM cells JOIN sources ON sources.id = source "
        f"WHERE run = {number} ORDER BY cells.id",
        db,
    )
    tables = {key: value for key, value in report.items() if isinstance(value, list)}
    exported = cli_json("export", number, "--db", db)
    return stored_rows(db, number), [row[1:] for row in looks], cells, tables, exported


STUDY = {
    **dict.fromkeys(("helper", "constant", "table", "variable", "generator", "seed", "median", "label"), 1),
    **{"alpha": 0.05, "alternative": "two-sided", "reps": 6, "tau": 2},
}
EDITS = [
    *({key: 2} for key, value in STUDY.items() if value == 1),
    *({"alpha": 0.1}, {"alternative": "benefit"}, {"reps": 4}, {"reps": 11}, {"tau": 3}),
]
RESTS_ON = {
    "gehan": (),
    "rmst": ("alpha", "tau"),
    "mine": ("helper", "constant", "table", "variable"),
    "looks": ("median",),
    "drawn": ("generator",),
}
GENERATOR = """
from bench import Trial, generator, hookimpl
RARE = {}
@generator("drawn", null={{}})
def drawn(rng):
    return Trial(rng.exponential(9, 20), rng.random(20) < 0.8, [0, 1] * 10)
@hookimpl
def bench_scenarios():
    return [drawn]
"""


def carry_out(study, monkeypatch, *options):
    Path("helper.py").write_text(f"HELPER = {study['helper']}")
    # Like a rule for rare trials, most edits change none of the first replicates.
    Path("table.txt").write_text(str(study["table"]))
    top = f"from helper import HELPER\nCONSTANT = {study['constant']}\nTABLE = 'table.txt'"
    plugin("return Result(z=logrank_z(trial) * float(os.environ['VARIABLE']))", top=top)
    monkeypatch.setenv("VARIABLE", str(study["variable"]))
    Path("drawn.py").write_text(GENERATOR.format(study["generator"]))
    design = LOOKS.replace("= 12", f"= 1{study['median']}")
    Path("looks.toml").write_text(f"description = '{study['label']}'\n{design}")
    flags = [word for key in ("seed", "alpha", "alternative", "reps") for word in (f"--{key}", study[key])]
    chosen = ("-m", f"gehan,rmst:tau={study['tau']},mine", "-s", "looks.toml,drawn", "--plugin", "drawn.py")
    return run("run", *chosen, "--plugin", "mine.py", "--jobs", 1, *flags, *options)


def expected_reuse(study, earlier):
    found = {}
    for method, scenario in itertools.product(("gehan", "rmst", "mine"), ("looks", "drawn")):
        keys = ("seed", "alternative", *RESTS_ON[method], *RESTS_ON[scenario])
        alike = [each["reps"] for each in earlier if all(each[key] == study[key] for key in keys)]
        if alike:
            count = min(max(alike), study["reps"]) - (2 if method == "mine" or scenario == "drawn" else 0)
            spec = f"rmst:tau={study['tau']}" if method == "rmst" else method
            found[f"{spec} {scenario}"] = count * (3 if scenario == "looks" else 1)
    return found


@settings(max_examples=3, phases=[Phase.explicit, Phase.generate])
@example(edits=EDITS)
@given(edits=st.lists(st.sampled_from(EDITS), min_size=2, max_size=3))
def test_a_run_reuses_just_what_still_holds_and_equals_a_fresh_one(edits):
    with pytest.MonkeyPatch.context() as monkeypatch:
        (folder := Path(str(next(FOLDERS)))).mkdir()
        monkeypatch.chdir(folder)
        carry_out(STUDY, monkeypatch)
        studies, first = [STUDY], everything(1)
        for number, edit in enumerate(edits, 2):
            study = studies[-1] | edit
            said = carry_out(study, monkeypatch).stderr
            assert reused(number) == (expected := expected_reuse(study, studies)), edit
            assert re.findall(r"Reused (\d+)", said) == ([str(sum(expected.values()))] if expected else [])
            assert "Reused" not in carry_out(study, monkeypatch, "--db", "fresh.db", "--fresh").stderr
            assert everything(number) == everything(number - 1, "fresh.db"), edit
            studies.append(study)
        assert everything(1) == first


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_an_edit_of_a_file_that_r_sources_stops_its_reuse():
    Path("mine.R").write_text(
        'source("part.R")\nbench_methods <- list(mine = function(trial) list(z = mean(trial$time)))'
    )
    for number, (part, taken) in enumerate(
        [("a <- 1", {}), ("a <- 1", {"mine null:n=20": 3}), ("a <- 2", {})], 1
    ):
        Path("part.R").write_text(part)
        run("run", "-m", "mine", "--plugin", "mine.R", "-s", "null:n=20", "--reps", 5, "--jobs", 1)
        assert reused(number) == taken


def test_other_code_for_the_trials_or_other_libraries_stop_all_reuse(monkeypatch):
    run(*RUN, "--reps", 5)
    for number, name in enumerate(("hash_modules", "_platform"), 2):
        with monkeypatch.context() as patch:
            patch.setattr(f"bench.engine.reuse.identity.{name}", lambda *_: "edited")
            run(*RUN, "--reps", 5)
        assert not reused(number)
    with monkeypatch.context() as patch:  # from here on, run 1 has rows of two kinds
        patch.setattr("bench.engine.reuse.identity._platform", lambda: "upgraded")
        run("run", "--extend", 1, "--reps", 9, "--jobs", 1)
    run(*RUN, "--reps", 9)
    assert not reused(4)


def test_rows_are_not_copied_and_both_runs_can_be_extended():
    run(*RUN, "--reps", 20, "--datasets", "gehan")
    run(*RUN, "--reps", 10, "--datasets", "gehan")
    assert query("SELECT count(*) FROM computed_results") == [(2 * 21,)]
    assert query("SELECT run, reps FROM rejection_rates") == [(1, 20), (1, 20), (2, 10), (2, 10)]
    run("run", "--extend", 2, "--reps", 30, "--jobs", 1)
    assert len(cli_json("export", 1)) == 2 * 21
    run("run", "--extend", 1, "--reps", 40, "--jobs", 1)
    assert query("SELECT count(*) FROM computed_results") == [(2 * 41,)]
    for number, reps in ((1, 40), (2, 30)):
        run(*RUN, "--reps", reps, "--datasets", "gehan", "--db", f"{reps}.db")
        assert everything(number) == everything(1, f"{reps}.db")


def test_an_interrupted_run_lends_what_it_has_and_is_resumed_from_others(monkeypatch):
    store = runner.store

    def interrupted(db, task, outcome):
        if task.start:
            raise KeyboardInterrupt
        store(db, task, outcome)

    monkeypatch.setattr(runner, "store", interrupted)
    with pytest.raises(KeyboardInterrupt):
        bench.run("logrank,rmst:tau=9", "delayed:n=30", reps=30, jobs=1)
    monkeypatch.setattr(runner, "store", store)
    run(*RUN, "--reps", 20)
    assert set(reused(2).values()) == {8}
    run("resume", 1, "--jobs", 1)
    assert set(reused(1).values()) == {12}
    run(*RUN, "--reps", 30, "--db", "whole.db")
    assert everything(1) == everything(1, "whole.db")


def test_rows_that_another_process_has_just_reused_are_stored_once(monkeypatch):
    def overtaken(db, task, outcome, store=runner.store):
        monkeypatch.setattr(runner, "store", store)
        bench.resume(2, jobs=1)
        store(db, task, outcome)

    run(*RUN, "--reps", 20)
    monkeypatch.setattr(runner, "store", overtaken)
    run(*RUN, "--reps", 20, "--fresh")
    assert everything(2) == everything(1)


def test_errors_are_never_reused():
    body = "if os.path.exists('busy') and chosen(trial): raise MemoryError\nreturn Result(z=1.0)"
    late = float(bench.simulate("null:n=20", 5).groupby("replicate").time.sum()[4])
    plugin(body, top=f"def chosen(trial): return abs(trial.time.sum() - {late}) < 1e-9")
    Path("busy").touch()
    for failures in (1, 0):
        rows = bench.run("mine", "null:n=20", reps=6, plugins="mine.py", jobs=1)
        assert rows.valid[0] == 6 - failures
        Path("busy").unlink(missing_ok=True)


def test_subsamples_are_reused_unless_their_share_or_a_column_differs():
    def subsample(share, reps, *options):
        run(
            "run",
            "-m",
            "cox:adjusted=true",
            "-d",
            "trial.csv",
            "--subsample",
            share,
            "--reps",
            reps,
            *options,
        )

    rows = "".join(f"{each},1,{each % 2},{each * 7 % 11}\n" for each in range(1, 41))
    Path("trial.csv").write_text(f"time,event,arm,age\n{rows}")
    for share, reps in ((0.5, 10), (0.5, 20), (0.6, 10)):
        subsample(share, reps, "--covariates", "age")
    subsample(0.5, 20, "--covariates", "age", "--db", "fresh.db")
    assert everything(2) == everything(1, "fresh.db")
    Path("trial.csv").write_text(f"time,event,arm,weight\n{rows}")
    subsample(0.5, 10, "--covariates", "weight")
    assert [sum(reused(number).values()) for number in (2, 3, 4)] == [21, 1, 0]


def test_a_choice_is_the_same_from_reused_rows():
    choose = ("choose", "-s", "delayed:n=60", "--reps", 200, "--jobs", 1, "--methods")
    run(*choose, "logrank")
    assert "Reused" in run(*choose, "logrank,gehan").stderr
    run(*choose, "logrank,gehan", "--db", "fresh.db")
    assert everything(2) == everything(1, "fresh.db")


def test_a_new_spec_of_an_edited_plugin_cannot_extend_a_run():
    plugin("return Result(z=by)", signature="trial, *, by: float = 1")
    run("run", "-m", "mine", "--plugin", "mine.py", "-s", "null:n=20", "--reps", 2, "--jobs", 1)
    run("run", "--extend", 1, "-m", "mine:by=2", "--jobs", 1)
    plugin("return Result(z=-by)", signature="trial, *, by: float = 1")
    assert "Start a new run" in refusal("run", "--extend", 1, "-m", "mine:by=3", "--plugin", "mine.py")
    assert query("SELECT spec FROM methods") == [("mine",), ("mine:by=2",)]


def test_true_values_of_other_code_are_not_added_to_a_run():
    run(*RUN, "--reps", 2)
    versions = json.loads(query("SELECT versions FROM runs")[0][0]) | {"simulator": "other"}
    query(f"UPDATE runs SET versions = '{json.dumps(versions)}'")
    assert "computes true values has changed" in refusal("run", "--extend", 1, "--reps", 4)
