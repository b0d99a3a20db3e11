import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

from bench.survival import max_normal_p, max_normal_tail


def tail(c, correlation, two_sided):
    return max_normal_tail(np.array([float(c)]), np.array([correlation], dtype=float), two_sided)[0]


def equicorrelated(c, count, rho, two_sided):
    """Given a common factor the statistics are independent, which leaves one integral."""

    def integrand(x):
        beyond = sum(
            math.erfc((c - sign * math.sqrt(rho) * x) / math.sqrt(2 * (1 - rho))) / 2
            for sign in (1, -1)[: 1 + two_sided]
        )
        density = math.exp(-x * x / 2) / math.sqrt(2 * math.pi)
        return density * -math.expm1(count * math.log1p(-min(beyond, 1 - 1e-16)))

    peak = abs(c) * np.sqrt(rho)
    edges = np.unique(
        [-40, 40, *(side * peak + step for side in (-1, 1) for step in (-3, -0.3, -0.02, 0, 0.02, 0.3, 3))]
    )
    return sum(
        integrate.quad(integrand, *pair, epsabs=0, epsrel=1e-10, limit=200)[0] for pair in pairwise(edges)
    )


@pytest.mark.parametrize(
    ("c", "two_sided"),
    [
        (-2, False),
        (-0.3, False),
        (0, False),
        (2, False),
        (9, False),
        (0.2, True),
        (2.3, True),
        (6, True),
        (20, True),
    ],
)
@pytest.mark.parametrize("rho", [0, 0.5, 0.95, 0.99999])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_relative_accuracy_into_the_far_tail(count, rho, c, two_sided):
    expected = equicorrelated(c, count, rho, two_sided)
    assert tail(c, rho + (1 - rho) * np.eye(count), two_sided) == pytest.approx(
        expected, rel=1e-7 if count <= 3 else 1e-5, abs=0
    )


@pytest.mark.parametrize(("count", "rho", "c"), [(5, 0.8, 2.2), (6, 0.5, 1.0), (6, 0.9, 7)])
def test_more_dimensions(count, rho, c):
    expected = equicorrelated(c, count, rho, True)
    assert tail(c, rho + (1 - rho) * np.eye(count), True) == pytest.approx(
        expected, abs=min(1e-5, 1e-3 * expected)
    )


def test_copies_and_opposites_of_one_statistic():
    assert tail(1.5, np.ones((3, 3)), False) == pytest.approx(stats.norm.sf(1.5))
    assert tail(-1.5, np.ones((3, 3)), False) == pytest.approx(stats.norm.sf(-1.5))
    assert tail(1.5, [[1, -1], [-1, 1]], False) == pytest.approx(2 * stats.norm.sf(1.5))
    assert tail(1.5, [[1, -1], [-1, 1]], True) == pytest.approx(2 * stats.norm.sf(1.5))


def test_a_statistic_that_does_not_exist_is_left_out():
    correlation = np.array([[[1, np.nan], [np.nan, np.nan]]] * 2)
    winner, p = max_normal_p(np.array([[2.0, np.nan], [np.nan, np.nan]]), correlation, "two-sided")
    assert (winner[0], p[0]) == (0, pytest.approx(2 * stats.norm.sf(2)))
    assert np.isnan(p[1])
