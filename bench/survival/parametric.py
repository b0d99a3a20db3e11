"""Maximum likelihood for models whose log cumulative hazard is linear in the parameters.

The Weibull model and the Royston-Parmar (2002) spline are of this kind, and the log-likelihood is
concave for exact, right-, left- and interval-censored times alike.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Ragged
from ..support.errors import Undefined
from ..support.kernels import kernel

Design = Callable[[Array, Array], tuple[Array, Array]]
"""Maps log times, and the patients they belong to, to the design matrix and its derivative in log time."""

_CENSORED, _EXACT, _INTERVAL, _LEFT_CENSORED = 0, 1, 2, 3


@dataclass(frozen=True)
class ParametricFit:
    coefficients: Array
    covariance: Array


@dataclass(frozen=True)
class ParametricFits:
    """A fit per trial along the first axis. Where there is none it is NaN, and `undefined` says why."""

    coefficients: Array
    covariance: Array
    undefined: dict[str, Array]

    def only(self) -> ParametricFit:
        for reason, flags in self.undefined.items():
            if flags[0]:
                raise Undefined(reason)
        return ParametricFit(self.coefficients[0], self.covariance[0])


@kernel
def _log_likelihood(
    theta: Array, kind: Array, x: Array, other: Array, gradient: Array, information: Array
) -> float:
    """`x` is the design at the left end; `other` is its derivative if exact, else the design at the right."""
    size, total, slopes = len(theta), 0.0, 1.0
    for j in range(size):
        gradient[j] = 0.0
        for k in range(size):
            information[j, k] = 0.0
    for i in range(len(kind)):
        eta, second = 0.0, 0.0
        for j in range(size):
            eta += x[i, j] * theta[j]
            second += other[i, j] * theta[j]
        hazard = 0.0 if kind[i] == _LEFT_CENSORED else math.exp(eta)
        total -= hazard
        d1, d2, i11, i12, i22 = -hazard, 0.0, hazard, 0.0, 0.0
        if kind[i] == _EXACT:
            if not second > 0:
                return -np.inf
            total, slopes = total + eta, slopes * second
            if not 1e-100 < slopes < 1e100:  # one logarithm serves many patients
                total, slopes = total + math.log(slopes), 1.0
            d1, d2 = d1 + 1.0, 1.0 / second
            i22 = d2 * d2
        elif kind[i] != _CENSORED:
            upper = math.exp(min(second, 300.0))
            if not upper > hazard:
                return -np.inf
            odds = 1.0 / math.expm1(upper - hazard)
            bend = odds * (1.0 + odds)
            total -= math.log1p(odds)
            d1, d2 = d1 - odds * hazard, odds * upper
            i11, i12, i22 = (
                i11 + (odds + bend * hazard) * hazard,
                -bend * hazard * upper,
                (bend * upper - odds) * upper,
            )
        for j in range(size):
            gradient[j] += d1 * x[i, j] + d2 * other[i, j]
            with_x, with_other = i11 * x[i, j] + i12 * other[i, j], i12 * x[i, j] + i22 * other[i, j]
            for k in range(j + 1):
                information[j, k] += with_x * x[i, k] + with_other * other[i, k]
    for j in range(size):
        for k in range(j):
            information[k, j] = information[j, k]
    return total + math.log(slopes)


@kernel
def _invert(matrix: Array) -> bool:
    """Invert in place by Gauss-Jordan sweeps; return whether the matrix is positive definite."""
    for k in range(len(matrix)):
        pivot, matrix[k, k] = matrix[k, k], 1.0
        if not pivot > 0:
            return False
        for j in range(len(matrix)):
            matrix[k, j] /= pivot
        for i in range(len(matrix)):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(len(matrix)):
                    matrix[i, j] -= factor * matrix[k, j]
    return True


@kernel
def _newton(
    offsets: Array, kinds: Array, xs: Array, others: Array, thetas: Array, covariances: Array, found: Array
) -> None:
    """Newton's method with step halving, from `thetas` and in place. Flags the trials that have a maximum."""
    size = thetas.shape[1]
    gradient, step, tried = np.empty(size), np.empty(size), np.empty(size)
    for trial in range(len(found)):
        start, stop, theta, matrix = offsets[trial], offsets[trial + 1], thetas[trial], covariances[trial]
        kind, x, other = kinds[start:stop], xs[start:stop], others[start:stop]
        value = _log_likelihood(theta, kind, x, other, gradient, matrix)
        for _ in range(60):
            if not (value > -np.inf and _invert(matrix)):
                break
            longest = largest = widest = 0.0
            for j in range(size):
                step[j] = 0.0
                for k in range(size):
                    step[j] += matrix[j, k] * gradient[k]
                longest, largest = max(longest, abs(step[j])), max(largest, abs(theta[j]))
                widest = max(widest, matrix[j, j])
            # Where the maximum is at infinity the gain shrinks, but the steps do not.
            if longest < 1e-7 * (1 + largest):
                for j in range(size):
                    theta[j] += step[j]
                found[trial] = widest < 1e8
                break
            floor = value - 1e-10 * abs(value)
            for halvings in range(40):
                for j in range(size):
                    tried[j] = theta[j] + step[j] * 0.5**halvings
                value = _log_likelihood(tried, kind, x, other, gradient, matrix)
                if value >= floor:
                    break
            else:
                break
            for j in range(size):
                theta[j] = tried[j]


