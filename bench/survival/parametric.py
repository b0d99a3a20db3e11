"""Maximum likelihood for models whose log cumulative hazard is linear in the parameters.

The Weibull model and the Royston-Parmar (2002) spline are of this kind, and the log-likelihood is
concave for exact, right-, left- and interval-censored times alike.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import Undefined
from ..jit import kernel

Design = Callable[[Array, Array], tuple[Array, Array]]
"""Maps log times, and the patients they belong to, to the design matrix and its derivative in log time."""

_CENSORED, _EXACT, _INTERVAL, _LEFT_CENSORED = 0, 1, 2, 3


@dataclass(frozen=True)
class ParametricFit:
    coefficients: Array
    covariance: Array


@kernel
def _log_likelihood(
    theta: Array, kind: Array, x: Array, other: Array, gradient: Array, information: Array
) -> float:
    """`x` is the design at the left end; `other` is its derivative if exact, else the design at the right."""
    size, total = len(theta), 0.0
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
            total += eta + math.log(second)
            d1, d2, i22 = d1 + 1.0, 1.0 / second, 1.0 / second**2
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
            for k in range(size):
                information[j, k] += with_x * x[i, k] + with_other * other[i, k]
    return total


def fit_log_hazard(left: Array, right: Array, design: Design, start: Array) -> ParametricFit:
    """Fit by Newton's method with step halving. Raises `Undefined` if there is no finite maximum."""
    if np.any(right == 0):
        raise Undefined("an event at time 0 has no likelihood in a model of log time")
    patients = np.flatnonzero((left > 0) | np.isfinite(right))
    left, right = left[patients], right[patients]
    kind = np.where(left == right, _EXACT, np.where(left > 0, _INTERVAL, _LEFT_CENSORED)) * np.isfinite(right)
    x, other = design(np.log(np.where(left > 0, left, right)), patients)
    spans = kind >= _INTERVAL
    if spans.any():
        other[spans] = design(np.log(right[spans]), patients[spans])[0]
    x, other = np.ascontiguousarray(x), np.ascontiguousarray(other)

    def evaluate(theta: Array) -> tuple[float, Array, Array]:
        gradient, information = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        return _log_likelihood(theta, kind, x, other, gradient, information), gradient, information

    theta = np.array(start, dtype=float)
    value, gradient, information = evaluate(theta)
    for _ in range(60):
        try:
            covariance = np.linalg.inv(information)
        except np.linalg.LinAlgError:
            break
        step = covariance @ gradient
        # Where the maximum is at infinity the gain shrinks, but the steps do not.
        if np.abs(step).max() < 1e-7 * (1 + np.abs(theta).max()):
            if not 0 < covariance.diagonal().min() <= covariance.diagonal().max() < 1e8:
                break
            return ParametricFit(theta + step, covariance)
        for _ in range(40):
            trial = evaluate(theta + step)
            if trial[0] >= value - 1e-10 * abs(value):
                break
            step /= 2
        else:
            break
        theta, (value, gradient, information) = theta + step, trial
    raise Undefined("the likelihood has no finite maximum")


def fit_weibull(left: Array, right: Array, arm: Array | None = None) -> tuple[ParametricFit, float]:
    """Fit log H(t) = a + shape · log(t / unit) [+ b · arm]; return (a, shape[, b]) and the unit."""
    observed = np.isfinite(right)
    if not observed.any():
        raise Undefined("no events")
    unit = float(np.where(observed, right, left).mean())

    def design(log_time: Array, patients: Array) -> tuple[Array, Array]:
        x, slope = np.zeros((2, len(patients), 2 if arm is None else 3))
        x[:, 0], x[:, 1], slope[:, 1] = 1.0, log_time - math.log(unit), 1.0
        if arm is not None:
            x[:, 2] = arm[patients]
        return x, slope

    start = np.array([math.log(observed.mean()), 1.0, 0.0])
    return fit_log_hazard(left, right, design, start[: 2 if arm is None else 3]), unit
