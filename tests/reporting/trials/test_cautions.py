"""What a row of `compare` warns of."""

import numpy as np
import pytest

import bench
from bench import Estimand, Result, Trial, method
from bench.commands.common import Caller
from bench.commands.compare import compare
from bench.reporting.documents.document import render
from bench.reporting.trials.sections import real_trial_fields, trial_sections
from support import REGISTRY, answer, cli, cli_json, part, trial_named


def fixed(name, **result):
    """A method that gives this result whatever the data."""
    return method(name)(lambda trial: Result(**result))


def shown(data, methods, **options):
    summary = compare(Caller("test"), data, methods, db=None, **options).summary
    text = render(trial_sections(summary, summary.run.datasets[0]), width=200)
    return {row["method"]: row for row in real_trial_fields(summary)["datasets"]}, text


def test_unused_strata_are_named_with_the_spec_that_uses_them():
    methods = "logrank,fh:stratified=false:rho=1,cox:stratified=true"
    plain, explicit, stratified = cli_json("compare", "veteran", "-m", methods)
    assert plain["stratified_spec"] == "logrank:stratified=true"
    assert "strata not used" in plain["note"]
    assert "logrank:stratified=true" in plain["note"]
    assert explicit["stratified_spec"] == "fh:rho=1:stratified=true"
    assert not stratified["strata_unused"]
    assert stratified["note"] is None
    assert "run logrank:stratified=true, fh:rho=1:stratified=true" in " ".join(cli("report").stdout.split())
    assert cli_json("compare", "gehan", "-m", "logrank")[0]["note"] is None


def test_each_built_in_says_truly_whether_it_used_the_strata():
    veteran = trial_named("veteran")
    pooled = part(veteran, np.ones(len(veteran.time), dtype=bool))
    for row in cli_json("compare", "veteran", "--horizon", 100):
        if row["status"] == "ok" and "p_mcse" not in row["details"]:
            same = answer(row["method"], pooled, 100).p_value == pytest.approx(row["p_value"], rel=1e-6)
            assert row["strata_unused"] == same, row["method"]
        if row["stratified_spec"]:
            assert REGISTRY.specs(row["stratified_spec"])[0].params["stratified"]


def test_results_that_need_a_second_look():
    def resampled(name, p, low, high, ratio=False):
        effect = {"estimand": Estimand("effect", ratio=ratio), "estimate": (low + high) / 2}
        return fixed(name, z=2, p_value=p, ci_low=low, ci_high=high, details={"p_mcse": 0.007}, **effect)

    rows, text = shown(
        "veteran",
        [
            resampled("close", 0.04, 0.1, 0.5),
            resampled("covers", 0.03, -0.1, 0.5),
            resampled("excludes", 0.07, 0.1, 0.5),
            resampled("ratio", 0.2, 0.8, 1.5, ratio=True),
            fixed("exact", z=2, p_value=0.049),
            fixed("noise", z=-1e-16, estimand="gap", estimate=1.11e-16, ci_low=-1, ci_high=1),
            fixed("tiny", z=1, details={"tied": 1.11e-16, "rare": 7.471e-5, "crude_p": 1e-30, "won": 0.6}),
        ],
    )
    assert [name for name, row in rows.items() if row["near_alpha"]] == ["close"]
    assert [name for name, row in rows.items() if row["interval_disagrees"]] == ["covers", "excludes"]
    assert "within Monte Carlo error of alpha" in text
    assert "disagrees with the resampled p" in text
    assert "tied 0, rare 0.0000747, crude p <0.0001" in text
    assert "e-16" not in text
    assert "-0.00" not in text
    assert "strata not used" not in text  # nothing is known of what these methods read


def test_significant_tests_that_point_opposite_ways():
    """A third of the treated die at once, and the rest outlive every control."""
    time = np.concatenate([np.linspace(2, 3, 90), np.linspace(0.1, 1, 30), np.linspace(4, 5, 60)])
    trial = Trial(time, np.ones(180), np.repeat([0, 1], 90))
    rows, text = shown(trial, "km-z:time=1.5,logrank,ph-check,rmst:tau=3.5")
    assert [row["finding"] for row in rows.values()] == ["harm", "benefit", "no_direction", None]
    assert [row["opposed"] for row in rows.values()] == [True, True, False, False]
    assert "opposite ways: for treatment, logrank; for control, km-z:time=1.5" in text
    assert "opposite" not in shown(trial, "km-z:time=1.5,logrank", alternative="benefit")[1]


def test_estimands_carry_their_time_and_few_at_risk_are_flagged():
    frame = bench.compare("gehan", "rmst:tau=12,km-z:time=8,km-z:time=11,cox", db=None)
    assert list(frame.estimand_label) == [
        "RMST difference up to 12 weeks",
        "survival difference at 8 weeks",
        "survival difference at 11 weeks",
        "hazard ratio",
    ]
    assert list(frame.few_at_risk) == [False, False, True, False]  # 12, then 8, of the controls


def test_estimands_carry_their_window_threshold_or_unit():
    frame = bench.compare("gehan", "rmst:start=4:tau=12,gpc:threshold=3:inference=asymptotic,median", db=None)
    assert list(frame.estimand_label) == [
        "window mean difference from 4 weeks up to 12 weeks",
        "net benefit with threshold 3 weeks",
        "median difference (weeks)",
    ]
