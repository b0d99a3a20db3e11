"""The risk table and the Kaplan-Meier curves that follow from it."""

from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, Pair, Ragged, frozen
from ..jit import kernel
from ..trial import TIE_TOLERANCE
from .scans import KEY_BASE, Scannable, sort_within, time_keys

NOISE = 1e-10
"""The relative slack in comparing a time with a horizon, so that a change of unit changes nothing."""


@kernel
def _tabulate(keys: Array, patients: Array, offsets: Array, table: Array) -> None:
    """Fill time, at risk (control, treatment) and events (control, treatment) from sorted keys."""
    time, at_risk_0, at_risk_1, events_0, events_1 = table[0], table[1], table[2], table[3], table[4]
    bits = time.view(np.uint64)
    row = -1
    for trial in range(len(patients) - 1):
        start, stop = patients[trial], patients[trial + 1]
        treated, distinct, total, previous = 0, 0, 0.0, -1.0
        for patient in range(start, stop):
            ticks = keys[patient] >> np.uint64(2)
            bits[patient] = ticks + KEY_BASE if ticks else np.uint64(0)
            treated += np.int64(keys[patient] & np.uint64(1))
            if time[patient] != previous:
                previous = time[patient]
                total += previous
                distinct += 1
        tolerance, previous = TIE_TOLERANCE * total / distinct, -np.inf
        for patient in range(start, stop):
            now = time[patient]
            if now - previous > tolerance:
                row += 1
                time[row] = now
                at_risk_0[row], at_risk_1[row] = stop - patient - treated, treated
                events_0[row], events_1[row] = 0.0, 0.0
            previous = now
            arm = np.int64(keys[patient] & np.uint64(1))
            event = np.int64(keys[patient] >> np.uint64(1)) & 1
            events_0[row] += event & (1 - arm)
            events_1[row] += event & arm
            treated -= arm
        offsets[trial + 1] = row + 1


@kernel
def _product_limit(at_risk: Array, events: Array, offsets: Array, survival: Array, greenwood: Array) -> None:
    for row in range(len(at_risk)):
        survivors = at_risk[row] - events[row]
        survival[row] = 1.0 - events[row] / max(at_risk[row], 1.0)
        greenwood[row] = events[row] / (at_risk[row] * survivors) if survivors > 0 else 0.0
    for trial in range(len(offsets) - 1):
        curve, running = survival[offsets[trial] : offsets[trial + 1]], 1.0
        for row in range(len(curve)):
            running *= curve[row]
            curve[row] = running


class RiskTable(Scannable):
    """One row per trial and distinct observed time, in time order. Events precede censorings.

    Attributes per arm are pairs: `Y0, Y1 = table.at_risk`. `total` sums rows to a value per trial.
    """

    def __init__(self, offsets: Array, time: Array, at_risk: Pair, events: Pair) -> None:
        super().__init__(offsets)
        self.time, self.at_risk, self.events = time, at_risk, events

    @classmethod
    def build(cls, trials: Ragged, time: Array, event: Array, arm: Array) -> "RiskTable":
        keys = time_keys(time)
        keys |= (event.view(np.uint8) * np.uint8(2)) | arm.astype(np.uint8)
        sort_within(trials, keys)
        offsets, table = np.zeros(len(trials) + 1, dtype=np.int64), np.empty((5, len(keys)))
        _tabulate(keys, trials.offsets, offsets, table)
        times, *counts = frozen(table)[:, : offsets[-1]]
        return cls(frozen(offsets), times, (counts[0], counts[1]), (counts[2], counts[3]))

    def _curve(self, at_risk: Array, events: Array) -> Pair:
        survival, greenwood = np.empty(len(at_risk)), np.empty(len(at_risk))
        _product_limit(at_risk, events, self.offsets, survival, greenwood)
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
    def censored(self) -> Pair:
        left = [self.at_risk[arm] - self.following(self.at_risk[arm], 0) - self.events[arm] for arm in (0, 1)]
        return frozen(left[0]), frozen(left[1])

    @cached_property
    def patients(self) -> Pair:
        """The size of each trial's arms."""
        return frozen(self.at_risk[0][self.offsets[:-1]]), frozen(self.at_risk[1][self.offsets[:-1]])

    @cached_property
    def event_count(self) -> Pair:
        return frozen(self.total(self.events[0])), frozen(self.total(self.events[1]))

    @cached_property
    def last_row(self) -> Pair:
        """The row at which each arm's follow-up ends (the trial's first row if it lacks the arm)."""
        rows = [np.maximum(self.first_above(-count, -0.5) - 1, self.offsets[:-1]) for count in self.at_risk]
        return frozen(rows[0]), frozen(rows[1])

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
        open_ended = (self.survival[arm][self.last_row[arm]] > 0) & (self.patients[arm] > 0)
        return np.where(open_ended, self.follow_up[arm], np.inf)

    def past_follow_up(self, time: Array | float) -> Array:
        """Whether `time` lies beyond the follow-up of an arm whose curve is still above zero."""
        return time * (1 - NOISE) > np.minimum(self.known_until(0), self.known_until(1))

    def row_after(self, time: Array | float, trials: Array | None = None) -> Array:
        """The first row later than `time`; the next trial's first row if there is none."""
        return self.first_above(self.time, time * (1 + NOISE), trials)

    def row_from(self, time: Array | float, trials: Array | None = None) -> Array:
        """The first row at or later than `time`; the next trial's first row if there is none."""
        return self.first_above(self.time, np.nextafter(time * (1 - NOISE), -1), trials)

    def value_at(self, values: Array, time: Array | float, initial: Any) -> Array:
        """Read a right-continuous step function, which is `initial` before the first row."""
        row = self.row_after(time)
        return np.where(row > self.offsets[:-1], values[row - 1], initial)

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


@kernel
def _logrank_terms(y0: Array, y1: Array, d0: Array, d1: Array, excess: Array, variance: Array) -> None:
    for row in range(len(y0)):
        y, d = y0[row] + y1[row], d0[row] + d1[row]
        excess[row] = (d0[row] * y1[row] - d1[row] * y0[row]) / y
        variance[row] = d * (y - d) * y0[row] * y1[row] / (y * y * max(y - 1.0, 1.0))
