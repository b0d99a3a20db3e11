import numpy as np
import pytest
from scipy import optimize

from bench import Chunk, Trial
from support import answer, oracles, part, random_intervals, rows_of, scenario, trial_named

TESTS = ["finkelstein", "sun", "ic-wilcoxon"]


@pytest.mark.parametrize("name", TESTS)
def test_stratified_tests_fit_and_score_within_strata(name):
    trial, score, variance = random_intervals(1, 60, strata=2), 0, 0
    for each in (part(trial, trial.stratum == stratum) for stratum in range(2)):
        scores = oracles.interval_scores(each.left, each.right, name)
        score += (scores - scores.mean()) @ each.arm
        variance += scores.var(ddof=1) * each.arm.var() * len(each)
    assert answer(f"{name}:stratified=true", trial).z == pytest.approx(-score / np.sqrt(variance), abs=1e-6)


@pytest.mark.parametrize("name", TESTS)
def test_score_inference_uses_the_observed_information(name):
    trial = random_intervals(2, 50)
    _, inside, mass = oracles.turnbull(trial.left, trial.right)
    # Neighbouring points that the same patients contain are one support point.
    inside, index = np.unique(inside[:, mass > 1e-6], axis=1, return_inverse=True)
    order = np.argsort([np.flatnonzero(index == each)[0] for each in range(inside.shape[1])])
    inside, mass = inside[:, order], np.bincount(index, mass[mass > 1e-6])[order]

    def log_likelihood(x):
        s, ratio = np.concatenate([[1], x[1:], [0]]), np.exp(x[0])
        hazard = 1 - s[1:] / s[:-1]
        treated = {
            "finkelstein": s**ratio,
            "ic-wilcoxon": s / (s + ratio * (1 - s)),
            "sun": np.append(1, np.cumprod((1 - hazard) / (1 - hazard + ratio * hazard))),
        }[name]
        return np.log(np.where(trial.arm, inside @ -np.diff(treated), inside @ -np.diff(s))).sum()

    x = np.append(0, 1 - np.cumsum(mass / mass.sum())[:-1])
    step = np.eye(len(x))[0] * 1e-5
    score = (log_likelihood(x + step) - log_likelihood(x - step)) / 2e-5
    expected = -score * np.sqrt(np.linalg.inv(-oracles.hessian(log_likelihood, x, 2e-5))[0, 0])
    assert answer(f"{name}:inference=score", trial).z == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("stratified", [False, True])
def test_interval_cox_maximises_the_profile_likelihood(stratified):
    trial = random_intervals(3, 80, strata=2)
    parts = [part(trial, trial.stratum == each) for each in range(2)] if stratified else [trial]

    def profile(beta):
        return oracles.profile_likelihood(parts, beta)

    beta = optimize.minimize_scalar(lambda beta: -profile(beta), bounds=(-2, 2), options={"xatol": 1e-5}).x
    result = answer(f"ic-cox:stratified={stratified}", trial)
    assert np.log(result.estimate) == pytest.approx(beta, abs=2e-4)
    curvature = (2 * profile(beta) - profile(beta + 0.15) - profile(beta - 0.15)) / 0.15**2
    assert result.se == pytest.approx(curvature**-0.5, rel=2e-3)


def test_right_censored_methods_use_right_end_points_and_say_so():
    trial = trial_named("sim-visits")
    seen = np.isfinite(trial.right)
    for impute, time, said in (
        ("right", trial.right, "right end points"),
        ("midpoint", (trial.left + trial.right) / 2, "midpoints"),
    ):
        _, excess, variance = oracles.logrank_terms(Trial(np.where(seen, time, trial.left), seen, trial.arm))
        result = answer(f"logrank:impute={impute}", trial)
        assert result.z == pytest.approx(excess.sum() / np.sqrt(variance.sum()))
        assert said in result.note
    assert answer("logrank", trial).params["impute"] == "right"


# Control: masses 1/4 on (0, 2], 1/2 on (4, 8] and 1/4 beyond 10.
STEPS = Trial(left=[0, 4, 4, 10, 1], right=[2, 8, 8, np.inf, 2], arm=[0, 0, 0, 0, 1])


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("time=3", 0.75),
        ("time=5", 0.625),
        ("time=5:reading=lower", 0.25),
        ("time=5:reading=upper", 0.75),
        ("time=4:reading=lower", 0.75),
        ("time=8:reading=upper", 0.25),
        ("time=10", 0.25),
        ("quantile=0.5", 6),
        ("quantile=0.5:reading=lower", 4),
        ("quantile=0.5:reading=upper", 8),
        ("arm=treatment:time=9", 0),
    ],
)
def test_turnbull_readings(settings, expected):
    assert answer(f"turnbull-curve:{settings}", STEPS).estimate == pytest.approx(expected)


def test_what_a_curve_does_not_reach_is_counted_not_invented():
    assert answer("turnbull-curve:quantile=0.1", STEPS).note == "not reached"
    assert answer("km-curve:quantile=0.1", STEPS).note == "not reached"
    assert answer("turnbull-curve:time=11", STEPS).note == "past follow-up"
    assert answer("km-curve:time=11", STEPS).note == "past follow-up"


def test_curve_error_integrates_against_the_true_curve():
    # The estimate is 1 up to time 5; the truth is exp(−t / 10).
    trial, truth = Trial([6, 7], [0, 0], [0, 1]), scenario(control={"scale": 10}).truth
    expected = np.sqrt((5 - 20 * (1 - np.exp(-0.5)) + 5 * (1 - np.exp(-1))) / 5)
    assert rows_of("km-curve:error_until=5", Chunk.of([trial]), truth=truth)["estimate"][0] == pytest.approx(
        expected, rel=1e-5
    )
    assert answer("km-curve:error_until=5", trial).status == "not_applicable"
