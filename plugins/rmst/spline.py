"""Restricted means from a flexible parametric curve in each arm (Royston and Parmar 2002)."""

import numpy as np

from bench import Chunk, kernel
from bench.survival import Array, Pair, ParametricFits, RiskTable, fit_log_hazards

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_DEPTHS = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 16, 32])
_BATCH = 64  # trials or strata integrated at once; each has some 200 nodes, however few its patients


def natural_spline(x: Array, knots: Array, trials: Array) -> Pair:
    """The basis 1, x, v_1(x), … of cubic splines that are linear outside the knots, and its derivative.

    Each x has the knots of its trial.
    """
    basis, slope = np.empty((2, len(x), knots.shape[1]))
    _fill_spline(x, knots, trials, basis, slope)
    return basis, slope


@kernel
def _fill_spline(x: Array, knots: Array, trials: Array, basis: Array, slope: Array) -> None:
    last = knots.shape[1] - 1
    for i in range(len(x)):
        low, high = knots[trials[i], 0], knots[trials[i], last]
        past_low, past_high = max(x[i] - low, 0.0), max(x[i] - high, 0.0)
        basis[i, 0], basis[i, 1], slope[i, 0], slope[i, 1] = 1.0, x[i], 0.0, 1.0
        for j in range(1, last):
            knot = knots[trials[i], j]
            past, share = max(x[i] - knot, 0.0), (high - knot) / (high - low)
            basis[i, j + 1] = past**3 - share * past_low**3 - (1 - share) * past_high**3
            slope[i, j + 1] = 3 * (past**2 - share * past_low**2 - (1 - share) * past_high**2)


def _knots(table: RiskTable, arm: int, tau: Array, df: int) -> Array:
    """[trial, knot]: centiles of the log event times over tau, and NaN if the arm has too few."""
    events = table.events[arm]
    so_far = table.cumsum(events)
    position = (table.total(events) - 1)[:, None] * np.arange(df + 1) / df
    trials = np.repeat(np.arange(len(table)), df + 1)
    below, above = (
        np.log(
            np.take(table.time, table.first_above(so_far, rank.ravel(), trials), mode="clip") / tau[trials]
        ).reshape(position.shape)
        for rank in (np.floor(position), np.ceil(position))
    )
    knots = below + (above - below) * (position % 1)
    knots[~(np.diff(knots).min(axis=1) >= 1e-9) | (table.total(events > 0) <= df)] = np.nan
    return knots


def _fit(chunk: Chunk, arm: int, tau: Array, knots: Array) -> ParametricFits:
    """log H(t) = spline(log(t / tau)), from an exponential start."""
    own, trials = chunk.arm == arm, chunk.each(np.arange(len(chunk)))
    time, event = chunk.time / tau[trials] * own, chunk.event & own
    start = np.zeros(knots.shape)
    start[:, 0], start[:, 1] = np.log(chunk.total(event) / chunk.total(time)), 1.0
    return fit_log_hazards(
        chunk, time, np.where(event, time, np.inf), lambda x, i: natural_spline(x, knots, trials[i]), start
    )


def _area(coefficients: Array, covariance: Array, knots: Array, start: Array) -> Pair:
    """The area from `start` to 1 and its variance by the delta method."""
    # Gauss-Legendre in log time, on panels that end at the knots.
    edges = np.hstack([np.tile(-_DEPTHS, (len(knots), 1)), np.minimum(knots, 0)])
    edges = np.sort(np.maximum(edges, np.log(start)[:, None]))
    half = np.diff(edges)[:, :, None] / 2
    x = (edges[:, :-1, None] + half * (1 + _NODES)).reshape(len(knots), -1)
    basis = natural_spline(x.ravel(), knots, np.repeat(np.arange(len(x)), x.shape[1]))[0].reshape(
        *x.shape, -1
    )
    hazard = np.exp(np.minimum((basis @ coefficients[:, :, None])[:, :, 0], 300))
    area = np.exp(x - hazard) * (half * _WEIGHTS).reshape(x.shape)
    gradient = -(area * hazard)[:, None, :] @ basis
    return area.sum(axis=1), (gradient @ covariance @ gradient.mT)[:, 0, 0]


def spline_means(chunk: Chunk, start: float, tau: Array | float, df: int) -> list[Pair]:
    """Each arm's area from `start` to tau and its variance, NaN where there is no fit."""
    ends, arms = np.broadcast_to(tau, len(chunk)), []
    for arm in (0, 1):
        knots = _knots(chunk.risk_table, arm, ends, df)
        fits = _fit(chunk, arm, ends, knots)
        per_trial = (fits.coefficients, fits.covariance, knots, start / ends)
        batches = (slice(first, first + _BATCH) for first in range(0, len(chunk), _BATCH))
        area, variance = np.hstack([_area(*(each[batch] for each in per_trial)) for batch in batches])
        arms.append((area * ends, variance * ends**2))
    return arms
