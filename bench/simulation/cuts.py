"""When each analysis of a trial falls on the calendar, and whose outcome is known by then."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.kernels import kernel
from ..support.streams import uniforms
from .interim import Cut
from .order_statistics import dates_of_events


class Seen(NamedTuple):
    """An analysis. Whoever is still followed has their time on study, which is negative before entry."""

    cut: Array
    patients: Array
    events: Array
    known: Array
    """Whether follow-up has ended, as [replicate, patient] like the next two."""
    time: Array
    event: Array


@kernel
def _censor(entry: Array, time: Array, event: Array, seen: tuple[Array, ...]) -> None:
    cut, patients, events, known, seen_time, seen_event = seen
    for trial in range(len(cut)):
        date, entered, counted = cut[trial], 0, 0
        for patient in range(entry.shape[1]):
            start, own = entry[trial, patient], time[trial, patient]
            seen_time[trial, patient] = own if start + own <= date else date - start
            known[trial, patient] = start + own <= date
            entered += start <= date
        for patient in range(entry.shape[1]):
            seen_event[trial, patient] = known[trial, patient] & event[trial, patient]
            counted += seen_event[trial, patient]
        patients[trial], events[trial] = entered, counted


def seen_at(cut: Array, entry: Array, time: Array, event: Array) -> Seen:
    counts, flags = np.empty((2, len(cut)), dtype=np.int64), np.empty((2, *entry.shape), dtype=bool)
    seen = Seen(cut, counts[0], counts[1], flags[0], np.empty(entry.shape), flags[1])
    _censor(entry, time, event, tuple(seen))
    return seen


class Calendar:
    """Trials that are followed without end, as [replicate, patient], and the analyses to be made of them."""

    def __init__(
        self, keys: Array, entry: Array, time: Array, event: Array, final: Cut, interim: Iterable[Cut]
    ) -> None:
        self._keys, self._entry, self._time, self._event = keys, entry, time, event
        counts = {cut.events for cut in (final, *interim) if cut.events}
        self._reached = dates_of_events(entry, time, event, counts)
        self._final_events, self._last = final.events, self._final_date(final)

    def final(self) -> Seen:
        return self._seen(self._last, None)

    def interim(self, look: Cut) -> Seen:
        """A look that would come later than the final analysis, or never, coincides with it."""
        planned = self._reached[look.events] if look.events else look.time or np.inf
        return self._seen(np.minimum(planned, self._last), look.events)

    def _final_date(self, analysis: Cut) -> Array:
        entry, time = self._entry, self._time
        if analysis.events is None:
            return np.full(len(entry), analysis.time) if analysis.time else (entry + time).max(axis=1)
        cut = self._reached[analysis.events].copy()
        if analysis.rule != "first" and (never := np.isinf(cut)).any():
            # Analyse at the last event, but not before everyone has entered.
            cut[never] = (entry[never] + np.where(self._event[never], time[never], 0)).max(axis=1)
        if analysis.time is None:
            return cut
        return np.minimum(cut, analysis.time) if analysis.rule == "first" else np.maximum(cut, analysis.time)

    def _seen(self, cut: Array, own_events: int | None) -> Seen:
        entry, time, event = self._entry, self._time, self._event
        seen = seen_at(cut, entry, time, event)
        for target in filter(None, (self._final_events, own_events)):
            for trial in np.flatnonzero((seen.events > target) & (cut == self._reached[target])):
                # Several events share the day of the cut: keep just enough of them, by lot.
                tied = np.flatnonzero(seen.event[trial] & (entry[trial] + time[trial] == cut[trial]))
                lots = uniforms(self._keys[trial : trial + 1], "tie", entry.shape[1])[0, tied]
                lost = tied[lots.argsort()[: seen.events[trial] - target]]
                seen.known[trial, lost] = seen.event[trial, lost] = False
                seen.time[trial, lost], seen.events[trial] = cut[trial] - entry[trial, lost], target
        return seen
