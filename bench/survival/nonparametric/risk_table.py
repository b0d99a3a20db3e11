"""The risk table and the Kaplan-Meier curves that follow from it."""

from functools import cached_property
from typing import Any

import numpy as np

from ...support.arrays import Array, Pair, Ragged, frozen
from ...support.kernels import kernel
from .kaplan_meier import CurveAt, fill_curves, fill_curves_at
from .scans import Scannable, as_input
from .tabulation import tabulate

NOISE = 1e-10
"""The relative slack in comparing a time with a horizon, so that a change of unit changes nothing."""


class RiskTable(Scannable):
    """One row per trial and distinct observed time, in time order. Events precede censorings.

    Attributes per arm are pairs: `Y0, Y1 = table.at_risk`. `total` sums rows to a value per trial.
    """

    def __init__(self, offsets: Array, time: Array, at_risk: Pair, events: Pair) -> None:
        super().__init__(offsets)
        self.time, self.at_risk, self.events = time, at_risk, events
        self._rows_after: dict[float, Array] = {}
        self._curves_at: dict[tuple[float, bytes], tuple[CurveAt, CurveAt]] = {}

    @classmethod
    def build(cls, trials: Ragged, time: Array, event: Array, arm: Array) -> "RiskTable":
        offsets, (times, *counts) = tabulate(trials, time, event, arm)
        return cls(offsets, times, (counts[0], counts[1]), (counts[2], counts[3]))

    def _curve(self, at_risk: Array, events: Array) -> Pair:
        survival, greenwood = np.empty(len(at_risk)), np.empty(len(at_risk))
        fill_curves(at_risk, events, self.offsets, survival, greenwood)
        return frozen(survival), frozen(greenwood)

    @cached_property
    def _curves(self) -> tuple[Pair, Pair]:
        return self._curve(self.at_risk[0], self.events[0]), self._curve(self.at_risk[1], self.events[1])

    @property
    def survival(self) -> Pair:
        """Kaplan-Meier S(t) just after each row, carried forward past an arm's follow-up."""
        return self._curves[0][0], self._curves[1][0]

    @property
    def greenwood(self) -> Pair:
        """Greenwood's terms d / (Y (Y − d)), and 0 where nobody survives."""
        return self._curves[0][1], self._curves[1][1]

    def kaplan_meier_at(self, time: Array | float, start: float = 0.0) -> tuple[CurveAt, CurveAt]:
        """Each arm's S(time), its area from `start` to then, and the variances. Faster than whole curves."""
        end = np.full(len(self), time, dtype=float)
        if (key := (start, end.tobytes())) not in self._curves_at:
            columns = tuple(map(as_input, (self.time, *self.at_risk, *self.events)))
            scratch, out = np.empty((4, self.lengths.max())), np.empty((2, 4, len(self)))
            fill_curves_at(columns, self.offsets, self.row_after(time), float(start), end, scratch, out)
            self._curves_at[key] = CurveAt(*frozen(out)[0]), CurveAt(*out[1])
        return self._curves_at[key]

    @cached_property
    def pooled_at_risk(self) -> Array:
        return frozen(self.at_risk[0] + self.at_risk[1])

    @cached_property
    def pooled_events(self) -> Array:
        return frozen(self.events[0] + self.events[1])

    @cached_property
    def pooled_survival(self) -> Array:
        return self._curve(self.pooled_at_risk, self.pooled_events)[0]

    @cached_property
    def pooled_survival_before(self) -> Array:
        """S(t−)."""
        return frozen(self.previous(self.pooled_survival, 1.0))

    @cached_property
    def censored(self) -> Pair:
        left = [self.at_risk[arm] - self.following(self.at_risk[arm], 0) - self.events[arm] for arm in (0, 1)]
        return frozen(left[0]), frozen(left[1])

    @cached_property
    def patients(self) -> Pair:
        """The size of each trial's arms."""
        return frozen(self.at_risk[0][self.offsets[:-1]]), frozen(self.at_risk[1][self.offsets[:-1]])

    @cached_property
    def last_row(self) -> Pair:
        """The row at which each arm's follow-up ends (the trial's first row if it lacks the arm)."""
        ends = [self.first_below(count, 0.5) for count in self.at_risk]
        return frozen(np.maximum(ends[0] - 1, self.offsets[:-1])), frozen(
            np.maximum(ends[1] - 1, self.offsets[:-1])
        )

    @property
    def follow_up(self) -> Pair:
        """Each arm's largest observed time."""
        return self.time[self.last_row[0]], self.time[self.last_row[1]]

    @property
    def last_event(self) -> Pair:
        """Each arm's last event time, or 0."""
        return self.largest(self.time * (self.events[0] > 0)), self.largest(self.time * (self.events[1] > 0))

    def known_until(self, arm: int) -> Array:
        """How far the arm's curve is defined: to the end of follow-up, or for ever if it has reached 0."""
        last = self.last_row[arm]
        return np.where(self.at_risk[arm][last] > self.events[arm][last], self.time[last], np.inf)

    def past_follow_up(self, time: Array | float) -> Array:
        """Whether `time` lies beyond the follow-up of an arm whose curve is still above zero."""
        return time * (1 - NOISE) > self._both_known_until

    @cached_property
    def _both_known_until(self) -> Array:
        return np.minimum(self.known_until(0), self.known_until(1))

    def row_after(self, time: Array | float, trials: Array | None = None) -> Array:
        """The first row later than `time`; the next trial's first row if there is none."""
        if not isinstance(time, float) or trials is not None:
            return frozen(self.first_above(self.time, time * (1 + NOISE), trials))
        if time not in self._rows_after:  # many methods ask about the horizon
            self._rows_after[time] = frozen(self.first_above(self.time, time * (1 + NOISE)))
        return self._rows_after[time]

    def row_from(self, time: Array | float, trials: Array | None = None) -> Array:
        """The first row at or later than `time`; the next trial's first row if there is none."""
        return self.first_above(self.time, np.nextafter(time * (1 - NOISE), -1), trials)

    def value_at(self, values: Array, time: Array | float, initial: Any) -> Array:
        """Read a right-continuous step function, which is `initial` before the first row."""
        row = self.row_after(time)
        return np.where(row > self.offsets[:-1], values[row - 1], initial)

    def total_until(self, values: Array, time: Array | float) -> Array:
        """The sum over each trial's rows up to and including `time`."""
        starts, stops = self.offsets[:-1], self.row_after(time)
        # Sums between consecutive bounds; every second one is wanted. The last bound may be the array's end.
        bounds = np.column_stack([starts, stops]).ravel()[: -1 if stops[-1] == len(values) else None]
        return np.where(stops > starts, np.add.reduceat(values, bounds)[::2], 0.0)

    def step_width(self, until: Array | float) -> Array:
        """How long each row's value lasts before the next row or the time `until`."""
        width = self.following(self.time, np.inf)
        np.minimum(width, self.each(until), out=width)
        width -= self.time
        return np.maximum(width, 0, out=width)

    @cached_property
    def logrank_terms(self) -> Pair:
        """Per row: expected minus observed events under treatment, and its hypergeometric variance."""
        excess, variance = np.empty(len(self.time)), np.empty(len(self.time))
        _logrank_terms(*self.at_risk, *self.events, excess, variance)
        return frozen(excess), frozen(variance)

    @cached_property
    def logrank_sums(self) -> Pair:
        """The totals of `logrank_terms`, in half the time."""
        sums, terms = np.empty((2, len(self))), np.empty((2, self.lengths.max() + 3))
        _logrank_sums(self.offsets, *self.at_risk, *self.events, terms[0], terms[1], sums)
        return frozen(sums)[0], sums[1]


