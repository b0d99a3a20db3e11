"""Group-sequential boundaries by alpha spending (Lan and DeMets 1983), or from stated nominal levels."""

import math
from collections.abc import Sequence
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from ..support.arrays import Array
from ..survival.normal import normal_p

_FAR = 9.0
"""Standard deviations beyond which a normal law has no mass that matters."""
_NEVER = 38.0
"""A z whose tail is about the smallest number that there is."""


def upper_tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


def spent(spending: str, gamma: float | None, alpha: float, share: float) -> float:
    """The part of a one-sided `alpha` that is used up by this share of the trial."""
    if share >= 1:
        return alpha
    if spending == "obrien-fleming":
        return 2 * upper_tail(-NormalDist().inv_cdf(alpha / 2) / math.sqrt(share))
    if spending == "pocock":
        return alpha * math.log1p((math.e - 1) * share)
    if spending == "power":
        return alpha * share ** (gamma or 1.0)
    return alpha * (math.expm1(-gamma * share) / math.expm1(-gamma) if gamma else share)


@lru_cache(maxsize=1024)
def solve(
    stated: tuple[float, ...], cumulative: tuple[float, ...], information: tuple[float, ...], sides: int
) -> tuple[list[float], list[float]]:
    """Each look's boundary, and the one-sided chance that a null trial has crossed one by then.

    The first looks have the `stated` one-sided nominal levels, and the others spend up to `cumulative`.
    The score is Brownian motion in `information`; its density among the trials that go on is carried from
    look to look by quadrature (Armitage, McPherson and Rowe 1969). With two `sides`, −z stops trials too.
    """
    times = _rising(information)
    steps = np.sqrt(np.diff(times, prepend=0))
    score, mass, bounds, used = np.zeros(1), np.ones(1), [], [0.0]
    for look, scale in enumerate(np.sqrt(times).tolist()):
        low, high = 0.0, _NEVER
        if look < len(stated):
            low = high = -NormalDist().inv_cdf(stated[look]) if stated[look] else _NEVER
        while high - low > 1e-9:
            z = (low + high) / 2
            crossing = mass @ normal_p((z * scale - score) / steps[look], "benefit")
            low, high = (z, high) if crossing > cumulative[look] - used[-1] else (low, z)
        bounds.append(high)
        crossing = mass @ normal_p((high * scale - score) / steps[look], "benefit")
        used.append(used[-1] + (float(crossing) if high < _NEVER else 0))
        if look + 1 < len(times):
            top = min(high, _FAR) * scale
            grid, weights = _panels(-top if sides == 2 else -_FAR * scale, top, steps[look : look + 2].min())
            density = np.exp(-(((grid[:, None] - score) / steps[look]) ** 2) / 2) @ mass
            score, mass = grid, weights * density / (steps[look] * math.sqrt(2 * math.pi))
    return bounds, used[1:]


def _rising(information: Sequence[float]) -> Array:
    """Shares of the last value. A look that adds none is given a little, which errs on the safe side."""
    times = np.maximum(np.array(information) / max(information), 1e-4)
    for look in range(1, len(times)):
        times[look] = max(times[look], times[look - 1] * 1.001)
    return times


def _panels(low: float, high: float, width: float) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights, in panels no wider than `width`."""
    nodes, weights = np.polynomial.legendre.leggauss(5)
    edges = np.linspace(low, high, math.ceil((high - low) / width) + 1)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
