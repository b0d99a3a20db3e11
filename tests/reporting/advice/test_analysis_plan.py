"""The paragraph for a protocol says what was done, all of it, and nothing else."""

import numpy as np
import pytest
from sqlite_utils import Database

import bench
from bench.performance.summary import summarise
from bench.reporting.advice.analysis_plan import analysis_plan
from support import SCENARIOS

DESIGN = {
    "n": 120,
    "time_unit": "months",
    "control": {"median": 12},
    "treatment": {"hazard_ratio": 0.6},
    "accrual": {"duration": 18},
    "analysis": {"events": 90},
}


def plans(methods, scenarios=DESIGN, reps=20, **options):
    bench.run(methods, scenarios, reps=reps, jobs=1, alternative="benefit", alpha=0.025, **options)
    db = Database("bench.db")
    summary = summarise(db)
    db.close()
    return [analysis_plan(summary, method) for method in methods.split(",")]


def test_the_designs_assumptions_and_the_version_are_given():
    (plan,) = plans("logrank", DESIGN | {"allocation": {"ratio": 2}})
    for words in (
        "2:1",
        "median of 12 months",
        "over 18 months",
        "120 patients",
        "at 90 events",
        "level of 0.025",
    ):
        assert words in plan
    assert "at a hazard ratio of 0.6" in plan
    assert f"survbench {bench.__version__}" in plan


def test_only_the_settings_and_caveats_that_apply_are_given():
    km, spline, early, late = plans("rmst:tau=12,rmst:tau=12:estimator=spline,fh:rho=1:gamma=0,fh:gamma=1")
    assert ("df = 3" in km, "df = 3" in spline) == (False, True)
    assert ("discounts early events" in early, "discounts early events" in late) == (False, True)
    assert "p-value but no effect size" in late


def test_a_tau_from_the_data_is_said():
    fixed, free = plans("rmst,rmst:tau=max", horizon=15)
    assert "tau is fixed at 15 months" in fixed
    assert "comes from the data, as the last time" in free
    assert "from the data" not in fixed


def test_looks_are_given_with_their_levels_and_futility():
    looks = {"shares": [0.5, 0.8], "levels": [0.001, 0.001, 0.02457], "futility": [0]}
    (plan,) = plans("logrank", DESIGN | {"interim": looks})
    assert "at 45 and 72 events" in plan
    assert "p ≤ 0.001 at interim analysis 2 or p ≤ 0.02457 at the final analysis" in plan
    assert "below 0 at interim analysis 1. This rule is not binding" in plan
    assert "Lan-DeMets" not in plan


def test_no_level_is_given_for_a_look_without_a_test():
    (plan,) = plans("rmst", SCENARIOS / "early-looks.toml", 600, set={"treatment.hazard_ratio": [0.7, 1]})
    assert "No test of efficacy is made at interim analysis 1" in plan
    assert plan.count("p ≤ ") == 1
    assert "p ≤ 0.0" in plan


def test_a_margin_is_given_on_each_tests_own_scale():
    design = DESIGN | {"margin": 1.3, "treatment": {}, "interim": {"shares": [0.5], "futility": [0]}}
    cox, rmst, milestone = plans("cox,rmst:tau=12,km-z:time=12", design)
    rates = np.log(2) / 12 * np.array([1, 1.3])
    lost = -np.diff(-np.expm1(-12 * rates) / rates)[0]
    assert "hazard ratio of treatment to control is 1.3 or more" in cox
    assert f"restricted mean survival by {lost:.3g} months or more" in rmst
    assert f"survival by {100 * (0.5 - 0.5**1.3):.3g} percentage points" in milestone
    for plan in (cox, rmst, milestone):
        assert "power to show non-inferiority" in plan
        assert "measured from the margin" in plan
        assert "benefit" not in plan


def test_covariates_are_named():
    ecog = {"shares": [0.6, 0.4], "hazard_ratio": [1, 2.5]}
    design = DESIGN | {"covariates": {"marker": {"sd": 1, "hazard_ratio": 2}, "ecog": ecog}}
    plain, adjusted = plans("cox,cox:adjusted=true", design)
    assert "not adjusted" in plain
    assert "marginal hazard ratio" in plain
    assert "adjusted for ecog and marker" in adjusted
    assert "conditional hazard ratio" in adjusted


@pytest.mark.parametrize(
    ("scenario", "method", "words"),
    [
        ("competing", "logrank", ["cause-specific hazard", "competing event censors"]),
        ("competing", "gray", ["cumulative incidence"]),
        ("switching", "logrank", ["compared on overall survival", "no adjustment for switching"]),
        ("switching", "logrank:endpoint=pfs", ["on progression-free survival", "those of overall survival"]),
    ],
)
def test_the_endpoint_is_named(scenario, method, words):
    (plan,) = plans(method, scenario)
    assert [each for each in words if each not in plan] == []


def test_a_fitted_effect_comes_with_its_uncertainty():
    (plan,) = plans("logrank", bench.fit_scenario("gehan")[0])
    assert "estimate from the 30 events of gehan" in plan


def test_what_differs_between_designs_is_not_stated_as_settled():
    (plan,) = plans("logrank", set={"n": [120, 200]})
    assert "will enrol" not in plan
    assert "state those of the one that is adopted" in plan
