"""True curves that a generator states. They are kept as a table, so that reports need none of its code."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...support.arrays import Array
from ...support.errors import NotApplicable
from ..truth.laws import Law
from ..truth.values import Truth

if TYPE_CHECKING:
    from ..source import Outline

_ACCURACY = 1e-6
_ROUNDING = 1e-4
"""How far a curve may rise or miss 1 at time 0, as one from numerical integration does."""
_MOST_HALVINGS, _MOST_TIMES = 30, 4000
_DOUBLINGS = 30
_NOBODY_LEFT = 1e-12


class NotACurve(Exception):
    """What a generator states cannot be a survival curve."""


def tabulate(survival: Callable[[int, Array], Any], window: float) -> list[list[float]]:
    """Times, and each arm's cumulative hazard at them, so close that straight lines may join them.

    The arms share their times. So the lines keep a constant hazard ratio, and which arm is ahead.
    """

    def curves(times: Array) -> Array:
        return np.array([_checked(survival(arm, times.copy()), arm, times) for arm in (0, 1)])

    times = np.linspace(0, window, 65)
    values = curves(times)
    for _ in range(_DOUBLINGS):  # medians and the net benefit reach past follow-up
        if values[:, -1].max() > _NOBODY_LEFT:
            times, values = np.append(times, 2 * times[-1]), np.hstack([values, curves(2 * times[-1:])])
    unsure = np.arange(len(times) - 1)
    for _ in range(_MOST_HALVINGS):
        if not len(unsure) or len(times) > _MOST_TIMES:
            break
        middles = (times[unsure] + times[unsure + 1]) / 2
        before, found, after = values[:, unsure], curves(middles), values[:, unsure + 1]
        bend = np.log(found) - (np.log(before) + np.log(after)) / 2
        off = (before * np.abs(bend)).max(axis=0) > _ACCURACY
        places = unsure[off] + 1
        times, values = np.insert(times, places, middles[off]), np.insert(values, places, found[:, off], 1)
        added = places + np.arange(len(places))
        unsure = np.union1d(added - 1, added)
    return [times.tolist(), *(_cumulative_hazard(values[arm], arm, times).tolist() for arm in (0, 1))]


def _checked(values: Any, arm: int, times: Array) -> Array:
    array = np.asarray(values)
    if array.shape != times.shape or array.dtype.kind not in "fiub":
        raise NotACurve(f"the true survival of arm {arm} must be one number for each of an array of times")
    if (bad := ~((array >= -_ROUNDING) & (array <= 1 + _ROUNDING))).any():
        raise NotACurve(
            f"the true survival of arm {arm} is {array[bad][0]:.4g} at time {times[bad][0]:.4g}; it must lie "
            "between 0 and 1 at all times"
        )
    return np.clip(array.astype(float), 1e-300, 1)


def _cumulative_hazard(survival: Array, arm: int, times: Array) -> Array:
    if survival[0] < 1 - _ROUNDING:
        raise NotACurve(f"the true survival of arm {arm} is {survival[0]:.4g} at time 0; it must start at 1")
    falling = np.minimum.accumulate(survival)
    if (risen := survival > falling + _ROUNDING).any():
        raise NotACurve(f"the true survival of arm {arm} rises before time {times[risen][0]:.4g}")
    return np.append(0.0, np.abs(np.log(falling[1:])))


class _Table(Law):
    """The hazard is constant between the times, and 0 after the last."""

    def __init__(self, times: Sequence[float], cumulative: Sequence[float]) -> None:
        self._times, self._cumulative, self.breaks = np.array(times), np.array(cumulative), tuple(times[1:])
        self._rates = np.append(np.diff(cumulative) / np.diff(times), 0.0)

    def cumulative_hazard(self, time: Any) -> Array:
        return np.interp(time, self._times, self._cumulative)

    def hazard(self, time: Any) -> Array:
        return self._rates[np.searchsorted(self._times, time, side="right") - 1]


class _NoLaw(Law):
    def cumulative_hazard(self, time: Any) -> Array:
        return np.full(np.shape(time), np.nan)

    def inverse(self, hazard: Any) -> Array:
        return np.full(np.shape(hazard), np.nan)

    def hazard(self, time: Any) -> Array:
        raise NotApplicable("needs true curves for each stratum or endpoint, which a generator does not give")


class _Unstated(Truth):
    """What the stated curves say nothing of. No estimand has a true value here."""

    effect = "unknown"

    def __init__(self) -> None:
        super().__init__([(_NoLaw(), _NoLaw())], [1.0])

    def net_benefit(self, threshold: float = 0.0) -> float:
        return np.nan

    def cox_limit(self, stratified: bool = False, adjusted: bool = False) -> float:
        return np.nan


class StatedTruth(Truth):
    """The curves of the whole arms in the main endpoint. What they do not determine is NaN or None."""

    measurable = (1e-6, 15.0)  # these hazards are logarithms of a rounded survival

    def __init__(self, table: Sequence[Sequence[float]], window: float, outline: "Outline") -> None:
        times, control, treated = table
        super().__init__([(_Table(times, control), _Table(times, treated))], [1.0], window)
        self._outline = outline

    @cached_property
    def strata(self) -> list[Truth]:
        return [_Unstated() if self._outline.has_strata else self]

    def endpoint(self, name: str) -> Truth:
        return self if name == self._outline.endpoint else _Unstated()

    def incidence(self, arm: int, time: Any, cause: int = 1) -> Array:
        if self._outline.has_competing:
            return np.full(np.shape(time), np.nan)
        return super().incidence(arm, time, cause)

    def time_lost(self, arm: int, tau: Any, cause: int = 1) -> Array:
        if self._outline.has_competing:
            return np.full(np.shape(tau), np.nan)
        return super().time_lost(arm, tau, cause)

    def conditional_hazard_ratio(self, stratified: bool = False) -> float | None:
        return None if self._outline.has_covariates else self.hazard_ratio(stratified)

    def cox_limit(self, stratified: bool = False, adjusted: bool = False) -> float:
        """Unless the ratio is constant, the limit depends on the censoring."""
        return (self.conditional_hazard_ratio if adjusted else self.hazard_ratio)(stratified) or np.nan
