"""When each analysis of a trial falls on the calendar, and whose outcome is known by then."""

from collections.abc import Iterable

import numpy as np

from ..arrays import Array, Pair
from ..jit import kernel
from ..streams import uniforms
from .interim import Cut


@kernel
def _event_dates(entry: Array, time: Array, event: Array, dates: Array) -> None:
    for patient in range(len(dates)):
        date = entry[patient] + time[patient]
        dates[patient] = date if event[patient] else np.inf


@kernel
def _flag_known(entry: Array, time: Array, event: Array, cut: Array, known: Array, events: Array) -> None:
    for trial in range(len(cut)):
        date, count = cut[trial], 0
        for patient in range(entry.shape[1]):
            ended = entry[trial, patient] + time[trial, patient] <= date
            known[trial, patient] = ended
            count += ended & event[trial, patient]
        events[trial] = count


class Calendar:
    """Trials that are followed without end, as [replicate, patient], and the analyses to be made of them."""

    def __init__(
        self, keys: Array, entry: Array, time: Array, event: Array, final: Cut, interim: Iterable[Cut]
    ) -> None:
        self._keys, self._entry, self._time, self._event = keys, entry, time, event
        self._reached = self._dates_of({cut.events for cut in (final, *interim) if cut.events})
        self.final = self._final(final)
        """The date of each trial's final analysis, and a flag for each outcome known at it."""

    def interim(self, look: Cut) -> Pair:
        """As `final`. A look that would come later than the final analysis, or never, coincides with it."""
        last, known_last = self.final
        reached = self._reached[look.events] if look.events else None
        cut = np.minimum(last, (look.time or np.inf) if reached is None else reached)
        return cut, self._known(cut, look.events, reached) & known_last

    def _dates_of(self, counts: set[int]) -> dict[int, Array]:
        """When each count of events is reached; infinite if it never is."""
        if not counts:
            return {}
        dates, reached = np.empty(self._entry.shape), {}
        _event_dates(self._entry.ravel(), self._time.ravel(), self._event.ravel(), dates.ravel())
        for count in sorted(counts, reverse=True):
            dates.partition(count - 1, axis=1)
            reached[count], dates = dates[:, count - 1].copy(), dates[:, : count - 1]
        return reached

    def _final(self, analysis: Cut) -> Pair:
        entry, time = self._entry, self._time
        if analysis.events is None:
            cut = np.full(len(entry), analysis.time) if analysis.time else (entry + time).max(axis=1)
            return cut, self._known(cut, None, None)
        cut = reached = self._reached[analysis.events].copy()
        if analysis.rule != "first" and (never := np.isinf(reached)).any():
            # Analyse at the last event, but not before everyone has entered.
            reached[never] = (entry[never] + np.where(self._event[never], time[never], 0)).max(axis=1)
        if analysis.time is not None:
            cut = (np.minimum if analysis.rule == "first" else np.maximum)(reached, analysis.time)
        return cut, self._known(cut, analysis.events, reached)

    def _known(self, cut: Array, target: int | None, reached: Array | None) -> Array:
        entry, time, event = self._entry, self._time, self._event
        known, events = np.empty(entry.shape, dtype=bool), np.empty(len(cut), dtype=np.int64)
        _flag_known(entry, time, event, cut, known, events)
        for trial in np.flatnonzero((events > target) & (cut == reached)) if target else ():
            # Several events share the day of the cut: keep just enough of them, by lot.
            tied = np.flatnonzero(event[trial] & (entry[trial] + time[trial] == cut[trial]))
            lots = uniforms(self._keys[trial : trial + 1], "tie", entry.shape[1])[0, tied]
            known[trial, tied[lots.argsort()[: events[trial] - target]]] = False
        return known
