"""A test's score in the default suite is its own."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import bench
from bench.design import suite
from bench.plugin.lookup.scenarios import default_suite, select_scenarios
from support import REGISTRY, ROOT, cli, cli_json, query

SHAPES = {
    "delayed": ["suite/small/delayed", "suite/plateau/delayed"],
    "waning": ["suite/small/waning", "suite/plateau/waning"],
}
NULLS = ["suite/small/null", "suite/dropout/null"]
PART = [*NULLS, *SHAPES["delayed"], *SHAPES["waning"], "stratified"]
SLOW = '''
from bench import Results, hookimpl, method
from bench.survival import weighted_logrank

@method("slow", title="a slow test", chunked=True, cost=3.5)
def slow(chunk):
    """Wilcoxon's weights."""
    return weighted_logrank(chunk.strata(False), chunk.risk_table.pooled_survival_before)

@hookimpl
def bench_methods():
    return [slow]
'''
SCORE = ("shortfall", "shortfall_mcse", "shortfall_family", "mean_power", "suite_version")


@pytest.fixture(autouse=True)
def a_part_of_the_suite(scratch, monkeypatch):
    monkeypatch.setattr("bench.commands.run.default_suite", lambda registry: PART)
    monkeypatch.setattr("bench.plugin.registry.Registry.built_in_datasets", ["gehan", "veteran", "kidney"])
    Path("slow.py").write_text(SLOW)


def league(methods, *flags):
    document = cli_json("run", "--methods", methods, "--plugin", "slow.py", "--jobs", 1, *flags)
    return {row["method"]: row for row in document["ranking"]}


def score(row):
    return [row[key] for key in SCORE]


def test_a_score_is_the_same_to_the_bit_alone_in_the_field_and_added_later():
    field = league("logrank,mwlr,slow,v1:resamples=99,fh:gamma=1", "--tolerance", 2, "--fresh")
    for test in ("slow", "v1:resamples=99"):
        assert score(league(test, "--tolerance", 2, "--fresh")[test]) == score(field[test])
    added = cli_json("run", "--extend", 3, "--methods", "slow,mwlr", "--plugin", "slow.py", "--jobs", 1)
    assert [score(row) for row in added["ranking"] if row["method"] in ("slow", "mwlr")] == [
        score(row) for test, row in field.items() if test in ("slow", "mwlr")
    ]
    competing = [row["shortfall"] for row in field.values() if not row["objections"]]
    assert len(competing) > 2
    assert competing == sorted(competing)


def test_the_figures_are_those_of_the_exported_rows():
    ranking = league("logrank,gehan,slow", "--reps", 60)
    rows = bench.export()
    rows["rejects"] = (rows.p_value <= 0.05).astype(float)
    rows["claims"] = rows.rejects * (rows.z > 0)
    trials = rows[rows.scenario.isin(PART)].pivot(
        index=["scenario", "replicate"], columns="method", values="claims"
    )
    for test, row in ranking.items():
        gaps = (trials["informed"] - trials[test]).dropna().groupby("scenario")
        assert set(gaps.size()) == {15 if test == "slow" else 60}
        losses = {family: gaps.mean()[members].mean() for family, members in SHAPES.items()}
        worst = max(losses, key=losses.get)
        error = np.sqrt((gaps.sem(ddof=0)[SHAPES[worst]] ** 2).sum()) / 2
        assert (row["shortfall"], row["shortfall_mcse"]) == pytest.approx((losses[worst], error))
        powers = trials[test].groupby("scenario").mean()
        assert row["mean_power"] == pytest.approx(powers[[*SHAPES["delayed"], *SHAPES["waning"]]].mean())
        nulls = rows[(rows.method == test) & rows.scenario.isin(NULLS)].rejects
        assert (row["type_i_error"], row["type_i_error_reps"]) == pytest.approx((nulls.mean(), len(nulls)))
    # The worst loss still counts the stratified design, and is against the best test.
    assert ranking["logrank"]["worst_loss"] < ranking["logrank"]["shortfall"]


def test_only_randomised_trials_are_halved():
    league("logrank,gehan", "--reps", 5)
    assert query("SELECT name FROM sources WHERE kind = 'subsample'") == [
        ("gehan:subsample",),
        ("veteran:subsample",),
    ]


def test_the_whole_field_fits_a_screen_in_words():
    text = cli("run", "--methods", "all", "--reps", 10, "--jobs", 1).stdout
    assert len(text.splitlines()) <= 55
    assert max(map(len, text.splitlines())) <= 100
    assert f"Suite version {suite.VERSION}" in text
    assert "Tests without a direction" in text
    assert "KONP, slow: 1/16 of trials" in text
    entered = {name for (name,) in query("SELECT name FROM methods")}
    needs_more = {"marginal-hr", "gray", "fine-gray", "incidence", "rmtl"}
    assert {name for name, each in REGISTRY.methods.items() if each.role == "test"} - entered <= needs_more
    assert {spec for (spec,) in query("SELECT spec FROM methods WHERE role = 'test'")} <= set(
        cli("report", "--format", "markdown").stdout.replace("\\", "").replace("|", " ").split()
    ) | {
        spec
        for (spec,) in query("SELECT spec FROM methods WHERE spec LIKE '%adjusted%' OR name = 'marginal-hr'")
    }


def test_a_slow_test_has_all_its_trials_where_the_user_names_it():
    def trials(*arguments):
        document = cli_json("run", *arguments, "--plugin", "slow.py", "--jobs", 1)
        return next(row["reps"] for row in document["scenarios"] if row["method"] == "slow")

    assert trials("-s", "suite/small/null", "--reps", 24, "-m", "slow") == 24
    assert trials("-s", "suite/small/null", "--reps", 24, "-m", "all") == 6
    assert trials("--extend", 2, "--reps", 40) == 10


def test_a_changed_suite_has_no_score_and_another_level_is_pointed_out():
    assert score(league("logrank", "--reps", 5, "--horizon", 10)["logrank"])[::4] == [None, None]
    text = cli("run", "-m", "logrank", "--reps", 5, "--alpha", 0.01, "--jobs", 1).stdout
    assert "cannot be set beside published ones" in " ".join(text.split())


def test_a_thorough_run_settles_the_checks_of_every_test():
    ranking = league("logrank,gehan", "--thorough", "--tolerance", 2)
    assert [row["checks"] for row in ranking.values()] == ["passed", "passed"]
    with pytest.raises(bench.BenchError, match="--thorough is for the default suite"):
        bench.run("logrank", "delayed", thorough=True)


def test_the_example_is_the_tutorials_and_stays_out_of_all():
    source = ROOT / "docs" / "examples" / "three_weights.py"
    assert source.read_text(encoding="utf-8") in (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
    assert "three-weights" not in set(bench.compare("gehan", "all", plugins=source).method)


def test_a_change_to_the_suite_needs_a_new_version():
    scenarios = select_scenarios(REGISTRY, default_suite(REGISTRY))
    tables = {each.name: each.table | {"description": None} for each in scenarios}
    content = json.dumps([tables, suite.SHAPE, suite.APART, suite.NULL, suite.HALVES], sort_keys=True)
    published = {1: "fe1b902b37d0"}
    assert hashlib.sha256(content.encode()).hexdigest()[:12] == published[suite.VERSION]
    assert suite.NULL * sum(each.is_null for each in scenarios) >= 4000
