import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bench import Trial
from support import answer, oracles, part, random_trial, rows_of, scenario

SETTINGS = list(itertools.product(["gehan", "peron"], [0, 3]))


@given(
    st.lists(st.tuples(st.integers(0, 8), st.booleans()), min_size=3, max_size=14), st.sampled_from(SETTINGS)
)
def test_shares_equal_a_loop_over_pairs(patients, setting):
    scoring, threshold = setting
    trial = Trial(*zip(*patients), np.arange(len(patients)) % 2)
    result = answer(f"gpc:scoring={scoring}:threshold={threshold}:resamples=200", trial)
    shares = oracles.pair_shares(*(oracles.outcomes(*arm, scoring) for arm in oracles.arms(trial)), threshold)
    if result.status != "ok":
        assert shares[0] == pytest.approx(shares[1])
        return
    assert [
        result.details[key] for key in ("favourable", "unfavourable", "neutral", "uninformative")
    ] == pytest.approx(shares, abs=1e-12)
    assert result.estimate == pytest.approx(shares[0] - shares[1], abs=1e-12)
    assert result.details["win_ratio"] == (pytest.approx(shares[0] / shares[1]) if shares[1] else None)


@pytest.mark.parametrize(("scoring", "threshold"), SETTINGS)
@pytest.mark.parametrize("ties", [False, True])
def test_variance_is_the_infinitesimal_jackknife_with_curves_refitted(scoring, threshold, ties):
    trial, step, variance = random_trial(2, 30, ties), 1e-6, 0
    for patient in np.eye(len(trial)) * step:
        up, down = (
            oracles.net_benefit(trial, threshold, scoring, weights=1 + sign * patient) for sign in (1, -1)
        )
        variance += ((up - down) / (2 * step)) ** 2
    result = answer(f"gpc:scoring={scoring}:threshold={threshold}:inference=asymptotic", trial)
    assert result.se == pytest.approx(np.sqrt(variance), rel=1e-6)
    net = oracles.net_benefit(trial, threshold, scoring)
    spread = np.sqrt(variance) / (1 - net**2)
    assert [result.ci_low, result.ci_high] == pytest.approx(
        np.tanh(stats.norm.interval(0.95, np.arctanh(net), spread)), rel=1e-5
    )
    assert result.p_value == pytest.approx(2 * stats.norm.sf(abs(np.arctanh(net)) / spread), rel=1e-5)


@pytest.mark.parametrize(("scoring", "threshold"), SETTINGS)
def test_permutation_p_equals_complete_enumeration(scoring, threshold):
    trial = Trial(
        [1, 2, 2, 4, 5, 5, 7, 9, 9, 12, 14],
        [1, 1, 0, 1, 1, 1, 0, 1, 0, 1, 0],
        [0, 0, 1, 0, 0, 1, 0, 1, 0, 1, 1],
    )
    observed = oracles.net_benefit(trial, threshold, scoring)
    arms = [np.isin(np.arange(11), treated).astype(int) for treated in itertools.combinations(range(11), 5)]
    everyone = np.array([oracles.net_benefit(trial, threshold, scoring, arm) for arm in arms])
    exact = {
        "two-sided": abs(everyone) - abs(observed),
        "benefit": everyone - observed,
        "harm": observed - everyone,
    }
    for alternative, excess in exact.items():
        p = np.mean(excess > -1e-12)
        result = answer(
            f"gpc:scoring={scoring}:threshold={threshold}:resamples=200000", trial, alternative=alternative
        )
        assert result.p_value == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / 200_000))


def test_a_gap_of_exactly_the_threshold_wins_in_any_unit():
    for unit in (1, 0.1, 1 / 365.25):
        trial = Trial(np.array([1, 2, 3, 4]) * unit, [1] * 4, [0, 0, 1, 1])
        assert answer(f"gpc:threshold={2 * unit!r}", trial).estimate == pytest.approx(3 / 4)


@pytest.mark.parametrize(("scoring", "threshold"), SETTINGS)
def test_strata_are_pooled_and_permuted_each_on_its_own(scoring, threshold):
    # The strata are of one size, so a stream that they shared would show.
    trial = Trial(
        [1, 2, 2, 5, 7, 9, 1, 3, 4, 4, 8, 12],
        [1, 1, 0, 1, 1, 0, 1, 1, 1, 1, 0, 1],
        [0, 0, 1, 0, 1, 1, 0, 0, 1, 0, 0, 1],
        [0] * 6 + [1] * 6,
    )
    parts, weights = [part(trial, trial.stratum == k) for k in (0, 1)], np.array([9, 8]) / 17
    first, second = (
        [
            oracles.net_benefit(each, threshold, scoring, np.isin(np.arange(6), treated).astype(int))
            for treated in itertools.combinations(range(6), each.arm.sum())
        ]
        for each in parts
    )
    observed = weights @ [oracles.net_benefit(each, threshold, scoring) for each in parts]
    p = np.mean(
        np.abs(np.add.outer(weights[0] * np.array(first), weights[1] * np.array(second)))
        > abs(observed) - 1e-12
    )
    spec = f"gpc:scoring={scoring}:threshold={threshold}"
    result = answer(f"{spec}:stratified=true:resamples=100000", trial)
    assert result.estimate == pytest.approx(observed)
    assert result.se == pytest.approx(
        np.linalg.norm(weights * np.nan_to_num([answer(spec, each).se for each in parts]))
    )
    assert result.p_value == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / 100_000))


def test_the_true_stratified_net_benefit_is_that_within_strata():
    design = scenario(
        treatment={"hazard_ratio": 0.6}, strata=[{}, {"hazard_ratio": 4}], analysis={"time": 30}
    )
    rows = rows_of("gpc:stratified=true", design.simulate(1, 0, 1).chunk, truth=design.truth)
    assert rows["true_value"][0] == pytest.approx((1 - 0.6) / (1 + 0.6), rel=1e-6)
