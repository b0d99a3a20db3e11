"""The table of a generator's curves, against the closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

from bench.simulation.generated.truth import StatedTruth, tabulate
from bench.simulation.source import Outline


def truth_of(survival, window=30.0):
    return StatedTruth(tabulate(survival, window), window, Outline(100))


@settings(max_examples=15)
@given(st.floats(0.3, 6), st.floats(0.2, 3), st.sampled_from([1e-3, 1, 365]))
def test_weibull_curves_keep_their_values_and_their_constant_ratio(shape, ratio, unit):
    def survival(arm, time):
        return np.exp(-(ratio**arm) * (time / (12 * unit)) ** shape)

    truth, times = truth_of(survival, 30 * unit), unit * np.linspace(0.01, 60, 777)
    assert truth.survival(1, times) == pytest.approx(survival(1, times), abs=5e-6)
    area = integrate.quad(lambda time: survival(0, time), 0, 20 * unit)[0]
    assert truth.rmst(0, 20 * unit) == pytest.approx(area, rel=1e-5)
    assert truth.hazard_ratio() == pytest.approx(ratio)
    assert truth.net_benefit() == pytest.approx((1 - ratio) / (1 + ratio), abs=1e-4)


@pytest.mark.parametrize(
    ("treated", "effect", "tempting"),
    [
        (lambda t: 0.1 * t - 0.05 * np.maximum(t - 7.3, 0), "effect", True),
        (lambda t: 0.1 * t + 0.3 * t * np.exp(-t), "never-better", True),
        (lambda t: 0.1 * t + 0.01 * t**2, "never-better", False),
        (lambda t: 0.1 * t - 0.05 * np.maximum(t - 40, 0), "null", False),
    ],
)
def test_which_arm_is_ahead_survives_the_table(treated, effect, tempting):
    truth = truth_of(lambda arm, time: np.exp(-(treated(time) if arm else 0.1 * time)))
    assert (truth.effect, truth.course.gains[1]) == (effect, tempting)
    assert (truth.hazard_ratio() is None) == (effect != "null")


def test_a_cure_a_jump_and_an_end():
    truth = truth_of(lambda arm, t: 0.6 + 0.4 * np.exp(-t) if arm else np.where(t < 10.1, 1 - t / 40, 0.0))
    assert truth.quantile(1, 0.5) == np.inf
    assert truth.quantile(0, 0.5) == pytest.approx(10.1)
    assert truth.rmst(0, 30) == pytest.approx(10.1 - 10.1**2 / 80, rel=1e-5)
