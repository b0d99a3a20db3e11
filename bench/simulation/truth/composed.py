"""Laws that are read from a table, or made of other laws."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...support.arrays import Array, Pair
from .laws import Law

_STEP = 1.035  # between knots; cubics are then right to about eight digits
_END, _FAR = 1e15, 1e30


def knots(start: float, end: float) -> Array:
    """Times from about `start` to `end`, spaced for a `Tabulated` law."""
    return _STEP ** np.arange(np.floor(np.log(start) / np.log(_STEP)), np.log(end) / np.log(_STEP))


class Tabulated(Law):
    """Cubics through H and the hazard at increasing times above 0.

    After the last of them the hazard stays as it is, unless the curve `levels_off`.
    """

    def __init__(
        self,
        times: Array,
        values: Array,
        hazards: Array,
        breaks: Sequence[float] = (),
        levels_off: bool = False,
    ) -> None:
        kept = np.logical_and.accumulate(values < 500)
        times, values, hazards = times[kept], np.maximum(values[kept], 0), np.nan_to_num(hazards[kept])
        last = 0.0 if levels_off else hazards[-1]
        self.breaks = tuple(breaks)
        self._times = np.concatenate([[0], times, [_FAR]])
        self._values = np.maximum.accumulate(np.concatenate([[0], values, [values[-1] + last * _FAR]]))
        self._widths, rise = np.diff(self._times), np.diff(self._values)
        # Slopes within three times the chord's keep a cubic from turning back (Fritsch and Carlson 1980).
        start, end = rise.copy(), rise.copy()
        start[1:-1] = np.clip(hazards[:-1] * self._widths[1:-1], 0, 3 * rise[1:-1])
        end[1:-1] = np.clip(hazards[1:] * self._widths[1:-1], 0, 3 * rise[1:-1])
        self._rise = rise
        self._cubics = (start, 2 * (rise - start) + (rise - end), (start - rise) + (end - rise))

    def _located(self, time: Any) -> tuple[Array, Array]:
        piece = np.searchsorted(self._times[1:-1], time, side="right")
        return piece, np.clip((time - self._times[piece]) / self._widths[piece], 0, 1)

    def cumulative_hazard(self, time: Any) -> Array:
        piece, x = self._located(time)
        a, b, c = (each[piece] for each in self._cubics)
        return self._values[piece] + x * (a + x * (b + x * c))

    def hazard(self, time: Any) -> Array:
        piece, x = self._located(time)
        a, b, c = (each[piece] for each in self._cubics)
        return (a + x * (2 * b + 3 * x * c)) / self._widths[piece]

    def inverse(self, hazard: Any) -> Array:
        piece = np.searchsorted(self._values[1:-1], hazard)
        a, b, c = (each[piece] for each in self._cubics)
        rest, tiny = np.minimum(hazard, self._values[-1]) - self._values[piece], np.finfo(float).tiny
        x = rest / np.maximum(self._rise[piece], tiny)
        for _ in range(2):  # Newton's steps from the chord
            slope = np.maximum(a + x * (2 * b + 3 * x * c), tiny)
            x = np.clip(x - (x * (a + x * (b + x * c)) - rest) / slope, 0, 1)
        return np.where(hazard > self._values[-1], np.inf, self._times[piece] + x * self._widths[piece])


class FirstOf(Law):
    """The earlier of two independent times."""

    def __init__(self, one: Law, other: Law) -> None:
        self.one, self.other, self.breaks = one, other, (*one.breaks, *other.breaks)

    def cumulative_hazard(self, time: Any) -> Array:
        return self.one.cumulative_hazard(time) + self.other.cumulative_hazard(time)

    def hazard(self, time: Any) -> Array:
        return self.one.hazard(time) + self.other.hazard(time)


class Composed(Law):
    """`outer`, on a clock that reads the cumulative hazard of `base`."""

    def __init__(self, outer: Law, base: Law) -> None:
        self.outer, self.base, self.breaks = outer, base, base.breaks

    def cumulative_hazard(self, time: Any) -> Array:
        return self.outer.cumulative_hazard(self.base.cumulative_hazard(time))

    def hazard(self, time: Any) -> Array:
        return self.outer.hazard(self.base.cumulative_hazard(time)) * self.base.hazard(time)

    def inverse(self, hazard: Any) -> Array:
        return self.base.inverse(self.outer.inverse(hazard))


class Pace:
    """The change of clock that turns times with the law `own` into times with the law `wanted`.

    If `own` levels off and `wanted` falls further, those who would never have had the event make up the rest.
    """

    def __init__(self, own: Law, wanted: Law) -> None:
        self.own, self.wanted, self.reach = own, wanted, _reach(own)
        self.start = float(own.quantile(1 - 1e-9))
        """No time from `own` comes before this, so until then the clock is left alone."""

    def __call__(self, time: Any, spare: Any = 0.0) -> Array:
        """`spare` is a standard exponential number for each time, and is used where that is infinite."""
        level = np.where(np.isinf(time), self.reach + spare, self.own.cumulative_hazard(time))
        return np.where(time < self.start, time, self.wanted.inverse(level))


def _reach(law: Law) -> float:
    with np.errstate(all="ignore"):
        return float(law.cumulative_hazard(np.array(_END)))


class Paced(Law):
    """The law of a time from `base`, after a change of clock."""

    def __init__(self, base: Law, pace: Pace) -> None:
        self.base, self.pace, self._reach = base, pace, _reach(base)
        self.breaks = (*pace(np.array([*base.breaks, pace.start, np.inf])).tolist(), *pace.wanted.breaks)

    def _undone(self, time: Any) -> Pair:
        """The time on the old clock, and the cumulative hazard that lies beyond the end of that clock."""
        level = self.pace.wanted.cumulative_hazard(time)
        before = np.clip(self.pace.own.inverse(level), self.pace.start, _END)
        return np.where(time < self.pace.start, time, before), np.maximum(level - self.pace.reach, 0)

    def cumulative_hazard(self, time: Any) -> Array:
        before, beyond = self._undone(time)
        return self.base.cumulative_hazard(before) + beyond

    def hazard(self, time: Any) -> Array:
        before, beyond = self._undone(time)
        ratio = np.nan_to_num(self.base.hazard(before) / self.pace.own.hazard(before), posinf=0)
        paced = self.pace.wanted.hazard(time) * np.where(beyond > 0, 1.0, ratio)
        return np.where(time < self.pace.start, self.base.hazard(time), paced)

    def inverse(self, hazard: Any) -> Array:
        return self.pace(self.base.inverse(hazard), np.maximum(hazard - self._reach, 0))
