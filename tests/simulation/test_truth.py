"""Hazards, and the true values that rest on them."""

import numpy as np
import pytest

from bench.simulation.truth import laws
from bench.simulation.truth.values import Truth

LAWS = [
    laws.Weibull(10),
    laws.Weibull(10, 0.4),
    laws.LogNormal(8, 0.7),
    laws.LogLogistic(8, 2.5),
    laws.Gompertz(0.1, -0.05),
    laws.PolynomialHazard([0.02, 0.01], 14),
    laws.HazardRatio(laws.Weibull(10, 2), [1, 0, 0.5], [3, 6]),
    laws.Cured(laws.Weibull(5, 1.5), 0.3),
    laws.Mixture([laws.Weibull(2), laws.LogNormal(20, 0.5)], [1, 3]),
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_the_hazard_is_the_slope_of_minus_log_survival(law):
    truth, time = Truth([(law, law)], [1]), np.array([0.3, 3, 4, 6, 11, 14, 25])
    slope = np.log(truth.survival(0, time) / truth.survival(0, time + 1e-6)) / 1e-6
    assert truth.hazard(0, time) == pytest.approx(slope, rel=1e-4, abs=1e-8)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_under_proportional_hazards_the_odds_of_the_first_event_are_the_hazard_ratio(law):
    truth, tau = Truth([(law, laws.HazardRatio(law, [0.6]))], [1]), np.array([2, 6, 17.5])
    either = 1 - law.survival(tau) ** 1.6
    assert truth.first_event(1, tau) == pytest.approx(0.6 / 1.6 * either, rel=1e-8)
    assert truth.first_event(0, 6) == pytest.approx(either[1] / 1.6, rel=1e-8)


def test_a_tie_at_a_cap_counts_half():
    truth = Truth([(laws.Capped(laws.Weibull(10), 5), laws.Capped(laws.Weibull(20), 5))], [1])
    tied = np.exp(-5 / 10 - 5 / 20)
    assert truth.first_event(0, np.array([5, 9])) == pytest.approx(2 / 3 * (1 - tied) + tied / 2)
