"""Each distribution against its closed form: the true curve, and the times drawn from it."""

import numpy as np
import pytest
from scipy import integrate, stats

from support import scenario

LOG2 = np.log(2)
TIMES = np.array([0.01, 0.5, 1, 2, 3.5, 6, 11, 25])
CASES = {
    "rate": ({"rate": 0.2}, stats.expon(scale=5).sf),
    "median": ({"median": 4}, lambda t: 2 ** (-t / 4)),
    "survival at a time": ({"survival": 0.3, "at": 5}, lambda t: 0.3 ** (t / 5)),
    "weibull": ({"distribution": "weibull", "shape": 1.7, "scale": 6}, stats.weibull_min(1.7, scale=6).sf),
    "weibull by median": (
        {"distribution": "weibull", "shape": 0.6, "median": 3},
        lambda t: 2 ** -((t / 3) ** 0.6),
    ),
    "lognormal": ({"distribution": "lognormal", "shape": 0.8, "median": 4}, stats.lognorm(0.8, scale=4).sf),
    "lognormal by survival": (
        {"distribution": "log-normal", "shape": 1, "survival": stats.norm.sf(1).item(), "at": 2 * np.e},
        stats.lognorm(1, scale=2).sf,
    ),
    "loglogistic": ({"distribution": "loglogistic", "shape": 2.5, "scale": 4}, stats.fisk(2.5, scale=4).sf),
    "uniform": ({"distribution": "uniform", "scale": 30}, stats.uniform(0, 30).sf),
    "uniform by median": ({"distribution": "uniform", "median": 4}, stats.uniform(0, 8).sf),
    "gompertz": ({"distribution": "gompertz", "shape": 0.2, "rate": 0.05}, stats.gompertz(0.25, scale=5).sf),
    "gompertz by median": (
        {"distribution": "gompertz", "shape": 0.1, "median": 7},
        lambda t: 2 ** -(np.expm1(0.1 * t) / np.expm1(0.7)),
    ),
    "gompertz that levels off": (
        {"distribution": "gompertz", "shape": -0.3, "rate": 0.3},
        lambda t: np.exp(np.expm1(-0.3 * t)),
    ),
    "piecewise": (
        {"distribution": "piecewise", "rates": [0.3, 0, 0.1], "breaks": [2, 5]},
        lambda t: np.exp(-0.3 * np.minimum(t, 2) - 0.1 * np.maximum(t - 5, 0)),
    ),
    "polynomial": (
        {"distribution": "polynomial", "coefficients": [0.1, 0.02, 0.003]},
        lambda t: np.exp(-0.1 * t - 0.01 * t**2 - 0.001 * t**3),
    ),
    "cure": ({"median": 3, "cure": 0.3}, lambda t: 0.3 + 0.7 * 2 ** (-t / 3)),
    "mixture": (
        {
            "distribution": "mixture",
            "components": [
                {"weight": 1, "rate": 1},
                {"weight": 3, "distribution": "weibull", "shape": 3, "scale": 10},
            ],
        },
        lambda t: 0.25 * np.exp(-t) + 0.75 * np.exp(-((t / 10) ** 3)),
    ),
    "cap": ({"rate": 0.1, "cap": 8}, lambda t: np.exp(-0.1 * t) * (t < 8)),
}
WEIBULL = {"distribution": "weibull", "shape": 2, "scale": 8}


def assert_curve(design, arm, survival):
    assert design.truth.survival(arm, TIMES) == pytest.approx(survival(TIMES), abs=1e-12)
    area = sum(integrate.quad(survival, start, start + 1, epsabs=1e-11)[0] for start in range(10))
    assert design.truth.rmst(arm, 10.0) == pytest.approx(area, rel=1e-8)
    chunk = design.simulate(1, 0, 10).chunk
    drawn = chunk.time[chunk.arm == arm]
    assert np.abs((drawn > TIMES[:, None]).mean(axis=1) - survival(TIMES)).max() < 1.95 / np.sqrt(len(drawn))


@pytest.mark.parametrize("name", CASES)
def test_distribution(name):
    table, survival = CASES[name]
    design = scenario(n=20_000, control=table, analysis={"follow_up": 30})
    assert_curve(design, 0, survival)
    levels = np.array([0.999999, 0.95, 0.7, 0.5])
    assert survival(design.truth.quantile(0, levels)) == pytest.approx(levels, abs=1e-10)


def test_piecewise_hazard_ratios_multiply_the_control_hazard():
    design = scenario(n=20_000, control=WEIBULL, treatment={"hazard_ratio": [2, 0.5], "breaks": [4]})
    assert_curve(
        design,
        1,
        lambda t: np.exp(-2 * (np.minimum(t, 4) / 8) ** 2 - 0.5 * np.maximum((t / 8) ** 2 - 0.25, 0)),
    )
    assert design.truth.hazard_ratio() is None


@pytest.mark.parametrize(
    "treatment",
    [
        {},
        {"hazard_ratio": [1.2, "solve"], "breaks": [3]},
        {"distribution": "loglogistic", "shape": 2},
        {"distribution": "exponential", "cure": 0.1},
    ],
)
def test_a_stated_difference_holds_in_each_stratum(treatment):
    design = scenario(
        control=WEIBULL,
        strata=[{}, {"hazard_ratio": 2}],
        treatment={**treatment, "difference": 0.15, "at": 9},
        analysis={"time": 20},
    )
    for part, ratio in zip(design.truth.strata, (1, 2)):
        assert part.survival(1, 9) == pytest.approx(np.exp(-ratio * (9 / 8) ** 2) + 0.15)


def test_strata_mix_by_their_shares_and_keep_their_own_hazard_ratio():
    design = scenario(
        n=20_000, strata=[{"share": 3}, {"control": {"median": 2}}], treatment={"hazard_ratio": 0.5}
    )
    assert_curve(design, 1, lambda t: 0.75 * 2 ** (-t / 24) + 0.25 * 2 ** (-t / 4))
    assert (design.truth.hazard_ratio(), design.truth.hazard_ratio(stratified=True)) == (
        None,
        pytest.approx(0.5),
    )


def test_true_net_benefit():
    truth = scenario(control={"rate": 1}, treatment={"rate": 0.6}).truth
    assert truth.net_benefit() == pytest.approx(0.4 / 1.6, abs=1e-7)
    assert truth.net_benefit(0.5) == pytest.approx((np.exp(-0.3) - 0.6 * np.exp(-0.5)) / 1.6, abs=1e-7)
    assert truth.hazard_ratio() == pytest.approx(0.6)


def test_the_kind_of_effect_is_judged_over_follow_up():
    harm = {
        "control": {"rate": 0.25},
        "treatment": {"distribution": "piecewise", "rates": [4, 0.19], "breaks": [0.1]},
    }
    # The curves cross at 0.1 + 0.375 / 0.06 = 6.35.
    assert scenario(**harm, analysis={"time": 6.3}).truth.effect == "never-better"
    assert scenario(**harm, analysis={"time": 6.4}).truth.effect == "effect"
    assert scenario(treatment={"rate": LOG2.item() / 12}).truth.effect == "null"
    assert (
        scenario(treatment={"hazard_ratio": [1, 0.5], "breaks": [9]}, analysis={"time": 8}).truth.effect
        == "null"
    )
