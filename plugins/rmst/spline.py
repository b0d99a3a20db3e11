"""Restricted means from a flexible parametric curve in each arm (Royston and Parmar 2002)."""

import contextlib

import numpy as np

from bench import Chunk, Undefined
from bench.survival import Array, Pair, fit_log_hazard

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_DEPTHS = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 16, 32])


def natural_spline(x: Array, knots: Array) -> Pair:
    """The basis 1, x, v_1(x), … of cubic splines that are linear outside the knots, and its derivative."""
    share = (knots[-1] - knots[1:-1, None]) / (knots[-1] - knots[0])
    beyond = np.maximum(x - knots[:, None], 0)
    basis, slope = np.zeros((2, len(knots), len(x)))
    basis[0], basis[1], slope[1] = 1.0, x, 1.0
    square = beyond * beyond
    for out, power in ((basis, square * beyond), (slope, 3 * square)):
        out[2:] = power[1:-1] - share * power[0] - (1 - share) * power[-1]
    return basis.T, slope.T


def spline_mean(time: Array, event: Array, tau: float, df: int) -> tuple[float, float]:
    """Fit log H(t) = spline(log t), with knots at centiles of the log event times; delta-method variance."""
    if not (event.any() and time[event].min() > 0 and tau > 0):
        raise Undefined
    logs = np.sort(np.log(time[event] / tau))
    knots = np.interp(np.linspace(0, len(logs) - 1, df + 1), np.arange(len(logs)), logs)
    if np.diff(knots).min() < 1e-9 or np.count_nonzero(np.diff(logs)) < df:
        raise Undefined
    start = np.zeros(df + 1)
    start[:2] = np.log(len(logs) * tau / time.sum()), 1.0
    scaled = time / tau
    fit = fit_log_hazard(
        scaled, np.where(event, scaled, np.inf), lambda x, _: natural_spline(x, knots), start
    )
    # Gauss-Legendre in log(t / tau), on panels that end at the knots.
    edges = np.sort(np.append(-_DEPTHS, np.minimum(knots, 0)))
    half = np.diff(edges)[:, None] / 2
    x = (edges[:-1, None] + half * (1 + _NODES)).ravel()
    basis = natural_spline(x, knots)[0]
    hazard = np.exp(np.minimum(basis @ fit.coefficients, 300))
    area = tau * np.exp(x - hazard) * (half * _WEIGHTS).ravel()
    gradient = -(area * hazard) @ basis
    return area.sum(), gradient @ fit.covariance @ gradient


def spline_means(chunk: Chunk, tau: Array | float, df: int) -> list[Pair]:
    """Each arm's restricted mean and variance, NaN where there is no fit."""
    ends, arms = np.broadcast_to(tau, len(chunk)), []
    for arm in (0, 1):
        mean, variance = np.full((2, len(chunk)), np.nan)
        for index, patients in enumerate(chunk.only_arm(arm)):
            with contextlib.suppress(Undefined):
                mean[index], variance[index] = spline_mean(patients.time, patients.event, ends[index], df)
        arms.append((mean, variance))
    return arms
