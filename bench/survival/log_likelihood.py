"""The log-likelihood of S(t) = P(W > η), with its gradient and information.

A patient's terms are the log-likelihood, its derivatives d1 and d2 in η and in a second linear predictor,
and the information i11, i12 and i22. The second is the slope of η for an exact time, and η at the right end
for an interval.
"""

import math

import numpy as np

from ..support.arrays import Array
from ..support.kernels import kernel

CENSORED, EXACT, INTERVAL, LEFT_CENSORED = 0, 1, 2, 3

_EXTREME_VALUE, _NORMAL, _LOGISTIC = 0, 1, 2
LAWS = {"weibull": _EXTREME_VALUE, "lognormal": _NORMAL, "loglogistic": _LOGISTIC}
"""The law of W, by the distribution that it gives the time."""


@kernel
def _tail_and_density(law: int, w: float) -> tuple[float, float, float]:
    """P(W > w), f(w) and f′(w) / f(w) for a standard normal or logistic W."""
    if law == _NORMAL:
        return math.erfc(w / math.sqrt(2)) / 2, math.exp(-w * w / 2) / math.sqrt(2 * math.pi), -w
    odds = math.exp(min(w, 700.0))
    tail = 1 / (1 + odds)
    return tail, odds * tail * tail, 2 * tail - 1


@kernel
def _symmetric_terms(
    law: int, kind: int, eta: float, second: float
) -> tuple[float, float, float, float, float, float]:
    """A patient's terms under a normal or logistic W, without those of an exact time's slope."""
    if kind == EXACT and law == _NORMAL:
        return -eta * eta / 2, -eta, 0.0, 1.0, 0.0, 0.0
    if kind == EXACT:
        _, density, slope = _tail_and_density(law, eta)
        return math.log(density), slope, 0.0, 2 * density, 0.0, 0.0
    # An early interval is mirrored, so that its probability is not a difference of numbers near 1.
    side = -1.0 if kind != CENSORED and second < 0 else 1.0
    tail1, density1, slope1, tail2, density2, slope2 = (1 + side) / 2, 0.0, 0.0, 0.0, 0.0, 0.0
    if kind != LEFT_CENSORED:
        tail1, density1, slope1 = _tail_and_density(law, side * eta)
    if kind != CENSORED:
        tail2, density2, slope2 = _tail_and_density(law, side * second)
    probability = max(side * (tail1 - tail2), 0.0)
    d1, d2 = -density1 / probability, density2 / probability
    return math.log(probability), d1, d2, d1 * (d1 - side * slope1), d1 * d2, d2 * (d2 - side * slope2)


@kernel
def log_likelihood(
    law: int, theta: Array, kind: Array, x: Array, other: Array, gradient: Array, information: Array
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
        if law == _EXTREME_VALUE:
            hazard = 0.0 if kind[i] == LEFT_CENSORED else math.exp(eta)
            total -= hazard
            d1, d2, i11, i12, i22 = -hazard, 0.0, hazard, 0.0, 0.0
            if kind[i] == EXACT:
                total, d1 = total + eta, d1 + 1.0
            elif kind[i] != CENSORED:
                upper = math.exp(min(second, 300.0))
                if not upper > hazard:
                    return -np.inf
                odds = 1.0 / math.expm1(upper - hazard)
                bend = odds * (1.0 + odds)
                total -= math.log1p(odds)
                d1, d2 = d1 - odds * hazard, odds * upper
                i11 += (odds + bend * hazard) * hazard
                i12, i22 = -bend * hazard * upper, (bend * upper - odds) * upper
        else:
            term, d1, d2, i11, i12, i22 = _symmetric_terms(law, kind[i], eta, second)
            total += term
        if kind[i] == EXACT:
            if not second > 0:
                return -np.inf
            slopes *= second
            if not 1e-100 < slopes < 1e100:  # one logarithm serves many patients
                total, slopes = total + math.log(slopes), 1.0
            d2 = 1.0 / second
            i22 = d2 * d2
        for j in range(size):
            gradient[j] += d1 * x[i, j] + d2 * other[i, j]
            with_x, with_other = i11 * x[i, j] + i12 * other[i, j], i12 * x[i, j] + i22 * other[i, j]
            for k in range(j + 1):
                information[j, k] += with_x * x[i, k] + with_other * other[i, k]
    for j in range(size):
        for k in range(j):
            information[k, j] = information[j, k]
    return total + math.log(slopes)
