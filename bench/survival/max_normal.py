"""The upper tail of the largest of several correlated standard normal statistics.

Write Z_i = a_i · X, with unit vectors a_i and X standard normal. The tail is the sum over i of
P(Z_i > c and Z_i is the largest). In a direction v across a_i, Z_i stays the largest up to the angle
whose cotangent is s(v) = max_j v · (a_j − r_ij a_i) / (1 − r_ij), and the integral out to that angle is
known. Only an average over directions is left. Every term is measured against the normal tail at c, so
the relative accuracy holds however small p is, and nothing is random.
"""

import math
from functools import cache

import numpy as np

from ..support.arrays import Array
from ..support.kernels import kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NULL_EIGENVALUE = 1e-12
_SAME = 1e-13
_STEEP = 30.0  # statistics correlated above about 0.998 make the integrand nearly a step


def max_normal_p(z: Array, correlation: Array, alternative: str) -> tuple[Array, Array]:
    """For z[trial, k] and correlation[trial, k, k]: the most extreme statistic's index, and its p-value.

    A statistic that is NaN is left out; a trial with none gets a p-value of NaN.
    """
    absent = np.isnan(z)
    oriented = np.abs(z) if alternative == "two-sided" else z if alternative == "benefit" else -z
    oriented = np.where(absent, -np.inf, oriented)
    largest = oriented.max(axis=1)
    winner = np.argmax(oriented >= largest[:, None] - 1e-12, axis=1)  # the first of equals
    # A copy of the winner changes no maximum, so it can stand in for what is absent.
    trials, stand_in = np.arange(len(z)), np.where(absent, winner[:, None], np.arange(z.shape[1]))
    correlation = correlation[trials[:, None, None], stand_in[:, :, None], stand_in[:, None, :]]
    valid = np.isfinite(largest) & np.isfinite(correlation).all(axis=(1, 2))
    p = np.full(len(z), np.nan)
    p[valid] = max_normal_tail(largest[valid], correlation[valid], alternative == "two-sided")
    return winner, p


def max_normal_tail(threshold: Array, correlation: Array, two_sided: bool) -> Array:
    """P(max Z > threshold), or P(max |Z| > threshold), for each trial."""
    values, vectors = np.linalg.eigh(correlation)
    values = np.where(values > _NULL_EIGENVALUE, values, 0.0)
    axes = (vectors * np.sqrt(values)[:, None, :])[:, :, ::-1]
    axes = np.pad(axes / np.linalg.norm(axes, axis=2, keepdims=True), [(0, 0), (0, 0), (0, 2)])
    if two_sided:
        axes = np.concatenate([axes, -axes], axis=1)
    rank, p = np.count_nonzero(values, axis=1), np.empty(len(threshold))
    _tail_in_three_dimensions(np.array(threshold), np.ascontiguousarray(axes[:, :, :3]), two_sided, p)
    for trial in np.flatnonzero(rank > 3):
        p[trial] = _tail_in_any_dimension(threshold[trial], axes[trial, :, : rank[trial]], two_sided)
    return np.clip(p, 0.0, 1.0)


@kernel
def _panel(c: float, reach: float, low: float, high: float) -> float:
    """Gauss-Legendre integral over ψ of cos θ · Φ(−c / cos θ), where cot θ = reach · cos ψ."""
    total = 0.0
    for node in range(len(_NODES)):
        cotangent = reach * math.cos((low + high + (high - low) * _NODES[node]) / 2)
        cosine = cotangent / math.sqrt(1.0 + cotangent * cotangent)
        total += _WEIGHTS[node] * cosine * math.erfc(c / cosine / math.sqrt(2.0))
    return total * (high - low) / 4


@kernel
def _arc(c: float, reach: float, low: float, high: float, tolerance: float) -> float:
    """The same integral, on panels that are halved until halving changes nothing."""
    total, end, whole = 0.0, high, _panel(c, reach, low, high)
    while True:
        middle = (low + end) / 2
        first, second = _panel(c, reach, low, middle), _panel(c, reach, middle, end)
        if end - low > 1e-9 and abs(first + second - whole) > tolerance:
            end, whole = middle, first
            continue
        total += first + second
        if end >= high:
            return total
        low, end = end, min(end + 2 * (end - low), high)
        whole = _panel(c, reach, low, end)


