"""Maximum likelihood for models with S(t) = P(W > η), where η is linear in the parameters.

If W has the extreme-value law, η is the log cumulative hazard, as in the Weibull model and the Royston-Parmar
(2002) spline. A normal or logistic W gives the log-normal and log-logistic models. The log-likelihood is
concave for exact, right-, left- and interval-censored times alike.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Ragged
from ..support.errors import Undefined
from ..support.kernels import kernel
from .log_likelihood import EXACT, INTERVAL, LAWS, LEFT_CENSORED, log_likelihood

Design = Callable[[Array, Array], tuple[Array, Array]]
"""Maps log times, and the patients they belong to, to the design matrix and its derivative in log time."""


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
    law: int,
    offsets: Array,
    kinds: Array,
    xs: Array,
    others: Array,
    thetas: Array,
    covariances: Array,
    found: Array,
) -> None:
    """Newton's method with step halving, from `thetas` and in place. Flags the trials that have a maximum."""
    size = thetas.shape[1]
    gradient, step, tried = np.empty(size), np.empty(size), np.empty(size)
    for trial in range(len(found)):
        start, stop, theta, matrix = offsets[trial], offsets[trial + 1], thetas[trial], covariances[trial]
        kind, x, other = kinds[start:stop], xs[start:stop], others[start:stop]
        value = log_likelihood(law, theta, kind, x, other, gradient, matrix)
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
                value = log_likelihood(law, tried, kind, x, other, gradient, matrix)
                if value >= floor:
                    break
            else:
                break
            for j in range(size):
                theta[j] = tried[j]


def fit_log_hazards(
    trials: Ragged, left: Array, right: Array, design: Design, start: Array, distribution: str = "weibull"
) -> ParametricFits:
    """Fit each trial from its row of `start`. A patient with the interval (0, ∞) is left out."""
    patients = np.flatnonzero(((left > 0) | np.isfinite(right)) & (right > 0))
    at_zero, left, right = trials.any(right == 0), left[patients], right[patients]
    kind = np.where(left == right, EXACT, np.where(left > 0, INTERVAL, LEFT_CENSORED)) * np.isfinite(right)
    x, other = design(np.log(np.where(left > 0, left, right)), patients)
    spans = np.flatnonzero(kind >= INTERVAL)
    if len(spans):
        other[spans] = design(np.log(right[spans]), patients[spans])[0]
    theta, found = np.array(start, dtype=float, order="C"), np.zeros(len(trials), dtype=bool)
    covariance = np.empty((*theta.shape, theta.shape[1]))
    offsets = np.searchsorted(patients, trials.offsets)
    _newton(
        LAWS[distribution],
        offsets,
        kind,
        np.ascontiguousarray(x),
        np.ascontiguousarray(other),
        theta,
        covariance,
        found,
    )
    theta[at_zero | ~found] = covariance[at_zero | ~found] = np.nan
    undefined = {
        "an event at time 0 has no likelihood in a model of log time": at_zero,
        "the likelihood has no finite maximum": ~found,
    }
    return ParametricFits(theta, covariance, undefined)


def fit_weibulls(
    trials: Ragged, left: Array, right: Array, arm: Array | None = None, distribution: str = "weibull"
) -> tuple[ParametricFits, Array]:
    """Fit log H(t) = a + shape · log(t / unit) [+ b · arm] to each trial; return the fits and the units.

    With the distribution "lognormal" or "loglogistic", the probit or logit of 1 − S(t) takes log H's place.
    """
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

    return fit_log_hazards(trials, left, right, design, start, distribution), unit


def fit_log_hazard(left: Array, right: Array, design: Design, start: Array) -> ParametricFit:
    """`fit_log_hazards` for one trial. Raises `Undefined` if there is no finite maximum."""
    return fit_log_hazards(Ragged(np.array([0, len(left)])), left, right, design, np.array([start])).only()


def fit_weibull(left: Array, right: Array, arm: Array | None = None) -> tuple[ParametricFit, float]:
    """`fit_weibulls` for one trial. Raises `Undefined` if there is no finite maximum."""
    if not np.isfinite(right).any():
        raise Undefined("no events")
    fits, unit = fit_weibulls(Ragged(np.array([0, len(left)])), left, right, arm)
    return fits.only(), float(unit[0])
