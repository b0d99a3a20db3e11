"""Drawing trials from a design: allocate, draw times, observe, then cut on the calendar."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Array, frozen, offsets_of
from ..chunk import Chunk
from ..curves.laws import Law
from ..jit import kernel
from ..streams import exponentials
from .allocation import draw_arms, draw_entry, draw_strata
from .cuts import Calendar, Seen
from .design import Design
from .visits import VisitPlan


@dataclass(frozen=True)
class Census:
    """Per replicate: its size at the analysis, the calendar time of that, and whether events fell short."""

    patients: Array
    events: Array
    cut: Array
    short: Array

    def joined(self, later: Sequence["Census"]) -> "Census":
        return Census(*map(np.concatenate, zip(*(vars(each).values() for each in (self, *later)))))


@dataclass(frozen=True)
class Simulated:
    """`chunk` holds the replicates flagged in `has_patients`; `entry` is aligned with its patients."""

    chunk: Chunk
    entry: Array
    has_patients: Array
    census: Census


def generate(design: Design, keys: Array, looks: Iterable[int] = (0,)) -> Mapping[int, Simulated]:
    """One trial per key, as seen at each of `looks`: 0 is the final analysis, k the k-th interim one.

    Each step reads its own stream, so a trial depends on its key alone.
    """
    return _Looks(design, _draw(design, keys), list(looks))


@dataclass(frozen=True)
class _Patients:
    """Everything that would be seen without a cut, as [replicate, patient]."""

    keys: Array
    stratum: Array | None
    arm: Array
    entry: Array
    time: Array
    event: Array
    left: Array | None
    visits: VisitPlan | None


class _Looks(Mapping[int, Simulated]):
    """A look is cut when it is read and is not kept, so many looks need the memory of one."""

    def __init__(self, design: Design, drawn: _Patients, looks: list[int]) -> None:
        self._design, self._drawn = design, drawn
        cuts = [design.final_cut, *design.interim_cuts]
        self._cuts = {look: cuts[look] for look in looks}
        self._calendar = Calendar(
            drawn.keys, drawn.entry, drawn.time, drawn.event, cuts[0], self._cuts.values()
        )

    def __len__(self) -> int:
        return len(self._cuts)

    def __iter__(self) -> Iterator[int]:
        return iter(self._cuts)

    def __getitem__(self, look: int) -> Simulated:
        analysis = self._cuts[look]
        seen = self._calendar.interim(analysis) if look else self._calendar.final()
        return _observe(self._design, self._drawn, seen, analysis.events)


def _draw(design: Design, keys: Array) -> _Patients:
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        stratum = draw_strata(design, keys)
        treated, entry = draw_arms(design, keys, stratum), draw_entry(design, keys)
        group = treated if stratum is None else 2 * stratum + treated
        time = _draw_times(
            [law for pair in design.laws for law in pair], group, exponentials(keys, "event", design.n)
        )
        if design.dropout:
            dropout = _draw_times(design.dropout_laws, treated, exponentials(keys, "dropout", design.n))
        else:
            dropout = np.full(time.shape, np.inf)

    limit, left, visits = design.analysis.follow_up or np.inf, None, None
    if design.visits:
        visits = VisitPlan(design, keys, treated)
        left, time, event = visits.observe(time, dropout, limit)
    else:
        event = np.empty(time.shape, dtype=bool)
        _end_follow_up(time.ravel(), dropout.ravel(), limit, event.ravel())
    arm = treated.astype(np.int64) if treated.ndim == 2 else _same_arms(treated.tobytes(), len(keys))
    return _Patients(keys, stratum, arm, entry, time, event, left, visits)


@lru_cache(maxsize=1)
def _same_arms(treated: bytes, replicates: int) -> Array:
    """Chunk after chunk has the same array."""
    return frozen(np.tile(np.frombuffer(treated, dtype=bool).astype(np.int64), (replicates, 1)))


def _draw_times(laws: Sequence[Law | None], group: Array, hazard: Array) -> Array:
    """Turn standard exponential draws into times, each patient by the law of their group.

    `group` is [replicate, patient], or [patient] where every replicate is the same.
    """
    if all(law is laws[0] for law in laws) and laws[0] is not None:
        return laws[0].invert(hazard)
    rows, group = hazard.reshape(-1, group.size), group.ravel().astype(np.int16)
    in_runs = (group[1:] >= group[:-1]).all()
    order = slice(None) if in_runs else group.argsort(kind="stable")
    queued, edges = rows[:, order], np.searchsorted(group[order], np.arange(len(laws) + 1, dtype=np.int16))
    for law, start, stop in zip(laws, edges, edges[1:]):
        if law is None:
            queued[:, start:stop] = np.inf
        elif start < stop:
            law.invert(queued[:, start:stop])
    if not in_runs:
        rows[:, order] = queued
    return hazard


@kernel
def _end_follow_up(time: Array, dropout: Array, limit: float, event: Array) -> None:
    """Replace each event time by the first of the event, the dropout and the limit."""
    for patient in range(len(time)):
        own, other = time[patient], min(dropout[patient], limit)
        event[patient] = (own <= other) & (own < np.inf)
        time[patient] = min(own, other)


def _observe(design: Design, drawn: _Patients, seen: Seen, target: int | None) -> Simulated:
    keys, entry, left, visits = drawn.keys, drawn.entry, drawn.left, drawn.visits
    cut, patients, events, known, time, event = seen
    if design.analysis.keep_times_past_cut:
        time, patients = drawn.time, np.full(len(keys), design.n)
    elif visits is not None and left is not None and not known.all():
        # The last visit by the cut, but not the one that would find the event or end follow-up.
        before = np.where(known, 0, np.minimum(np.nextafter(time, np.inf), drawn.time))
        time = np.where(known, time, visits.around(before)[0])
        left = np.where(known, left, time)
    if design.resolution:
        time = np.maximum(np.round(time / design.resolution), event) * design.resolution
        if visits is not None and left is not None:
            exact = event & visits.is_death
            left = np.where(exact, time, np.round(left / design.resolution) * design.resolution)

    entered = slice(None) if patients.min() == design.n else np.flatnonzero(entry <= cut[:, None])
    columns = {
        "time": time,
        "event": event,
        "arm": drawn.arm,
        "stratum": drawn.stratum,
        "left": left,
        "right": None if left is None else np.where(event, time, np.inf),
    }
    flat = {name: None if array is None else array.ravel()[entered] for name, array in columns.items()}
    chunk = Chunk(offsets_of(patients[patients > 0]), keys[patients > 0], None, **flat)
    census = Census(patients, events, cut, events < (target or 0))
    return Simulated(chunk, entry.ravel()[entered], patients > 0, census)
