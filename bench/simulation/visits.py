"""Events that are only found at scheduled visits."""

import numpy as np

from ..arrays import Array
from ..streams import derive, fill_normal, uniforms
from .design import Design


class VisitPlan:
    """Each patient's own visit times, [visit, replicate, patient], starting with 0 at entry."""

    def __init__(self, design: Design, keys: Array, treated: Array) -> None:
        (times_0, jitter_0, deaths_0), (times_1, jitter_1, deaths_1) = design.schedule(0), design.schedule(1)
        count = max(len(times_0), len(times_1))
        self.times = np.zeros((count + 1, len(keys), design.n))
        if jitter_0 or jitter_1:
            draws = np.empty((count, design.n))
            for replicate, seed in enumerate(derive(keys, "visits")):
                fill_normal(seed, 0, draws.ravel())
                self.times[1:, replicate] = draws
        jitter, drift = np.where(treated, jitter_1, jitter_0), np.zeros(self.times.shape[1:])
        for visit in range(count):
            # An arm whose schedule has ended repeats its last visit.
            planned = np.where(
                treated, times_1[min(visit, len(times_1) - 1)], times_0[min(visit, len(times_0) - 1)]
            )
            drift += (
                self.times[visit + 1] * jitter * np.where(treated, visit < len(times_1), visit < len(times_0))
            )
            np.maximum(planned + drift, self.times[visit], out=self.times[visit + 1])
        self.is_death = uniforms(keys, "death", design.n) < np.where(treated, deaths_1, deaths_0)

    def _visit(self, index: Array) -> Array:
        return np.take_along_axis(self.times, np.minimum(index, len(self.times) - 1)[None], axis=0)[0]

    def last_by(self, time: Array) -> Array:
        """The last visit at or before `time`, or entry."""
        return self._visit((self.times[1:] <= time).sum(axis=0, dtype=np.int16))

    def observe(self, event_time: Array, dropout: Array, limit: float) -> tuple[Array, Array, Array]:
        """(left end, time of detection or censoring, event flag), before any analysis cut.

        A death is seen when it happens, any other event at the next visit. Who drops out first is
        censored then. After the last visit, or the follow-up `limit`, nothing is seen.
        """
        before = (self.times[1:] < event_time).sum(axis=0, dtype=np.int16)
        found = np.where(self.is_death, event_time, self._visit(before + 1))
        dropped = (dropout < event_time) & (dropout <= limit)
        event = (event_time <= dropout) & (event_time <= self.times[-1]) & (found <= limit)
        last = self.times[-1] if limit == np.inf else self.last_by(np.minimum(event_time, limit))
        end = np.where(event, found, np.where(dropped, dropout, last))
        return np.where(event & ~self.is_death, self._visit(before), end), end, event
