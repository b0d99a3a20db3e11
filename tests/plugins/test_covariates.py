"""The covariate-adjusted tests, beyond the reference tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bench
from bench import BenchError, Chunk, Trial
from bench_plugins.cox.newton import exponentiate
from support import REFERENCE, REGISTRY, answer, rows_of, scenario

ADJUSTED = ["cox:adjusted=true", "logrank:adjusted=true", "marginal-hr", "rmst:adjusted=true"]
FORMS = [
    *ADJUSTED,
    "cox:adjusted=true:variance=robust:stratified=true",
    "logrank:adjusted=true:stratified=true",
    "marginal-hr:stratified=true",
    "rmst:adjusted=true:stratified=true:tau=max",
]
VETERAN = pd.read_csv(REFERENCE / "data" / "veteran-covariates.csv")
MARKER = {"marker": {"sd": 1, "hazard_ratio": 2}}
PLAN = {"n": 300, "accrual": {"duration": 12}, "analysis": {"time": 36}, "covariates": MARKER}


def veteran(terms, stratum="stratum", rows=slice(None)):
    frame = VETERAN.assign(spared=(VETERAN.event == 0) & (VETERAN.age > 55))[rows]
    covariates = pd.get_dummies(frame[terms], drop_first=True) if terms else None
    return Trial(frame.time, frame.event, frame.arm, frame[stratum], covariates=covariates)


@pytest.mark.parametrize(
    ("spec", "trial", "estimate", "se", "note"),
    [
        # coxph(y ~ arm, robust = TRUE), and with strata(stratum) and ties = "breslow"
        ("cox:variance=robust", veteran([]), 1.0179009039, 0.17663758454, ""),
        ("cox:variance=robust:stratified=true:ties=breslow", veteran([]), 1.0519867488, 0.17809081154, ""),
        # coxph(y ~ arm + karno + celltype + strata(celltype))
        (
            "cox:adjusted=true:stratified=true",
            veteran(["karno", "celltype"], "celltype"),
            *(1.2621727957, 0.2010987449, "left out"),
        ),
        # coxph(y ~ arm + karno + spared), which warns that a coefficient may be infinite
        ("cox:adjusted=true", veteran(["karno", "spared"]), 1.1561600584, 0.18326818323, "infinite"),
    ],
)
def test_awkward_cox_models_match_coxph(spec, trial, estimate, se, note):
    result = answer(spec, trial)
    assert (result.estimate, result.se) == pytest.approx((estimate, se), abs=1e-7)
    assert note in (result.note or "")


@pytest.mark.parametrize(
    ("adjusted", "plain", "field"),
    [
        ("cox:adjusted=true", "cox", "z"),
        ("logrank:adjusted=true", "logrank", "z"),
        ("marginal-hr", "cox:ties=breslow", "z"),
        ("rmst:adjusted=true:tau=200", "rmst:tau=200", "estimate"),
        ("rmst:adjusted=true:tau=200:start=50", "rmst:tau=200:start=50", "estimate"),
        ("rmst:adjusted=true:tau=100:stratified=true", "rmst:tau=100:stratified=true", "estimate"),
    ],
)
def test_without_covariates_a_file_is_refused_and_a_scenario_is_unadjusted(adjusted, plain, field):
    chunk = Chunk.of([veteran([])])
    assert "--covariates" in rows_of(adjusted, chunk)["note"][0]
    assert rows_of(adjusted, chunk, truth=scenario().truth)[field] == pytest.approx(
        rows_of(plain, chunk)[field]
    )


@pytest.mark.parametrize("spec", [f"{name}:stratified=true" for name in ADJUSTED])
def test_a_stratum_with_one_arm_adds_nothing(spec):
    whole = VETERAN.stratum == "untreated"
    with_it, without = (veteran(["age", "karno"], rows=rows) for rows in (whole | (VETERAN.arm == 1), whole))
    # In a Cox model it still tells of the covariates' coefficients.
    tolerance = 0.1 if spec.startswith("cox") else 1e-9
    assert answer(spec, with_it).z == pytest.approx(answer(spec, without).z, abs=tolerance)


@pytest.mark.parametrize("spec", ["cox:adjusted=true", "rmst:adjusted=true"])
def test_a_covariate_that_is_the_arm_leaves_no_estimate(spec):
    assert answer(spec, veteran(["age", "arm"])).status == "undefined"


def test_too_many_terms_for_the_events_are_named():
    terms = ["age", "karno", "celltype"]
    assert "fewer than 20 events" in answer("marginal-hr", veteran(terms, rows=slice(None, None, 3))).note
    few = veteran(terms, rows=slice(None, None, 30))
    assert {answer(spec, few).status for spec in ADJUSTED} == {"undefined"}


def test_adjusted_rmst_warns_of_a_tau_that_few_reach_and_refuses_other_estimators():
    trial = scenario(**PLAN | {"analysis": {"time": 13}}).simulate(1, 0, 1).chunk[0]
    longest = answer("rmst", trial).params["tau"]
    assert "few patients reach tau" in answer(f"rmst:adjusted=true:tau={longest}", trial).note
    assert answer("rmst:adjusted=true", trial).note is None
    with pytest.raises(BenchError, match="leave out contrast and estimator"):
        REGISTRY.specs("rmst:adjusted=true:contrast=ratio")


@pytest.mark.parametrize("spec", FORMS)
@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), n=st.sampled_from([6, 12, 40, 90]))
def test_row_order_arm_swap_and_recoding_change_nothing(spec, seed, n):
    rng = np.random.default_rng(seed)
    x, arm, stratum = rng.normal(size=(2, n)), np.arange(n) % 2, rng.integers(2, size=n)
    time, event = np.ceil(rng.exponential(8 * np.exp(x[0] / 2))), rng.random(n) < 0.8
    first = answer(spec, Trial(time, event, arm, stratum, covariates={"a": x[0], "b": x[1]}))
    recoded = {"c": 1e6 + 1e3 * x[1, ::-1], "d": 1e-9 * (x[1] - x[0])[::-1]}
    second = answer(
        spec, Trial(time[::-1] * 7, event[::-1], 1 - arm[::-1], stratum[::-1], covariates=recoded)
    )
    assert "error" not in (first.status, second.status)
    if n >= 40:  # in smaller ones, which of two collinear terms is left out may matter
        assert (second.status, -second.z) == (first.status, pytest.approx(first.z, abs=1e-6, nan_ok=True))


@pytest.mark.parametrize("spec", [*FORMS, "logrank:adjusted=true:margin=1.3"])
def test_a_trial_gets_the_same_bits_in_any_chunk(spec):
    factor = {"ecog": {"shares": [0.9, 0.1], "hazard_ratio": [1, 0.2]}}
    design = scenario(**PLAN | {"n": 40, "strata": [{}, {}], "covariates": MARKER | factor})
    together = rows_of(spec, design.simulate(1, 0, 12).chunk)
    alone = [rows_of(spec, design.simulate(1, index, index + 1).chunk) for index in range(12)]
    assert "error" not in together["status"]
    np.testing.assert_array_equal(together.numbers, np.hstack([rows.numbers for rows in alone]))


def test_power_matches_r_and_each_interval_covers_its_own_estimand():
    design = {"name": "marker", "control": {"median": 12}, "treatment": {"hazard_ratio": 0.7}, **PLAN}
    reps = 4000
    rows = bench.run(["logrank", "cox", *ADJUSTED], [design], reps=reps, jobs=1, db=None).set_index("method")
    for spec, power in (("logrank", 0.586), ("cox:adjusted=true", 0.753)):  # 10,000 trials in R
        error = (power * (1 - power) * (1 / reps + 1 / 10_000)) ** 0.5
        assert rows.rejection_rate[spec] == pytest.approx(power, abs=3 * error)
    estimands = {
        "cox": "marginal hazard ratio",
        "cox:adjusted=true": "conditional hazard ratio",
        "marginal-hr": "marginal hazard ratio",
        "rmst:adjusted=true": "marginal RMST difference",
    }
    for spec, estimand in estimands.items():
        assert rows.estimand[spec] == estimand
        assert rows.coverage[spec] == pytest.approx(0.95, abs=3.5 * (0.95 * 0.05 / reps) ** 0.5)


@settings(max_examples=100)
@given(st.lists(st.floats(-8, 8)) | st.lists(st.floats(-700, 700)))
def test_the_cox_fit_takes_exponentials_to_13_digits(values):
    found = np.array(values, dtype=float)
    exponentiate(found)
    np.testing.assert_allclose(found, np.exp(values), rtol=1e-13)
