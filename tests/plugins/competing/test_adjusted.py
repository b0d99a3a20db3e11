"""The Fine-Gray model with covariates."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from bench import Trial
from support import REFERENCE, answer, random_trial, rows_of, scenario

SPEC = "fine-gray:adjusted=true"


def with_causes(time, cause, arm, **covariates):
    return Trial(time, cause == 1, arm, competing=cause == 2, covariates=covariates)


def drawn(seed, **covariates):
    trial, rng = random_trial(seed, 60, ties=True), np.random.default_rng(seed)
    cause = trial.event * rng.choice([1, 1, 2], 60)
    return with_causes(trial.time, cause, trial.arm, x=rng.normal(size=60) - trial.time / 10, **covariates)


@pytest.mark.parametrize(
    "row", [*pd.read_csv(REFERENCE / "crr.csv").itertuples()], ids=lambda row: row.dataset
)
def test_matches_crr(row):
    data = pd.read_csv(REFERENCE / "data" / f"{row.dataset}.csv")
    terms = pd.get_dummies(data.stratum, prefix="stratum", drop_first=True)
    marker = np.sin(np.arange(len(data)) + 1) + np.log1p(data.time) / 4
    result = answer(SPEC, with_causes(data.time, data.event, data.arm, marker=marker, **terms))
    assert (result.estimate, result.se) == pytest.approx((row.estimate, row.se), rel=1e-6)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_equals_its_definition(seed):
    trial = drawn(seed)
    x = np.array([trial.arm, trial.covariates["x"]])[:, :, None]
    time, times = trial.time[:, None], np.unique(trial.time)
    at_risk, failing = time >= times, (time == times) & trial.event[:, None]
    leaving = (time == times) & ~(trial.event | trial.competing)[:, None]
    censoring = leaving.sum(axis=0) / at_risk.sum(axis=0)
    g = np.append(1, np.cumprod(1 - censoring)[:-1])
    w = np.where(at_risk, 1, trial.competing[:, None] * g / g[np.searchsorted(times, time)])

    def terms(beta):
        risk = w * np.exp(np.tensordot(beta, x, 1))
        share = risk / risk.sum(axis=0)
        return x - (x * share).sum(axis=1, keepdims=True), share * failing.sum(axis=0)

    beta = optimize.fsolve(lambda beta: (terms(beta)[0] * failing).sum(axis=(1, 2)), [0, 0], xtol=1e-10)
    centred, expected = terms(beta)
    q = np.array([(centred * expected)[:, trial.time < u][..., times >= u].sum(axis=(1, 2)) for u in times]).T
    scores = centred * (failing - expected) + q[:, None] / at_risk.sum(axis=0) * (
        leaving - at_risk * censoring
    )
    influence = np.linalg.solve(np.einsum("ait,bit,it->ab", centred, centred, expected), scores.sum(axis=2))
    result = answer(SPEC, trial)
    assert (result.estimate, result.se) == pytest.approx(
        (np.exp(beta[0]), np.linalg.norm(influence[0])), rel=1e-6
    )


def test_awkward_covariates():
    trial = drawn(1)
    plain = answer(SPEC, trial)
    assert answer(SPEC, drawn(1, twice=2 * trial.covariates["x"])).z == pytest.approx(plain.z)
    assert answer(SPEC, drawn(1, same=trial.arm)).status == "undefined"
    without_events = answer(SPEC, drawn(1, level=~trial.event & (np.arange(60) < 30)))
    assert without_events.status == "ok"
    assert "a level without events" in without_events.note
    assert answer(SPEC, "gehan").status == "not_applicable"


def test_a_trial_gets_the_same_bits_in_any_chunk_and_no_covariates_are_no_adjustment():
    design = scenario(n=40, competing={"median": 20}, covariates={"x": {"sd": 1, "hazard_ratio": 2}})
    together = rows_of(SPEC, design.simulate(1, 0, 12).chunk, truth=design.truth)
    alone = [rows_of(SPEC, design.simulate(1, k, k + 1).chunk, truth=design.truth) for k in range(12)]
    np.testing.assert_array_equal(together.numbers, np.hstack([rows.numbers for rows in alone]))
    bare = scenario(n=40, competing={"median": 20})
    adjusted, plain = (
        rows_of(each, bare.simulate(1, 0, 5).chunk, truth=bare.truth) for each in (SPEC, "fine-gray")
    )
    np.testing.assert_allclose(adjusted["z"], plain["z"], atol=1e-7)
