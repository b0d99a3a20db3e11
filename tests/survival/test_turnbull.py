import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import Chunk, Trial
from bench.survival.nonparametric.hazard_newton import newton_jumps
from support import oracles, random_intervals, trial_named


def assert_optimal(trial):
    """No point could raise the likelihood by taking mass, checked on the full matrix."""
    chunk = Chunk.of([trial])
    fit, (left, right) = chunk.turnbull, chunk.intervals
    assert fit.converged[0]
    points, inside = oracles.cells(left, right)
    mass = np.zeros(len(points))
    mass[np.minimum(np.searchsorted(points, fit.upper), len(points) - 1)] = -np.diff(
        np.append(1, fit.survival)
    )
    assert mass.sum() == pytest.approx(1)
    assert ((1 / (inside @ mass)) @ inside).max() / len(left) < 1 + 1e-6


@given(st.lists(st.tuples(st.integers(0, 15), st.integers(0, 10)), min_size=2, max_size=40))
def test_the_fit_is_optimal_on_any_intervals(intervals):
    left, width = np.array(intervals).T
    assert_optimal(
        Trial(left=left, right=np.where(width == 10, np.inf, left + width), arm=np.arange(len(left)) % 2)
    )


def awkward(kind, n):
    rng = np.random.default_rng(n)
    time, look = rng.exponential(1, n), rng.uniform(0, 3, n)
    left, right = {
        "current status": (np.where(time > look, look, 0), np.where(time > look, np.inf, look)),
        "wide": (time * rng.uniform(0, 0.3, n), time + rng.exponential(3, n)),
        "narrow": (time, time + rng.exponential(0.01, n)),
        "doubly censored": (np.where(time < look, 0, time), np.maximum(time, look)),
        "rarely exact": (
            np.where(look < 0.03, time, time * look / 3),
            np.where(look < 0.03, time, time + look),
        ),
    }[kind]
    return Trial(left=left, right=right, arm=np.arange(n) % 2)


@pytest.mark.parametrize("kind", ["current status", "wide", "narrow", "doubly censored", "rarely exact"])
def test_the_fit_converges_where_plain_em_crawls(kind):
    assert_optimal(awkward(kind, 1500))
    assert Chunk.of([awkward(kind, 30_000)]).turnbull.converged[0]


def test_the_curve_equals_plain_em():
    trial = random_intervals(4)
    points, _, mass = oracles.turnbull(trial.left, trial.right)
    fit = Chunk.of([trial]).turnbull
    assert fit.survival == pytest.approx([mass[points > end].sum() for end in fit.upper], abs=1e-6)


@pytest.mark.parametrize("name", ["gehan", "kidney", "colon"])
def test_right_censored_data_give_kaplan_meier(name):
    trial = trial_named(name)
    fit = Chunk.of([trial]).turnbull
    bounded = np.isfinite(fit.upper)
    assert fit.survival[bounded] == pytest.approx(
        [oracles.kaplan_meier(trial.time, trial.event, t) for t in fit.upper[bounded]], abs=1e-12
    )


def test_the_banded_newton_step_equals_a_dense_solve():
    rng = np.random.default_rng(1)
    jump = rng.random(30) * (np.arange(30) % 3 != 1)
    first = np.append(np.flatnonzero(jump), rng.integers(0, 27, 40))
    stop = np.minimum(first + np.append(np.ones(20, int), rng.integers(2, 12, 40)), 30)
    bend, gradient, change = rng.random(60), rng.normal(size=31), np.empty(30)
    assert newton_jumps(jump, first, stop, gradient, bend, change)
    covers = ((first[:, None] <= np.arange(30)) & (np.arange(30) < stop[:, None]))[:, jump > 0]
    slope = np.cumsum(gradient[::-1])[::-1][1:][jump > 0]
    assert change[jump > 0] == pytest.approx(np.linalg.solve(covers.T * bend @ covers, slope))
    assert not change[jump == 0].any()
