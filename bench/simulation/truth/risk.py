"""How patients differ in risk: the distribution of the number that multiplies their hazards."""

from functools import cached_property

import numpy as np

from ...support.arrays import Array
from .composed import Composed, Tabulated, knots
from .laws import Law, Mixture, Weibull

_MOST_VALUES = 400


class Risk:
    """Log hazard ratios against the reference patient, and the share of the patients who have each."""

    def __init__(self, logs: Array, shares: Array) -> None:
        self.logs, self.shares = logs, shares / shares.sum()

    @classmethod
    def fixed(cls, log: float = 0.0) -> "Risk":
        return cls(np.array([log]), np.ones(1))

    @classmethod
    def normal(cls, sd: float) -> "Risk":
        """By the trapezoid rule, which is right to ten digits at this spacing."""
        if sd == 0:
            return cls.fixed()
        step = min(0.6, 0.35 / sd)
        z = step * np.arange(-int(7 / step), int((7 + sd) / step) + 1)
        return cls(sd * z, np.exp(-z * z / 2))

    def times(self, other: "Risk") -> "Risk":
        """With a further, independent source of risk."""
        both = Risk(np.add.outer(self.logs, other.logs).ravel(), np.outer(self.shares, other.shares).ravel())
        return both if len(both.logs) <= _MOST_VALUES else both.merged(np.ptp(both.logs) / _MOST_VALUES)

    def merged(self, width: float) -> "Risk":
        """Fewer values: those within a step of `width` are replaced by their mean."""
        group = np.unique(np.round(self.logs / (width or 1.0)), return_inverse=True)[1]
        shares = np.bincount(group, self.shares)
        return Risk(np.bincount(group, self.shares * self.logs) / shares, shares)

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.shares @ (self.logs - self.shares @ self.logs) ** 2))

    @property
    def mean_ratio(self) -> float:
        return float(self.shares @ np.exp(self.logs))

    @cached_property
    def at_events(self) -> "Risk":
        """The risk of those who have an event at the very start, when nobody has yet been selected out."""
        return Risk(self.logs, self.shares * np.exp(self.logs))

    @cached_property
    def unit_law(self) -> Law:
        """The law of all patients together, if the reference patient's hazard is 1."""
        laws = [Weibull(float(np.exp(-log))) for log in self.logs]
        if len(laws) == 1:
            return laws[0]
        mixture, times = Mixture(laws, self.shares.tolist()), knots(1e-12 / self.mean_ratio, 1e12)
        with np.errstate(all="ignore"):
            return Tabulated(times, mixture.cumulative_hazard(times), mixture.hazard(times))

    def marginal(self, law: Law) -> Law:
        """The law of all patients together, if the reference patient has `law`."""
        return Composed(self.unit_law, law) if self.logs.any() else law
