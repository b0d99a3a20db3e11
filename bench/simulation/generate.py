"""Drawing trials from a design: allocate, draw times, observe, then cut on the calendar."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..data.columns import endpoint_column
from ..support.arrays import Array, frozen, offsets_of
from ..support.kernels import kernel
from ..support.streams import exponentials
from ..survival.chunk import Chunk
from .allocation import draw_arms, draw_entry, draw_strata
from .cuts import Calendar, Seen, seen_at
from .design import Design
from .disease.draw import Fates, draw_fates, draw_times
from .source import Census, Drawn
from .visits import VisitPlan


def generate(design: Design, keys: Array, looks: Iterable[int] = (0,)) -> Mapping[int, Drawn]:
    """One trial per key, as seen at each of `looks`: 0 is the final analysis, k the k-th interim one.

    Each step reads its own stream, so a trial depends on its key alone.
    """
    return _Looks(design, _draw(design, keys), list(looks))


class _Outcome(NamedTuple):
    """An endpoint's columns, as [replicate, patient]."""

    time: Array
    event: Array
    left: Array | None = None
    competing: Array | None = None


@dataclass(frozen=True)
class _Patients:
    """Everything that would be seen without a cut. `fixed` are the columns that no cut changes."""

    keys: Array
    entry: Array
    fixed: dict[str, Array | None]
    outcomes: dict[str, _Outcome]
    visits: VisitPlan | None


class _Looks(Mapping[int, Drawn]):
    """A look is cut when it is read and is not kept, so many looks need the memory of one."""

    def __init__(self, design: Design, drawn: _Patients, looks: list[int]) -> None:
        self._design, self._drawn = design, drawn
        cuts = [design.final_cut, *design.interim_cuts]
        self._cuts = {look: cuts[look] for look in looks}
        main = drawn.outcomes[design.endpoint]
        self._calendar = Calendar(
            drawn.keys, drawn.entry, main.time, main.event, cuts[0], self._cuts.values()
        )

    def __len__(self) -> int:
        return len(self._cuts)

    def __iter__(self) -> Iterator[int]:
        return iter(self._cuts)

    def __getitem__(self, look: int) -> Drawn:
        analysis = self._cuts[look]
        seen = self._calendar.interim(analysis) if look else self._calendar.final()
        return _observe(self._design, self._drawn, seen, analysis.events)


def _draw(design: Design, keys: Array) -> _Patients:
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        stratum = draw_strata(design, keys)
        treated, entry = draw_arms(design, keys, stratum), draw_entry(design, keys)
        fates = draw_fates(design, keys, design.n, treated, stratum)
        if design.dropout:
            dropout = draw_times(design.dropout_laws, treated, exponentials(keys, "dropout", design.n))
        else:
            dropout = np.full(entry.shape, np.inf)

    limit, outcomes = design.analysis.follow_up or np.inf, {}
    visits = VisitPlan(design, keys, treated) if design.visits else None
    for name in reversed(fates.times):  # OS comes last: PFS reads its times, which are then overwritten
        if visits and design.is_visited(name):
            outcomes[name] = _at_visits(visits, fates, name, dropout, limit)
        else:
            outcomes[name] = _continuously(fates.times[name], fates.competing, dropout, limit)
    arm = treated.astype(np.int64) if treated.ndim == 2 else _same_arms(treated.tobytes(), len(keys))
    return _Patients(keys, entry, {"arm": arm, "stratum": stratum, **fates.covariates}, outcomes, visits)


def _continuously(time: Array, competing: Array | None, dropout: Array, limit: float) -> _Outcome:
    event = np.empty(time.shape, dtype=bool)
    leaving = dropout if competing is None else np.minimum(dropout, competing)
    _end_follow_up(time.ravel(), leaving.ravel(), limit, event.ravel())
    return _Outcome(time, event, None, _competed(time, event, competing))


def _at_visits(visits: VisitPlan, fates: Fates, endpoint: str, dropout: Array, limit: float) -> _Outcome:
    """An event that waits for a visit comes to light sooner if the patient dies."""
    time, competing = fates.times[endpoint], fates.competing
    # OS ends when a patient drops out, so progression cannot be found later than that.
    latest = np.minimum(fates.times["os"], dropout) if endpoint == "pfs" else visits.deaths(time)
    if competing is not None:
        latest = np.minimum(latest, competing)
        competing = np.where(competing <= visits.last(), competing, np.inf)
        dropout = np.minimum(dropout, competing)
    left, time, event = visits.observe(time, dropout, limit, latest)
    return _Outcome(time, event, left, _competed(time, event, competing))


def _competed(time: Array, event: Array, competing: Array | None) -> Array | None:
    return None if competing is None else (time == competing) & (time < np.inf) & ~event


@lru_cache(maxsize=1)
def _same_arms(treated: bytes, replicates: int) -> Array:
    """Chunk after chunk has the same array."""
    return frozen(np.tile(np.frombuffer(treated, dtype=bool).astype(np.int64), (replicates, 1)))


@kernel
def _end_follow_up(time: Array, dropout: Array, limit: float, event: Array) -> None:
    """Replace each event time by the first of the event, the dropout and the limit."""
    for patient in range(len(time)):
        own, other = time[patient], min(dropout[patient], limit)
        event[patient] = (own <= other) & (own < np.inf)
        time[patient] = min(own, other)


def _observe(design: Design, drawn: _Patients, seen: Seen, target: int | None) -> Drawn:
    keys, entry, cut = drawn.keys, drawn.entry, seen.cut
    patients = np.full(len(keys), design.n) if design.analysis.keep_times_past_cut else seen.patients
    entered = slice(None) if patients.min() == design.n else np.flatnonzero(entry <= cut[:, None])

    def flat(columns: Mapping[str, Array | None]) -> dict[str, Array]:
        return {name: array.ravel()[entered] for name, array in columns.items() if array is not None}

    columns = flat(drawn.fixed)
    for endpoint, outcome in reversed(drawn.outcomes.items()):
        is_main = endpoint == design.endpoint
        view = seen if is_main else seen_at(cut, entry, outcome.time, outcome.event)
        own = flat(_recorded(design, outcome, view, drawn.visits))
        columns |= own if is_main else {}
        columns |= {endpoint_column(endpoint, name): each for name, each in own.items() if design.endpoints}
    chunk = Chunk(offsets_of(patients[patients > 0]), keys[patients > 0], None, **columns)
    census = Census(patients, seen.events, cut, seen.events < (target or 0))
    return Drawn(chunk, census, entry.ravel()[entered])


def _recorded(
    design: Design, whole: _Outcome, seen: Seen, visits: VisitPlan | None
) -> dict[str, Array | None]:
    """An endpoint's columns at an analysis."""
    known, time, event, left = seen.known, seen.time, seen.event, whole.left
    competing = None if whole.competing is None else whole.competing & known
    if design.analysis.keep_times_past_cut:
        time = whole.time
    elif visits is not None and left is not None and not known.all():
        # The last visit by the cut, but not the one that would find the event or end follow-up.
        before = np.where(known, 0, np.minimum(np.nextafter(time, np.inf), whole.time))
        time = np.where(known, time, visits.around(before)[0])
        left = np.where(known, left, time)
    if step := design.resolution:
        ended = event if competing is None else event | competing
        exact, time = ended & (left == time), np.maximum(np.round(time / step), ended) * step
        left = None if left is None else np.where(exact, time, np.round(left / step) * step)
    right = None if left is None else np.where(event, time, np.inf)
    return {**_Outcome(time, event, left, competing)._asdict(), "right": right}
