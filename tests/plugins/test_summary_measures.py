"""Average hazards, the median and window means, against their definitions."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

from bench import BenchError, Trial
from support import answer, oracles, part, random_trial, rows_of, scenario


@pytest.mark.parametrize("ties", [False, True])
def test_average_hazard_equals_the_papers_sums(ties):
    trial, tau, arms = random_trial(3, 60, ties), 12, []
    for time, event in oracles.arms(trial):
        risk, area = 1 - oracles.kaplan_meier(time, event, tau), oracles.area(time, event, tau)
        terms = [
            (1 / risk - oracles.area(time, event, t) / area) ** 2 / np.sum(time >= t) ** 2
            for t in time[event & (time <= tau)]
        ]
        arms.append((risk / area, sum(terms)))
    (ah0, var0), (ah1, var1) = arms
    result = answer("average-hazard:contrast=difference", trial, tau)
    se = np.sqrt(ah0**2 * var0 + ah1**2 * var1)
    assert [result.estimate, result.se, result.z] == pytest.approx([ah1 - ah0, se, (ah0 - ah1) / se])
    assert answer("average-hazard", trial, tau).z == pytest.approx(np.log(ah0 / ah1) / np.sqrt(var0 + var1))


@pytest.mark.parametrize("ties", [False, True])
def test_average_hr_has_the_variance_of_the_infinitesimal_jackknife(ties):
    trial, tau, step = random_trial(4, 30, ties), 11, 1e-6

    def log_ratio(weights):
        control, treated = (
            oracles.outcomes(*arm, "peron", weights[trial.arm == index])
            for index, arm in enumerate(oracles.arms(trial))
        )

        def first(own, other):
            return sum(
                mass * share * (1 if later > time or not ended else 0.5 if later == time else 0)
                for time, event, mass in own
                for later, ended, share in other
                if event and time <= tau
            )

        return np.log(first(treated, control) / first(control, treated))

    slopes = [(log_ratio(1 + nudge) - log_ratio(1 - nudge)) / (2 * step) for nudge in np.eye(30) * step]
    result = answer("average-hr", trial, tau)
    assert np.log(result.estimate) == pytest.approx(log_ratio(np.ones(30)))
    assert result.se == pytest.approx(np.linalg.norm(slopes), rel=1e-6)
    assert result.z == pytest.approx(-np.log(result.estimate) / result.se)


@pytest.mark.parametrize(
    ("time", "event", "median"),  # as survfit prints them
    [
        ([1, 2, 4, 8], [1, 1, 1, 1], 3),
        ([1, 2, 4, 8], [1, 1, 0, 1], 5),
        ([1, 2, 4, 8], [1, 1, 0, 0], 2),
        ([1, 2, 4], [1, 1, 1], 2),
        ([1, 2, 4], [1, 0, 0], np.nan),
    ],
)
def test_a_curve_that_stands_at_one_half(time, event, median):
    trial = Trial([*time, 9, 10, 11], [*event, 1, 1, 1], [0] * len(time) + [1] * 3)
    assert answer("median", trial).estimate == pytest.approx(10 - median, nan_ok=True)


@pytest.mark.parametrize("ties", [False, True])
def test_the_medians_variance_equals_its_definition(ties):
    trial, variance = random_trial(5, 80, ties), 0
    for time, event in oracles.arms(trial):
        times = np.unique(time)
        curve = np.array([oracles.kaplan_meier(time, event, t) for t in times])
        row = np.argmax(curve <= 0.5 + 1e-9)
        sigma = np.sqrt(oracles.greenwood(time, event, times[row])) / curve[row] / 2
        below = np.where(curve < 1, stats.norm.cdf(0.5, curve, sigma), 0)
        variance += np.cov(times, aweights=np.diff([0, *below[:-1], 1]), ddof=0)
    assert answer("median", trial).se == pytest.approx(np.sqrt(variance))


def test_the_medians_error_is_near_the_bootstraps():
    trial, rng = random_trial(6, 1000), np.random.default_rng(1)
    complete = Trial(trial.time, np.ones(1000), trial.arm)
    spread = [np.median(rng.choice(time, (2000, 500)), axis=1).var() for time, _ in oracles.arms(complete)]
    assert answer("median", complete).se == pytest.approx(np.sqrt(sum(spread)), rel=0.06)


@pytest.mark.parametrize("estimator", ["km", "pseudo", "spline"])
def test_adjoining_windows_add_up(estimator):
    trial = random_trial(7, 120)
    early, late, whole = (
        answer(f"rmst:estimator={estimator}:{window}", trial)
        for window in ("tau=5", "start=5:tau=15", "tau=15")
    )
    assert late.estimate == pytest.approx(whole.estimate - early.estimate)
    assert late.se == pytest.approx(answer("rmst:start=5:tau=15", trial).se, rel=0.05)


def test_a_window_must_start_before_it_ends():
    with pytest.raises(BenchError, match="start must be less than tau"):
        answer("rmst:start=9:tau=9", "gehan")
    assert answer("rmst:start=12", "gehan", horizon=10).note == "start is not before tau"


@pytest.mark.parametrize("estimator", ["km", "pseudo", "spline:df=1"])
def test_stratified_rmst_averages_the_strata(estimator):
    trial, spec = random_trial(8, 150, strata=3), f"rmst:start=2:tau=12:estimator={estimator}"
    parts = [answer(spec, part(trial, trial.stratum == k)) for k in range(3)]
    shares, result = np.bincount(trial.stratum) / 150, answer(f"{spec}:stratified=true", trial)
    assert result.estimate == pytest.approx(shares @ [each.estimate for each in parts])
    assert result.se == pytest.approx(np.linalg.norm(shares * [each.se for each in parts]))


def test_stratified_rmst_takes_a_tau_that_every_stratum_reaches():
    trial = random_trial(8, 150, strata=3)
    ends = [trial.time[(trial.stratum == k) & (trial.arm == arm)].max() for k in range(3) for arm in (0, 1)]
    assert answer("rmst:stratified=true", trial).params["tau"] == min(ends)


def test_true_values_equal_numerical_integrals():
    design = scenario(treatment={"hazard_ratio": [1.5, 0.5], "breaks": [4]}, analysis={"time": 40})
    rate = np.log(2) / 12

    def curve(arm, t):
        return np.exp(-rate * (1.5 * min(t, 4) + 0.5 * max(t - 4, 0) if arm else t))

    def integral(function, start=0):
        return sum(integrate.quad(function, *ends)[0] for ends in pairwise([start, 4, 20]))

    hazards = [(1 - curve(arm, 20)) / integral(lambda t, arm=arm: curve(arm, t)) for arm in (0, 1)]
    both = integral(lambda t: curve(0, t) * curve(1, t))
    expected = {
        "average-hazard": hazards[1] / hazards[0],
        "average-hazard:contrast=difference": hazards[1] - hazards[0],
        "average-hr": integral(lambda t: curve(0, t) * curve(1, t) * (1.5 if t < 4 else 0.5)) / both,
        "rmst:start=3": integral(lambda t: curve(1, t) - curve(0, t), 3),
        "median": 4 + (12 - 6) / 0.5 - 12,
    }
    for spec, value in expected.items():
        rows = rows_of(spec, design.simulate(1, 0, 1).chunk, 20, design.truth)
        assert rows["true_value"][0] == pytest.approx(value, rel=1e-9), spec
