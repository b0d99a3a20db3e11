"""V1, V2, Pepe-Fleming, the fixed-time tests and the RMST estimators, against their definitions."""

import itertools

import numpy as np
import pytest
from scipy import integrate, interpolate, optimize

from bench import Trial
from support import answer, oracles, random_trial, trial_named

GRID = np.arange(41) / 10


def standardised(trial, times, arm=None):
    arm = trial.arm if arm is None else arm
    sides = [(trial.time[arm == a], trial.event[arm == a]) for a in (0, 1)]
    difference = np.array(
        [oracles.kaplan_meier(*sides[1], t) - oracles.kaplan_meier(*sides[0], t) for t in times]
    )
    sigma = np.sqrt([oracles.greenwood(*sides[0], t) + oracles.greenwood(*sides[1], t) for t in times])
    return np.divide(difference, sigma, out=np.zeros(len(times)), where=sigma > 0), sigma


def v_statistics(z, measure, alternative):
    z = {"two-sided": np.abs(z), "benefit": z, "harm": -z}[alternative]
    return np.array([(np.maximum(z, c) * z) @ measure for c in GRID]).T


def measures(trial, tau):
    times, counts = np.unique(trial.time[trial.event & (trial.time <= tau)], return_counts=True)
    return times, {"v1": np.diff(times, append=tau), "v2": counts / len(trial)}


def crude_and_bona_fide(observed, null):
    def crude(v):
        ordered = np.sort(null, axis=0)
        return np.min(
            [1 - np.searchsorted(ordered[:, c], v[..., c] - 1e-9) / len(null) for c in range(41)], axis=0
        )

    return crude(observed), np.mean(crude(null) <= crude(observed) + 1e-12)


@pytest.mark.parametrize("alternative", ["two-sided", "benefit", "harm"])
@pytest.mark.parametrize("ties", [False, True])
def test_v_tests_by_perturbation_follow_the_paper(alternative, ties):
    trial, tau, resamples = random_trial(5, 60, ties), 14.5, 40_000
    times, measure = measures(trial, tau)
    z, sigma = standardised(trial, times)
    xi, q = np.random.default_rng(0).standard_normal((resamples, len(trial))), []
    for arm, (time, event) in enumerate(oracles.arms(trial)):
        at_risk = np.array([np.sum(time >= t) for t in time])
        curve = np.array([oracles.kaplan_meier(time, event, t) for t in times])
        q.append(-curve * (xi[:, trial.arm == arm] @ ((event / at_risk)[:, None] * (time[:, None] <= times))))
    for name in ("v1", "v2"):
        observed = v_statistics(z, measure[name], alternative)
        crude, bona_fide = crude_and_bona_fide(
            observed, v_statistics((q[1] - q[0]) / sigma, measure[name], alternative)
        )
        for kind, p in (("crude", crude), ("bona-fide", bona_fide)):
            result = answer(
                f"{name}:tau={tau}:resamples={resamples}:p={kind}", trial, alternative=alternative
            )
            assert result.p_value == pytest.approx(p, abs=4 * np.sqrt(2 * p * (1 - p) / resamples))
            assert result.statistic == pytest.approx(observed[round(10 * result.details["c"])])


@pytest.mark.parametrize("name", ["v1", "v2"])
def test_v_tests_by_permutation_equal_complete_enumeration(name):
    trial = Trial(
        [1, 2, 2, 4, 5, 5, 7, 9, 9, 12], [1, 1, 0, 1, 1, 1, 0, 1, 1, 1], [0, 0, 1, 0, 0, 1, 0, 1, 1, 1]
    )
    times, measure = measures(trial, 12)
    arms = [np.isin(np.arange(10), treated).astype(int) for treated in itertools.combinations(range(10), 5)]
    null = v_statistics(
        np.array([standardised(trial, times, arm)[0] for arm in arms]), measure[name], "two-sided"
    )
    crude, _ = crude_and_bona_fide(
        v_statistics(standardised(trial, times)[0], measure[name], "two-sided"), null
    )
    result = answer(f"{name}:tau=last-event:null=permutation:resamples=100000:p=crude", trial)
    assert result.p_value == pytest.approx(crude, abs=4 * np.sqrt(crude * (1 - crude) / 100_000))


@pytest.mark.parametrize("weight", ["plain", "sqrt"])
@pytest.mark.parametrize("ties", [False, True])
def test_pepe_fleming_follows_the_paper(weight, ties):
    trial = random_trial(6, 51, ties)
    sides, q1 = oracles.arms(trial), trial.arm.mean()

    def harmonic(t):
        # Events leave just before censorings at the same time.
        k0, k1 = (oracles.kaplan_meier(time - 1e-9 * event, ~event, t, before=True) for time, event in sides)
        return k0 * k1 / ((1 - q1) * k0 + q1 * k1) if k0 * k1 else 0

    def pooled(t, before=False):
        return oracles.kaplan_meier(trial.time, trial.event, t, before)

    edges = np.unique([0, *trial.time])
    middles = (edges[1:] + edges[:-1]) / 2
    w = np.array([harmonic(t) ** (1 if weight == "plain" else 0.5) for t in middles]) * np.diff(edges)
    gap = np.array([oracles.kaplan_meier(*sides[1], t) - oracles.kaplan_meier(*sides[0], t) for t in middles])
    variance = 0
    for t in np.unique(trial.time[trial.event]):
        if area := (w * [pooled(u) for u in middles])[middles > t].sum():
            variance += area**2 * (pooled(t, True) - pooled(t)) / (pooled(t) * pooled(t, True)) / harmonic(t)
    expected = np.sqrt(len(trial) * q1 * (1 - q1)) * (w @ gap) / np.sqrt(variance)
    assert answer(f"pepe-fleming:weight={weight}", trial).z == pytest.approx(expected)