def fit_log_hazards(
    trials: Ragged, left: Array, right: Array, design: Design, start: Array
) -> ParametricFits:
    """Fit each trial from its row of `start`. A patient with the interval (0, ∞) is left out."""
    patients = np.flatnonzero(((left > 0) | np.isfinite(right)) & (right > 0))
    at_zero, left, right = trials.any(right == 0), left[patients], right[patients]
    kind = np.where(left == right, _EXACT, np.where(left > 0, _INTERVAL, _LEFT_CENSORED)) * np.isfinite(right)
    x, other = design(np.log(np.where(left > 0, left, right)), patients)
    spans = np.flatnonzero(kind >= _INTERVAL)
    if len(spans):
        other[spans] = design(np.log(right[spans]), patients[spans])[0]
    theta, found = np.array(start, dtype=float, order="C"), np.zeros(len(trials), dtype=bool)
    covariance = np.empty((*theta.shape, theta.shape[1]))
    offsets = np.searchsorted(patients, trials.offsets)
    _newton(offsets, kind, np.ascontiguousarray(x), np.ascontiguousarray(other), theta, covariance, found)
    theta[at_zero | ~found] = covariance[at_zero | ~found] = np.nan
    undefined = {
        "an event at time 0 has no likelihood in a model of log time": at_zero,
        "the likelihood has no finite maximum": ~found,
    }
    return ParametricFits(theta, covariance, undefined)


def fit_weibulls(
    trials: Ragged, left: Array, right: Array, arm: Array | None = None
) -> tuple[ParametricFits, Array]:
    """Fit log H(t) = a + shape · log(t / unit) [+ b · arm] to each trial; return the fits and the units."""
    observed, size = np.isfinite(right), 2 if arm is None else 3
    unit = trials.total(np.where(observed, right, left)) / trials.lengths
    start = np.zeros((len(trials), size))
    with np.errstate(divide="ignore"):
        log_unit = trials.each(np.log(unit))
        start[:, 0], start[:, 1] = np.log(trials.total(observed) / trials.lengths), 1.0

    def design(log_time: Array, patients: Array) -> tuple[Array, Array]:
        x, slope = np.zeros((2, len(patients), size))
        x[:, 0], x[:, 1], slope[:, 1] = 1.0, log_time - log_unit[patients], 1.0
        if arm is not None:
            x[:, 2] = arm[patients]
        return x, slope

    return fit_log_hazards(trials, left, right, design, start), unit


def fit_log_hazard(left: Array, right: Array, design: Design, start: Array) -> ParametricFit:
    """`fit_log_hazards` for one trial. Raises `Undefined` if there is no finite maximum."""
    return fit_log_hazards(Ragged(np.array([0, len(left)])), left, right, design, np.array([start])).only()


def fit_weibull(left: Array, right: Array, arm: Array | None = None) -> tuple[ParametricFit, float]:
    """`fit_weibulls` for one trial. Raises `Undefined` if there is no finite maximum."""
    if not np.isfinite(right).any():
        raise Undefined("no events")
    fits, unit = fit_weibulls(Ragged(np.array([0, len(left)])), left, right, arm)
    return fits.only(), float(unit[0])