@kernel
def _tail_in_three_dimensions(threshold: Array, axes: Array, mirrored: bool, out: Array) -> None:
    count = axes.shape[1]
    kept, x, y = np.empty(count, np.int64), np.empty(count), np.empty(count)
    for trial in range(len(threshold)):
        a, c = axes[trial], abs(threshold[trial])
        side, tail = (1.0 if threshold[trial] >= 0 else -1.0), math.erfc(c / math.sqrt(2.0)) / 2
        faces = 0
        for i in range(count):
            kept[faces], faces = i, faces + 1
            for j in kept[: faces - 1]:
                if (a[i, 0] - a[j, 0]) ** 2 + (a[i, 1] - a[j, 1]) ** 2 + (a[i, 2] - a[j, 2]) ** 2 < _SAME:
                    faces -= 1
                    break
        beyond = tail if faces == 1 and side < 0 else 0.0
        # The second half of a two-sided problem is the mirror image of the first.
        for i in kept[: faces // 2 if mirrored else faces]:
            # Two unit vectors across a_i (Duff et al. 2017), and the other faces as points in their plane.
            sign = 1.0 if a[i, 2] >= 0 else -1.0
            k = -1.0 / (sign + a[i, 2])
            u = (1.0 + sign * a[i, 0] ** 2 * k, sign * a[i, 0] * a[i, 1] * k, -sign * a[i, 0])
            v = (a[i, 0] * a[i, 1] * k, sign + a[i, 1] ** 2 * k, -a[i, 1])
            points = 0
            for j in kept[:faces]:
                if j != i:
                    d = (a[j, 0] - a[i, 0], a[j, 1] - a[i, 1], a[j, 2] - a[i, 2])
                    gap = (d[0] ** 2 + d[1] ** 2 + d[2] ** 2) / 2
                    x[points] = (d[0] * u[0] + d[1] * u[1] + d[2] * u[2]) / gap
                    y[points] = (d[0] * v[0] + d[1] * v[1] + d[2] * v[2]) / gap
                    points += 1
            for j in range(points):
                # The directions, as tan ψ from this point's own, in which it gives the maximum s(v).
                low, high, reach = -np.inf, np.inf, math.sqrt(x[j] ** 2 + y[j] ** 2)
                for other in range(points):
                    along = side * ((x[j] - x[other]) * x[j] + (y[j] - y[other]) * y[j])
                    across = x[other] * y[j] - y[other] * x[j]
                    if across > 0:
                        low = max(low, -along / across)
                    elif across < 0:
                        high = min(high, -along / across)
                    elif along < 0:
                        high = -np.inf
                if low < high and reach > 1e-12:
                    beyond += _arc(c, reach, math.atan(low), math.atan(high), 1e-9 * tail) / (2 * math.pi)
        beyond *= 2 if mirrored else 1
        out[trial] = faces * tail - beyond if side > 0 else 1.0 - beyond


@cache
def _directions(dimension: int, fine: bool) -> Array:
    """Evenly spread unit vectors, [dimension, count]: a Fibonacci lattice, or Sobol points above 3-D."""
    if dimension == 3:
        index = np.arange(2**21 if fine else 2**16) + 0.5
        height, angle = 1 - 2 * index / len(index), np.pi * (1 + 5**0.5) * index
        return np.array(
            [np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height]
        )
    from scipy.special import ndtri
    from scipy.stats import qmc

    points = ndtri(qmc.Sobol(dimension, rng=1).random_base2(19).T + 2.0**-32)
    return np.hstack([points, -points]) / np.tile(np.linalg.norm(points, axis=0), 2)


def _tail_in_any_dimension(threshold: float, axes: Array, two_sided: bool) -> float:
    from scipy.special import betaln, chdtrc, ndtr

    rank, c = axes.shape[1], abs(threshold)
    distances = ((axes[:, None] - axes) ** 2).sum(axis=2)
    axes = axes[~np.tril(distances < _SAME, -1).any(axis=1)]
    # P(Z_i > c at an angle from a_i that is within `elevation` of a right angle), by the midpoint rule.
    elevation = np.linspace(0, np.pi / 2, 2**13 + 1)
    middle = (elevation[1:] + elevation[:-1]) / 2
    density = chdtrc(rank, (c / np.sin(middle)) ** 2) * np.cos(middle) ** (rank - 2)
    outer = np.append(0, np.cumsum(density)) * elevation[1] / np.exp(betaln(0.5, (rank - 1) / 2))
    beyond = []
    for face in range(len(axes) // 2 if two_sided else len(axes)):
        steps = np.delete(axes, face, axis=0) - axes[face]
        across = np.linalg.svd(axes[face][None])[2][1:]
        points = steps @ across.T / ((steps**2).sum(axis=1, keepdims=True) / 2)
        cotangent = (points @ _directions(rank - 1, bool(np.abs(points).max() > _STEEP))).max(axis=0) * (
            1 if threshold >= 0 else -1
        )
        beyond.append(np.interp(np.arctan(cotangent), elevation, outer).mean())
    total = len(axes) * np.mean(beyond)
    return float(len(axes) * ndtr(-c) - total if threshold >= 0 else 1 - total)
