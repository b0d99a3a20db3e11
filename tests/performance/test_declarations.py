"""Verdicts and sentences say what a method declares, and nothing that the names of its keys suggest."""

import json
import re

import pytest
from sqlite_utils import Database

import bench
from bench import Result, Time, method
from bench.performance.league import stops_short
from bench.performance.summary import summarise
from bench.reporting.advice.analysis_plan import analysis_plan
from bench.survival import Tau, margin_used
from support import REGISTRY, ROOT, cli_json, query
from support.r_plugins import needs_r, r_file

DESIGN = {
    "name": "plan",
    "n": 120,
    "time_unit": "months",
    "control": {"median": 12},
    "treatment": {"hazard_ratio": 0.6},
    "analysis": {"time": 36},
}
WITH_AGE = DESIGN | {"covariates": {"age": {"sd": 10, "hazard_ratio": 1.03}}}


def summary_of(methods, design=DESIGN, **options):
    bench.run(methods, design, reps=10, jobs=1, **options)
    db = Database("bench.db")
    summary = summarise(db)
    db.close()
    return summary


@method("weighted")
def weighted(trial, *, tau: float = 0.5, adjusted: bool = True):
    return Result(z=tau)


@method("cut", times={"end": "until"})
def cut(trial, *, until: Time = 9):
    return Result(z=1)


@method("typed")
def typed(trial, *, stop: Tau = 9):
    return Result(z=1)


@method("adaptive", times={"end": "until"})
def adaptive(trial, *, until: Time = 9):
    return Result(z=1, params={"until": float(trial.time.mean())})


def test_a_time_is_what_is_declared_as_one():
    summary = summary_of([weighted, cut, typed, adaptive], WITH_AGE)
    plans = {test: analysis_plan(summary, test) for test in summary.tests}
    assert "Its settings are tau = 0.5 and adjusted = true" in plans["weighted"]
    assert not re.search("restriction time|adjusted for", plans["weighted"])
    assert "The restriction time until is fixed at 9 months" in plans["cut"]
    assert "The restriction time stop is fixed at 9 months" in plans["typed"]
    assert "The restriction time until is not fixed in advance" in plans["adaptive"]
    assert [stops_short(summary, test) for test in summary.tests] == [{}, {"plan": 9}, {"plan": 9}, {}]
    assert [list(row.times) for row in summary.scenarios] == [[], ["until"], ["stop"], ["until"]]


@needs_r
@pytest.mark.parametrize("declared", [True, False])
def test_the_manuals_adjusted_r_test_is_never_called_unadjusted(declared):
    code = re.search(r"```r\n(.*?)```", (ROOT / "docs" / "r-plugins.md").read_text(), re.DOTALL)[1]
    file = r_file(code if declared else code.replace("adjusted = TRUE, ", ""))
    summary = summary_of("r-adjusted,logrank", WITH_AGE | {"margin": 1.3}, plugins=file)
    plan = analysis_plan(summary, "r-adjusted")
    assert re.findall(r"is (?:not )?adjusted", plan) == (["is adjusted"] if declared else [])
    assert "the hazard ratio of treatment to control is 1.3 or more" in plan
    assert "The test is not adjusted for covariates" in analysis_plan(summary, "logrank")


@needs_r
def test_r_declares_its_keys_as_python_does():
    code = """bench_methods <- list(mine = list(
      fun = function(trial, until = 9, delta = 2, centres = FALSE) list(z = 1),
      times = c(end = "until"), margin = "delta", stratified = "centres", adjusted = FALSE))"""
    (row,) = cli_json("compare", "veteran", "-m", "mine", "--plugin", r_file(code))
    assert row["asks"]["times"] == [{"role": "end", "key": "until", "value": 9, "rule": None}]
    assert (row["hypothesis"], row["margin"], row["stratified_spec"]) == ("margin", 2, "mine:centres=true")


def test_a_margin_of_its_own_is_one_in_scenarios_and_real_trials_alike():
    @method("within")
    def within(trial):
        return Result(z=3, params=margin_used(1.5))

    summary = summary_of(within, datasets="gehan")
    assert (summary.scenarios[0].part, summary.datasets[0].hypothesis) == ("own margin", "margin")


@pytest.mark.parametrize(("competing_median", "is_power"), [(38, True), (8, False)])
def test_a_run_and_a_size_agree_on_whether_there_is_power(competing_median, is_power):
    design = DESIGN | {"competing": {"control": {"median": 40}, "treatment": {"median": competing_median}}}
    assert (summary_of("gray", design).scenarios[0].part == "power") == is_power
    sizes = bench.size(design, "logrank,gray", reps=200, jobs=1)
    assert (sizes.status[1] != "not_applicable") == is_power
    assert ("part of the lower incidence is that harm" in sizes.note[1]) == is_power


def test_the_record_is_stored_for_each_source():
    strata = DESIGN | {"name": "strata", "strata": [{}, {}]}
    summary_of("rmst:tau=12:stratified=true", [DESIGN, strata])
    stored = [json.loads(text) for (text,) in query("SELECT asks FROM cells ORDER BY source")]
    assert [each["stratified"] for each in stored] == [False, True]
    assert {"role": "end", "key": "tau", "value": 12, "rule": None} in stored[0]["times"]


def test_every_built_in_says_whether_it_is_adjusted_or_stratified_and_names_its_window():
    for name, each in REGISTRY.methods.items():
        assert None not in (each.adjusted, each.stratified), name
        assert set(each.times.values()) >= each.parameters.keys() & {"tau", "time", "start"}, name
        for key in each.parameters.keys() & {"adjusted", "stratified"}:
            assert getattr(each, key) == key, name


def test_a_declaration_that_cannot_hold_is_refused():
    with pytest.raises(ValueError, match="adjusted names 'adjust', which is not a key"):
        method("mine", adjusted="adjust")(lambda trial: None)
    with pytest.raises(ValueError, match="not 'until'"):
        method("mine", times={"until": "end"})(lambda trial: None)
