"""Distributions of a time, each given by its cumulative hazard H and the inverse of H."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...support.arrays import Array
from ...support.kernels import kernel


class Law(ABC):
    breaks: tuple[float, ...] = ()
    """The times at which the hazard jumps."""

    @abstractmethod
    def cumulative_hazard(self, time: Any) -> Array: ...

    @abstractmethod
    def hazard(self, time: Any) -> Array:
        """The slope of H just after `time`. A jump of H, as at a cap, is not in it."""

    def survival(self, time: Any) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp(-self.cumulative_hazard(np.asarray(time, dtype=float)))

    def quantile(self, survival: Any) -> Array:
        """The time at which the curve falls to `survival`; infinite if it never does."""
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return self.inverse(-np.log(survival))

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        breaks = np.array(self.breaks)
        times = np.unique(
            np.concatenate([[0], np.geomspace(1e-12, 1e12, 4801), breaks, breaks * (1 - 1e-13)])
        )
        return times, np.maximum.accumulate(np.minimum(self.cumulative_hazard(times), 1e3))

    def invert(self, hazard: Array) -> Array:
        """`inverse`, written over its two-dimensional argument. Copies cost as much as a simple law does."""
        hazard[...] = self.inverse(hazard)
        return hazard

    def inverse(self, hazard: Any) -> Array:
        """Without a closed form: bracket the time within 1% in a table, then close in by false position."""
        times, hazards = self._table
        upper = np.clip(np.searchsorted(hazards, hazard), 1, len(times) - 1)
        low, high, below, above = times[upper - 1], times[upper], hazards[upper - 1], hazards[upper]
        for _ in range(4):
            time = low + (high - low) * np.clip(np.nan_to_num((hazard - below) / (above - below)), 0, 1)
            value = np.minimum(self.cumulative_hazard(time), 1e3)
            short = value < hazard
            low, below = np.where(short, time, low), np.where(short, value, below)
            high, above = np.where(short, high, time), np.where(short, above, value)
        return np.where(hazard > hazards[-1], np.inf, time)


class Weibull(Law):
    """H = (t / scale) ** shape; exponential when the shape is 1."""

    def __init__(self, scale: float, shape: float = 1.0) -> None:
        self.scale, self.shape = scale, shape

    def cumulative_hazard(self, time: Any) -> Array:
        return np.divide(time, self.scale) ** self.shape

    def hazard(self, time: Any) -> Array:
        return self.shape / self.scale * np.divide(time, self.scale) ** (self.shape - 1)

    def inverse(self, hazard: Any) -> Array:
        return self.scale * (hazard if self.shape == 1 else hazard ** (1 / self.shape))

    def invert(self, hazard: Array) -> Array:
        if self.shape != 1:
            hazard **= 1 / self.shape
        hazard *= self.scale
        return hazard


class LogNormal(Law):
    """log T is normal with mean log(scale) and standard deviation `shape`."""

    def __init__(self, scale: float, shape: float) -> None:
        self.scale, self.shape = scale, shape

    def cumulative_hazard(self, time: Any) -> Array:
        from scipy.special import log_ndtr

        return -log_ndtr(-np.log(time / self.scale) / self.shape)

    def hazard(self, time: Any) -> Array:
        x = np.log(time / self.scale) / self.shape
        return np.where(
            time > 0,
            np.exp(self.cumulative_hazard(time) - x * x / 2) / (self.shape * time * np.sqrt(2 * np.pi)),
            0.0,
        )

    def inverse(self, hazard: Any) -> Array:
        from scipy.special import ndtri_exp

        return self.scale * np.exp(-self.shape * ndtri_exp(-hazard))


class LogLogistic(Law):
    """S = 1 / (1 + (t / scale) ** shape)."""

    def __init__(self, scale: float, shape: float) -> None:
        self.scale, self.shape = scale, shape

    def cumulative_hazard(self, time: Any) -> Array:
        return np.log1p(np.divide(time, self.scale) ** self.shape)

    def hazard(self, time: Any) -> Array:
        scaled = np.divide(time, self.scale)
        return self.shape / self.scale / (scaled ** (1 - self.shape) + scaled)

    def inverse(self, hazard: Any) -> Array:
        return self.scale * np.expm1(hazard) ** (1 / self.shape)


class Uniform(Law):
    """Times are spread evenly from 0 to `scale`."""

    def __init__(self, scale: float) -> None:
        self.scale, self.breaks = scale, (scale,)

    def cumulative_hazard(self, time: Any) -> Array:
        with np.errstate(divide="ignore"):
            return -np.log1p(-np.minimum(np.divide(time, self.scale), 1))

    def hazard(self, time: Any) -> Array:
        return 1 / np.where(time < self.scale, self.scale - time, np.inf)

    def inverse(self, hazard: Any) -> Array:
        return -self.scale * np.expm1(-hazard)


class Gompertz(Law):
    """The hazard is rate · exp(shape · t)."""

    def __init__(self, rate: float, shape: float) -> None:
        self.rate, self.shape = rate, shape

    def cumulative_hazard(self, time: Any) -> Array:
        return self.rate / self.shape * np.expm1(self.shape * time)

    def hazard(self, time: Any) -> Array:
        return self.rate * np.exp(self.shape * time)

    def inverse(self, hazard: Any) -> Array:
        return np.log1p(np.maximum(self.shape * hazard / self.rate, -1)) / self.shape


class PolynomialHazard(Law):
    """The hazard is c0 + c1 t + c2 t² + …, and 0 after `until`."""

    def __init__(self, coefficients: Sequence[float], until: float) -> None:
        self.integral, self.until = np.polynomial.polynomial.polyint(coefficients), until
        self.breaks = (until,) if np.isfinite(until) else ()

    def cumulative_hazard(self, time: Any) -> Array:
        return np.polynomial.polynomial.polyval(np.minimum(time, min(self.until, 1e15)), self.integral)

    def hazard(self, time: Any) -> Array:
        slope = np.polynomial.polynomial.polyval(time, np.polynomial.polynomial.polyder(self.integral))
        return np.where(time < self.until, slope, 0.0)


@kernel
def _to_base(hazard: Array, piece: Array, ratio: Array, width: Array, start: Array, reached: Array) -> None:
    """Replace each value of H, in rows, by the base's H at the same time."""
    for row in range(len(hazard)):
        among = len(ratio)
        for index in range(len(piece)):
            piece[index] = 0
        while among > 1:  # a row is bisected in step, which leaves no branch to mispredict
            half = np.uint32(among // 2)
            for index in range(len(piece)):
                piece[index] += half * np.uint32(reached[piece[index] + half] < hazard[row, index])
            among -= among // 2
        for index in range(len(piece)):
            own = piece[index]
            rest = hazard[row, index] - reached[own]
            hazard[row, index] = start[own] + min(rest / ratio[own], width[own]) if rest > 0 else 0.0


class HazardRatio(Law):
    """The hazard of `base`, times a ratio that changes at the breaks."""

    def __init__(self, base: Law, ratios: Sequence[float], breaks: Sequence[float] = ()) -> None:
        self.base, self.breaks = base, (*base.breaks, *breaks)
        self._ratios, self._changes = np.array(ratios, dtype=float), np.array(breaks, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            edges = np.append(base.cumulative_hazard(np.array([0.0, *breaks])), np.inf)
        count = np.isfinite(edges).sum()  # the pieces that can be reached
        ratio, width = self._ratios[:count], np.diff(edges[: count + 1])
        # Each piece's ratio and its width in the base's H; then, at its start, the base's H and this one.
        before = (np.append(0.0, np.cumsum(each)) for each in (width[:-1], ratio[:-1] * width[:-1]))
        self._pieces, self._edges = np.array([ratio, width, *before]), edges[:count]

    def cumulative_hazard(self, time: Any) -> Array:
        base = self.base.cumulative_hazard(time)
        piece = np.searchsorted(self._edges[1:], base, side="right")
        ratio, width, _, reached = self._pieces[:, piece]
        return reached + ratio * np.where(ratio > 0, np.clip(base - self._edges[piece], 0, width), 0.0)

    def hazard(self, time: Any) -> Array:
        ratio = self._ratios[np.searchsorted(self._changes, time, side="right")]
        return np.where(ratio > 0, ratio * self.base.hazard(time), 0.0)

    def inverse(self, hazard: Any) -> Array:
        return self.invert(np.array(hazard, dtype=float).reshape(1, -1)).reshape(np.shape(hazard))

    def invert(self, hazard: Array) -> Array:
        _to_base(hazard, np.empty(hazard.shape[1], dtype=np.uint32), *self._pieces)
        return self.base.invert(hazard)


class Cured(Law):
    """A share of the patients never has the event."""

    def __init__(self, base: Law, share: float) -> None:
        self.base, self.share, self.breaks = base, share, base.breaks

    def cumulative_hazard(self, time: Any) -> Array:
        return -np.log1p((1 - self.share) * np.expm1(-self.base.cumulative_hazard(time)))

    def hazard(self, time: Any) -> Array:
        uncured = (1 - self.share) * self.base.survival(time)
        return np.where(uncured > 0, self.base.hazard(time) * uncured / (self.share + uncured), 0.0)

    def inverse(self, hazard: Any) -> Array:
        return self.base.inverse(-np.log1p(np.maximum(np.expm1(-hazard) / (1 - self.share), -1)))


class Capped(Law):
    """Whoever reaches `cap` has the event then."""

    def __init__(self, base: Law, cap: float) -> None:
        self.base, self.cap, self.breaks = base, cap, (*base.breaks, cap)

    def cumulative_hazard(self, time: Any) -> Array:
        return np.where(time < self.cap, self.base.cumulative_hazard(time), np.inf)

    def hazard(self, time: Any) -> Array:
        return np.where(time < self.cap, self.base.hazard(time), 0.0)

    def inverse(self, hazard: Any) -> Array:
        return np.minimum(self.base.inverse(hazard), self.cap)


class Mixture(Law):
    def __init__(self, laws: Sequence[Law], weights: Sequence[float]) -> None:
        self.laws, self.weights = laws, np.divide(weights, sum(weights))
        self.breaks = tuple(time for law in laws for time in law.breaks)

    def cumulative_hazard(self, time: Any) -> Array:
        failed, alive = np.zeros(np.shape(time)), np.zeros(np.shape(time))
        for weight, law in zip(self.weights, self.laws):
            log_survival = -law.cumulative_hazard(time)
            failed -= weight * np.expm1(log_survival)
            alive += weight * np.exp(log_survival)
        return np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(alive))

    def hazard(self, time: Any) -> Array:
        density, alive = np.zeros(np.shape(time)), np.zeros(np.shape(time))
        for weight, law in zip(self.weights, self.laws):
            share = weight * law.survival(time)
            density += np.where(share > 0, share * law.hazard(time), 0.0)
            alive += share
        return density / np.maximum(alive, np.finfo(float).tiny)
