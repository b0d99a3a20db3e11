"""Tests of non-inferiority, beyond the reference tables."""

import math

import numpy as np
import pytest

from bench import BenchError, Chunk
from bench.engine.evaluate import Context, evaluate
from bench.store.settings import Settings
from support import REGISTRY, answer, random_trial, scenario, trial_named

AT_MARGIN = {"margin": 1.3, "treatment": {"hazard_ratio": 1.3}, "accrual": {"duration": 12}}


def against(spec, chunk, margin, truth=None):
    context = Context(Settings(alternative="benefit", alpha=0.025), truth=truth, margin=margin)
    return evaluate(REGISTRY.specs(spec)[0], chunk, context)


def test_the_log_rank_interval_inverts_the_score_test():
    # In R, the roots in b of coxph(y ~ arm, veteran, init = b, iter.max = 0)$score = qchisq(0.95, 1)
    result = answer("logrank:margin=1.3", "veteran")
    assert (result.ci_low, result.ci_high) == pytest.approx((0.71561188012, 1.4478691455), abs=1e-7)


@pytest.mark.parametrize(
    ("spec", "shown"),
    [
        ("cox:margin=1.5", lambda rows: rows["ci_high"] < 1.5),
        ("logrank:margin=1.5", lambda rows: rows["ci_high"] < 1.5),
        ("logrank:margin=1.5:adjusted=true", lambda rows: rows["ci_high"] < 1.5),
        ("marginal-hr:margin=1.5", lambda rows: rows["ci_high"] < 1.5),
        ("rmst:tau=12:margin=2", lambda rows: rows["ci_low"] > -2),
        ("rmst:tau=12:margin=0.8:contrast=ratio", lambda rows: rows["ci_low"] > 0.8),
        ("km-z:time=12:margin=0.2", lambda rows: rows["ci_low"] > -0.2),
    ],
)
@pytest.mark.parametrize("n", [16, 100])
def test_the_bound_clears_the_margin_just_when_the_test_rejects(spec, shown, n):
    chunk = scenario(n=n, covariates={"x": {"sd": 1, "hazard_ratio": 2}}).simulate(1, 0, 300).chunk
    rows = against(spec, chunk, None)
    assert 0 < np.mean(rows["p_value"] <= 0.025) < 1
    np.testing.assert_array_equal(shown(rows), rows["p_value"] <= 0.025)


def test_a_scenario_gives_each_test_the_equivalent_margin():
    design, rate = scenario(**AT_MARGIN), math.log(2) / 12
    means = [-math.expm1(-24 * each) / each for each in (rate, 1.3 * rate)]
    expected = {
        "cox": (1.3, "hazard ratio"),
        "logrank:stratified=true": (1.3, "hazard ratio"),
        "cox:margin=1.2": (1.2, "hazard ratio"),
        "rmst:tau=24": (means[0] - means[1], "time lost"),
        "rmst:tau=24:contrast=ratio": (means[1] / means[0], "RMST ratio"),
        "km-z:time=24": (0.25 - 0.25**1.3, "survival lost"),
    }
    for spec, (margin, scale) in expected.items():
        params = against(spec, design.simulate(1, 0, 2).chunk, 1.3, design.truth).params
        assert (params["margin"], params["margin_scale"]) == (pytest.approx(margin), scale)


def test_every_test_holds_its_level_at_a_margin_that_is_conditional_on_a_covariate():
    design = scenario(**AT_MARGIN, analysis={"time": 36}, covariates={"x": {"sd": 1, "hazard_ratio": 3}})
    chunk = design.simulate(1, 0, 2000).chunk
    for spec in ("cox", "cox:adjusted=true", "logrank:adjusted=true", "rmst", "rmst:adjusted=true", "km-z"):
        z = against(spec, chunk, 1.3, design.truth)["z"]
        assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=3.5 / 2000**0.5), spec


def test_on_a_file_a_hazard_ratio_is_no_margin_for_other_scales():
    chunk = Chunk.of([trial_named("veteran")])
    assert against("cox", chunk, 1.3)["z"][0] == answer("cox:margin=1.3", "veteran").z
    for spec in ("rmst", "km-z"):
        rows = against(spec, chunk, 1.3)
        assert rows["status"][0] == "not_applicable"
        assert "add :margin=" in rows["note"][0]
    assert against("rmst:margin=20", chunk, 1.3).params["margin"] == 20
    assert "as long as" in answer("rmst:margin=100", "veteran", horizon=100.0).note
    assert "margin_scale" not in answer("cox", random_trial(1)).params


@pytest.mark.parametrize(
    "spec",
    [
        *("cox:margin=0.8", "logrank:margin=1", "km-z:margin=10", "km-z:margin=1"),
        *("rmst:margin=-2", "rmst:tau=2:margin=3", "rmst:contrast=ratio:margin=1.3"),
    ],
)
def test_a_margin_on_the_wrong_scale_is_refused(spec):
    with pytest.raises(BenchError, match="margin"):
        REGISTRY.specs(spec)
