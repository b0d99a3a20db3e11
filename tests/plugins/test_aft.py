"""The accelerated failure time models against a general optimiser."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import bench
from bench import Trial
from support import answer, random_intervals, random_trial

LAWS = {"lognormal": stats.norm(), "loglogistic": stats.logistic(), "weibull": stats.gumbel_l()}


def log_likelihood(theta, trial, law):
    left = trial.time if trial.left is None else trial.left
    right = np.where(trial.event, trial.time, np.inf)
    with np.errstate(divide="ignore"):
        a, b = ((np.log(end) - theta[0] - theta[1] * trial.arm) / np.exp(theta[2]) for end in (left, right))
    exact = left == right
    return np.sum(law.logpdf(a[exact]) - theta[2]) + np.sum(np.log(law.sf(a[~exact]) - law.sf(b[~exact])))


@pytest.mark.parametrize("distribution", LAWS)
@settings(max_examples=6)
@given(seed=st.integers(0, 10**6), intervals=st.booleans())
def test_the_fit_maximises_the_likelihood(distribution, seed, intervals):
    trial = random_intervals(seed) if intervals else random_trial(seed, ties=True)

    def loss(theta):
        return -log_likelihood(theta, trial, LAWS[distribution])

    theta, steps = optimize.minimize(loss, [2.5, 0, 0], method="BFGS").x, 1e-3 * np.eye(3)
    information = [
        [
            (loss(theta + a + b) - loss(theta + a - b) - loss(theta - a + b) + loss(theta - a - b)) / 4e-6
            for a in steps
        ]
        for b in steps
    ]
    result = answer(f"aft:distribution={distribution}", trial)
    assert np.log(result.estimate) == pytest.approx(theta[1], abs=1e-4)
    assert result.se == pytest.approx(np.linalg.inv(information)[1, 1] ** 0.5, rel=1e-3)
    assert result.details["sigma"] == pytest.approx(np.exp(theta[2]), rel=1e-3)


def test_a_time_of_zero():
    trial = random_trial(1)

    def with_zero(event):
        return Trial(np.append(trial.time, 0), np.append(trial.event, event), np.append(trial.arm, 1))

    assert answer("aft", with_zero(False)).z == pytest.approx(answer("aft", trial).z)
    assert "time 0" in answer("aft", with_zero(True)).note


def test_the_true_time_ratio_is_known_where_it_is_constant():
    frame = bench.run("aft:distribution=weibull", "proportional,delayed", reps=400, jobs=1, db=None)
    proportional, delayed = frame.itertuples()
    assert proportional.coverage == pytest.approx(0.95, abs=0.04)
    assert np.isnan(delayed.coverage)