def test_bootstrap_variance_equals_that_over_every_possible_resample():
    time, event = np.array([1.0, 2, 2, 3, 6]), np.array([1, 0, 1, 1, 0], dtype=bool)
    everyone = [
        oracles.kaplan_meier(time[list(draw)], event[list(draw)], 4)
        for draw in itertools.product(range(5), repeat=5)
    ]
    trial = Trial([*time, 9], [*event, 0], [0, 0, 0, 0, 0, 1])
    result = answer("km-z:time=4:variance=bootstrap:resamples=400000", trial)
    assert result.se == pytest.approx(np.std(everyone), rel=0.005)


ZERO_VARIANCE = Trial(
    [1, 2, 3, 4, 1, 7, 8, 2, 3, 9],
    [1, 1, 1, 1, 1, 0, 0, 1, 1, 0],
    [0, 0, 1, 1, 0, 0, 1, 1, 0, 1],
    [0] * 4 + [1] * 6,
)


def test_zero_variance_is_recorded_and_leaves_inverse_variance_weights_undefined():
    mh, iv = (
        answer(f"stratified-z:time=5:variance=greenwood:weights={each}", ZERO_VARIANCE)
        for each in ("mh", "iv")
    )
    # The first stratum has 0 against 0; the second 2/3 against 1/3, with binomial variances.
    assert mh.z == pytest.approx((1.5 / 3) / np.sqrt(1.5**2 * 2 * (2 / 9) / 3))
    assert (mh.details, iv.details, iv.status) == (
        {"zero_variance": True},
        {"zero_variance": True},
        "undefined",
    )
    assert answer("stratified-z:time=5", ZERO_VARIANCE).details == {"zero_variance": False}


def test_fallback_is_greenwood_unless_that_is_zero_somewhere():
    assert (
        answer("stratified-z:time=5:variance=fallback", ZERO_VARIANCE).z
        == answer("stratified-z:time=5", ZERO_VARIANCE).z
    )
    assert answer("stratified-z:time=95.5:variance=fallback", "veteran").z == pytest.approx(
        -2.1324544
    )  # Greenwood, from survfit


def test_rmst_from_pseudo_observations_equals_the_leave_one_out_loop():
    for trial, tau in (
        (random_trial(7, 40), 15),
        (random_trial(8, 40, ties=True), 15),
        (Trial([1, 2, 3, 5, 5], [1, 0, 1, 1, 1], [0, 1, 0, 1, 0]), 7),
        (Trial([1, 2, 3, 5], [1, 1, 1, 1], [0, 1, 0, 1]), 7),
    ):
        n, whole = len(trial), oracles.area(trial.time, trial.event, tau)
        pseudo = np.array(
            [
                n * whole - (n - 1) * oracles.area(np.delete(trial.time, i), np.delete(trial.event, i), tau)
                for i in range(n)
            ]
        )
        sides = [pseudo[trial.arm == arm] for arm in (0, 1)]
        result = answer(f"rmst:estimator=pseudo:tau={tau}", trial)
        assert result.estimate == pytest.approx(sides[1].mean() - sides[0].mean())
        assert result.se == pytest.approx(np.sqrt(sum(side.var() / len(side) for side in sides)))


def spline_mean(time, event, tau, df):
    """The same model in another basis: the spline's values at its knots."""
    knots = np.quantile(np.log(time[event]), np.linspace(0, 1, df + 1))

    def curve(values, x):
        spline, inner = (
            interpolate.CubicSpline(knots, values, bc_type="natural"),
            np.clip(x, knots[0], knots[-1]),
        )
        return spline(inner) + (x - inner) * spline(inner, 1), spline(inner, 1)

    def loss(values):
        eta, slope = curve(values, np.log(time))
        return np.exp(eta).sum() - (eta + np.log(np.maximum(slope, 1e-12)))[event].sum()

    def mean(values):
        return integrate.quad(
            lambda t: np.exp(-np.exp(curve(values, np.log(t))[0])), 0, tau, epsabs=1e-9, limit=200
        )[0]

    values = optimize.minimize(
        loss,
        knots - np.log(time.mean()),
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-12, "maxiter": 9000},
    ).x
    gradient = np.array(
        [(mean(values + step) - mean(values - step)) / 2e-4 for step in np.eye(df + 1) * 1e-4]
    )
    return mean(values), gradient @ np.linalg.solve(oracles.hessian(loss, values), gradient)


@pytest.mark.parametrize(
    ("name", "tau", "df"), [("sim-crossing", 24, 3), ("gastric", 1000, 2), ("veteran", 300, 1)]
)
def test_rmst_from_a_spline_equals_a_general_optimiser(name, tau, df):
    (mean0, var0), (mean1, var1) = (spline_mean(*arm, tau, df) for arm in oracles.arms(trial_named(name)))
    result = answer(f"rmst:estimator=spline:tau={tau}:df={df}", name)
    assert [result.details["control"], result.details["treatment"]] == pytest.approx([mean0, mean1], rel=1e-6)
    assert result.se == pytest.approx(np.sqrt(var0 + var1), rel=1e-4)


def test_default_times_are_the_horizon_or_else_come_from_the_data():
    assert answer("rmst", "gehan").params["tau"] == 23  # the placebo arm's largest time
    assert answer("rmst", "gehan", horizon=12.0).params["tau"] == 12
    assert answer("rmst:tau=9", "gehan", horizon=12.0).params["tau"] == 9
    assert answer("rmst:tau=last-event", "kidney").params["tau"] == 15.5
    assert answer("km-z", "colon").params["time"] == np.median(trial_named("colon").time)
