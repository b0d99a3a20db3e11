from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import bench
from bench.commands import common
from bench.engine import runner
from bench.engine.continuation import continue_run
from bench.store.database import connect
from bench.store.records import load_run
from support import REGISTRY, cli, query, refusal, stored_rows
from support.plugins import LOOKS, looks, plugin

SMALL = ("--scenarios", "stratified:n=60,interval-censored:n=60", "--datasets", "gehan,breast-cosmesis")


def test_jobs_do_not_change_the_stored_rows():
    for jobs in (1, 2):
        cli(
            "run", "--methods", "all", *SMALL, "--reps", 40, "--seed", 5, "--jobs", jobs, "--db", f"{jobs}.db"
        )
    assert stored_rows("1.db") == stored_rows("2.db")
    rows = Counter(row[1] for row in stored_rows("1.db")[0])
    assert {spec.partition(":")[0] for spec in rows} >= {spec.method.name for spec in REGISTRY.specs("all")}
    assert len(rows) >= len(REGISTRY.specs("all"))
    assert {spec.partition(":")[0] for spec, count in rows.items() if count != 2 * 40} == {
        "konp"
    }  # it is slow


def test_other_methods_and_the_total_do_not_change_a_replicate():
    file = plugin("return Result(z=rng.normal())", signature="trial, rng, *, k: int = 1")
    cli("run", "--methods", "gpc,v1,v2,mine,mine:k=2", "--plugin", file, *SMALL, "--reps", 30)
    cli("run", "--methods", "mine:k=1,v2", "--plugin", file, *SMALL, "--reps", 11)

    def column(run, method):
        return query(
            f"SELECT z, p_value FROM replicates WHERE run = {run} AND method = '{method}' AND replicate < "
            "11 ORDER BY scenario, replicate"
        )

    assert column(1, "v2") == column(2, "v2")
    assert column(1, "mine") == column(2, "mine:k=1") != column(1, "mine:k=2")
    assert len(set(column(1, "mine"))) == 22


def test_another_seed_gives_other_trials():
    first, second = (bench.run("logrank", "null", reps=5, seed=seed, jobs=1).attrs["run"] for seed in (1, 2))
    assert not np.isin(bench.export(first).z, bench.export(second).z).any()


def test_extending_computes_only_what_is_missing_and_equals_one_run():
    file = plugin("open('calls', 'a').write('x'); return Result(z=logrank_z(trial))")
    cli("run", "--methods", "logrank,gpc", *SMALL, "--reps", 20, "--jobs", 1)
    before = query("SELECT * FROM chunks")
    cli("run", "--extend", 1, "--methods", "mine", "--plugin", file)
    assert (
        query("SELECT chunks.* FROM chunks JOIN cells ON cells.id = cell WHERE method < 3 ORDER BY chunks.id")
        == before
    )
    cli("run", "--extend", 1, "--reps", 35)
    with open("calls") as calls:  # noqa: PTH123
        assert len(calls.read()) == 2 * 35 + 2
    cli("run", "--methods", "logrank,gpc,mine", "--plugin", file, *SMALL, "--reps", 35, "--db", "whole.db")
    assert stored_rows() == stored_rows("whole.db")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--reps 5", "already has 10"),
        ("--seed 2", "--seed cannot change"),
        ("--scenarios early", "--scenarios cannot change"),
    ],
)
def test_an_extension_cannot_change_the_design(flags, message):
    cli("run", "--methods", "logrank", "--scenarios", "null", "--reps", 10, "--jobs", 1)
    assert message in refusal("run", "--extend", 1, *flags.split())


def test_resuming_and_extending_a_design_with_looks_equals_one_run(monkeypatch):
    Path("looks.toml").write_text(LOOKS)
    design = ("--scenarios", "looks.toml", "--jobs", 1)
    cli("run", "--methods", "logrank,gpc,rmst:tau=6", *design, "--reps", 45, "--db", "whole.db")
    with monkeypatch.context() as patched:
        calls, store = iter([True]), runner.store

        def store_once(*arguments):
            if not next(calls, False):
                raise KeyboardInterrupt
            store(*arguments)

        patched.setattr(runner, "store", store_once)
        cli("run", "--methods", "logrank,gpc", *design, "--reps", 20, code=130)
    assert query("SELECT done, planned FROM run_status") == [(2 * 3 * 8, 2 * 3 * 20)]
    cli("resume", "--jobs", 1)
    cli("run", "--extend", 1, "--methods", "rmst:tau=6", "--jobs", 1)
    cli("run", "--extend", 1, "--reps", 45, "--jobs", 1)
    assert len(looks()) == 3 * 3 * 45
    assert (stored_rows(), looks()) == (stored_rows("whole.db"), looks("whole.db"))


def test_another_spelling_of_a_stored_method_adds_nothing():
    cli("run", "--methods", "gpc", "--scenarios", "null:n=20", "--reps", 3, "--jobs", 1)
    said = cli("run", "--extend", 1, "--methods", "gpc:scoring=peron,fh:rho=1,fh:rho=1.0", "--jobs", 1).stderr
    assert query("SELECT spec FROM methods") == [("gpc",), ("fh:rho=1",)]
    assert "already has gpc:scoring=peron, under the name gpc" in said


def test_two_spellings_in_one_list_are_simulated_once_but_compared_as_typed():
    said = cli("run", "--methods", "gpc,gpc:scoring=peron", "-s", "null:n=20", "--reps", 3, "-j", 1).stderr
    assert query("SELECT spec FROM methods") == [("gpc",)]
    assert "gpc:scoring=peron is the same as gpc" in said
    assert len(bench.compare("gehan", "logrank,logrank:stratified=false")) == 2


def test_two_extensions_at_once_store_the_method_once():
    cli("run", "--methods", "logrank", "--scenarios", "null:n=20", "--reps", 3, "--jobs", 1)
    with connect("bench.db", write=True) as db:
        seen_by_both = load_run(db, 1)
        for spelling in ("rmst", "rmst", "rmst:estimator=km"):
            continue_run(db, seen_by_both, common.machine({"jobs": 1}), "bench", methods=spelling)
    assert query("SELECT method, reps FROM rejection_rates ORDER BY 1") == [("logrank", 3), ("rmst", 3)]