@kernel
def _logrank_terms(y0: Array, y1: Array, d0: Array, d1: Array, excess: Array, variance: Array) -> None:
    for row in range(len(y0)):
        y, d = y0[row] + y1[row], d0[row] + d1[row]
        excess[row] = (d0[row] * y1[row] - d1[row] * y0[row]) / y
        variance[row] = d * (y - d) * y0[row] * y1[row] / (y * y * max(y - 1.0, 1.0))


@kernel
def _logrank_sums(
    offsets: Array, y0: Array, y1: Array, d0: Array, d1: Array, excess: Array, variance: Array, sums: Array
) -> None:
    for trial in range(len(offsets) - 1):
        rows, size = slice(offsets[trial], offsets[trial + 1]), offsets[trial + 1] - offsets[trial]
        _logrank_terms(y0[rows], y1[rows], d0[rows], d1[rows], excess, variance)
        for row in range(size, size + 3):
            excess[row] = variance[row] = 0.0
        score = information = 0.0
        for four in range((size + 3) // 4):  # additions that need not wait for each other
            row = 4 * four
            score += (excess[row] + excess[row + 1]) + (excess[row + 2] + excess[row + 3])
            information += (variance[row] + variance[row + 1]) + (variance[row + 2] + variance[row + 3])
        sums[0, trial], sums[1, trial] = score, information
