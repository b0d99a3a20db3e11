import numpy as np
import pytest
from lifelines.statistics import logrank_test
from scipy import optimize, stats

from support import answer, oracles, part, random_trial, trial_named


def weighted(trials, weight):
    score = variance = 0
    for trial in trials:
        times, excess, spread = oracles.logrank_terms(trial)
        w = np.array([weight(trial, t) for t in times])
        score, variance = score + w @ excess, variance + w**2 @ spread
    return score / np.sqrt(variance)


def before(trial, t):
    return oracles.kaplan_meier(trial.time, trial.event, t, before=True)


WEIGHTS = {
    "fh:rho=0.5:gamma=2": lambda trial, t: before(trial, t) ** 0.5 * (1 - before(trial, t)) ** 2,
    "gehan": lambda trial, t: np.sum(trial.time >= t),
    "tarone-ware": lambda trial, t: np.sum(trial.time >= t) ** 0.5,
    "mwlr:s_star=0.7": lambda trial, t: 1 / max(before(trial, t), 0.7),
    "mwlr:t_star=6": lambda trial, t: (
        1 / max(before(trial, t), oracles.kaplan_meier(trial.time, trial.event, 6))
    ),
}


@pytest.mark.parametrize("spec", WEIGHTS)
@pytest.mark.parametrize("ties", [False, True])
def test_weights_follow_their_definitions(spec, ties):
    trial = random_trial(1, 90, ties, strata=3)
    assert answer(spec, trial).z == pytest.approx(weighted([trial], WEIGHTS[spec]), abs=1e-10)
    strata = [part(trial, trial.stratum == each) for each in range(3)]
    assert answer(f"{spec}:stratified=true", trial).z == pytest.approx(
        weighted(strata, WEIGHTS[spec]), abs=1e-10
    )


@pytest.mark.parametrize("name", ["gehan", "veteran", "kidney"])
def test_peto_prentice_matches_lifelines(name):
    (t0, e0), (t1, e1) = oracles.arms(trial_named(name))
    assert answer("peto-prentice", name).statistic == pytest.approx(
        logrank_test(t0, t1, e0, e1, weightings="peto").test_statistic
    )


def test_one_sided_p_values_follow_z():
    z = 4.097919105  # survdiff on gehan
    assert answer("logrank", "gehan", alternative="benefit").p_value == pytest.approx(stats.norm.sf(z))
    assert answer("logrank", "gehan", alternative="harm").p_value == pytest.approx(stats.norm.cdf(z))


def joint_p(z, correlation, alternative):
    c = {"two-sided": np.abs(z), "benefit": z, "harm": -z}[alternative].max()
    law = stats.multivariate_normal(
        cov=correlation, allow_singular=True, seed=1, abseps=2e-6, releps=0, maxpts=5_000_000
    )
    return 1 - law.cdf(
        np.full(len(z), c), lower_limit=np.full(len(z), -c if alternative == "two-sided" else -np.inf)
    )


def joint_law(score, variance, weights):
    covariance = weights * variance @ weights.T
    sd = np.sqrt(covariance.diagonal())
    return weights @ score / sd, covariance / np.outer(sd, sd)


@pytest.mark.parametrize("alternative", ["two-sided", "benefit", "harm"])
@pytest.mark.parametrize("weights", ["0/0+0/1+1/0+1/1", "0/0+0/2", "0/0+0/3+3/0+2/2"])
def test_stratified_maxcombo_is_the_tail_of_the_joint_normal_law(weights, alternative):
    trial = random_trial(3, 120, strata=2)
    strata = [part(trial, trial.stratum == each) for each in range(2)]
    _, score, variance = np.hstack([oracles.logrank_terms(each) for each in strata])
    s = np.array([before(each, t) for each in strata for t in oracles.logrank_terms(each)[0]])
    pairs = [tuple(map(float, pair.split("/"))) for pair in weights.split("+")]
    z, correlation = joint_law(score, variance, np.array([s**rho * (1 - s) ** gamma for rho, gamma in pairs]))
    result = answer(f"maxcombo:stratified=true:weights={weights}", trial, alternative=alternative)
    assert result.p_value == pytest.approx(joint_p(z, correlation, alternative), abs=1e-5)
    rho, gamma = pairs[np.argmin(np.abs(z - result.z))]
    assert np.abs(z - result.z).min() < 1e-10
    assert f"FH({rho:g},{gamma:g})" in result.note


def yang_prentice(trial, b):
    """The estimating equations, and R at each event time."""
    g1, g2 = np.exp(-b[0] * trial.arm), np.exp(-b[1] * trial.arm)
    times = np.unique(trial.time[trial.event])
    failed = trial.event & (trial.time == times[:, None])
    at_risk = (trial.time >= times[:, None]).sum(axis=1)
    jump_1, p = failed @ g1 / at_risk, np.exp(-np.cumsum(failed @ g2 / at_risk))
    r = np.cumsum(np.append(1, p[:-1]) * jump_1) / p
    own = np.append(0, r)[np.searchsorted(times, trial.time, side="right")]
    d = g1 + g2 * own
    return np.array(
        [
            trial.arm @ ((own - trial.event * g1) / d),
            trial.arm @ (np.log(d / g1) / g2 - (own + trial.event * g2 * own) / d),
        ]
    ), r


def fitted(result):
    return np.log([result.details["short_term_hazard_ratio"], result.details["long_term_hazard_ratio"]])


@pytest.mark.parametrize("alternative", ["two-sided", "benefit"])
@pytest.mark.parametrize("name", ["veteran", "colon", "gastric", "sim-mild-a"])
def test_awlr_solves_its_equations_and_uses_the_bivariate_law(name, alternative):
    trial, result = trial_named(name), answer("awlr", name, alternative=alternative)
    box = (-np.log(100), np.log(100))
    b = optimize.least_squares(
        lambda b: yang_prentice(trial, b)[0], [-0.1, -0.1], bounds=box, xtol=1e-14, gtol=1e-14
    ).x
    assert fitted(result) == pytest.approx(b, abs=1e-6)
    r = yang_prentice(trial, b)[1]
    w = (1 + r) / (np.exp(-b[0]) + np.exp(-b[1]) * r)
    z, correlation = joint_law(*oracles.logrank_terms(trial)[1:], np.array([w, 1 / w]))
    assert result.p_value == pytest.approx(joint_p(z, correlation, alternative), abs=1e-5)
    assert result.note is None


@pytest.mark.parametrize("name", ["sim-early", "sim-crossing", "kidney", "alloauto"])
def test_awlr_fit_is_the_best_in_the_box_and_says_if_it_is_no_root(name):
    trial, result = trial_named(name), answer("awlr", name)
    axis = np.linspace(-np.log(100), np.log(100), 41)
    with np.errstate(all="ignore"):
        best = np.nanmin([np.linalg.norm(yang_prentice(trial, (b1, b2))[0]) for b1 in axis for b2 in axis])
    ours = np.linalg.norm(yang_prentice(trial, fitted(result))[0])
    assert ours <= best
    assert np.abs(fitted(result)).max() <= np.log(100) + 1e-12
    assert ("no root" in (result.note or "")) == (ours > 1e-5)
