"""Drawing trials from a design: allocate, draw times, observe, then cut on the calendar."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, offsets_of
from ..chunk import Chunk
from ..curves.laws import Law
from ..jit import kernel
from ..streams import exponentials, uniforms
from .allocation import draw_arms, draw_entry, draw_strata
from .design import Design
from .interim import Cut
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


@kernel
def _blend(chosen: Array, first: Array, out: Array) -> None:
    for index in range(len(out)):
        one, other = first[index], out[index]
        out[index] = one if chosen[index] else other


def _where(chosen: Array, first: Array, second: Array | float) -> Array:
    """np.where without its branch, which random flags make several times slower."""
    out = np.full(first.shape, second)
    _blend(chosen.ravel(), first.ravel(), out.ravel())
    return out


def _count(flags: Array) -> Array:
    """The true flags in each row; counting bits is several times faster than a sum."""
    return np.bitwise_count(np.packbits(flags, axis=1)).sum(axis=1, dtype=np.int64)


def _draw_times(laws: Sequence[Law | None], group: Array, hazard: Array) -> Array:
    """Turn standard exponential draws into times, each patient by the law of their group."""
    if all(law is laws[0] for law in laws) and laws[0] is not None:
        return laws[0].inverse(hazard)
    in_runs = group.ndim == 1 and bool((group[1:] >= group[:-1]).all())
    for index, law in enumerate(laws):
        members = (
            np.s_[:, slice(*np.searchsorted(group, [index, index + 1]))]
            if in_runs
            else np.s_[..., group == index]
        )
        hazard[members] = np.inf if law is None else law.inverse(hazard[members])
    return hazard


def _cut(analysis: Cut, keys: Array, entry: Array, end: Array, event: Array) -> tuple[Array, Array]:
    """The calendar time of the analysis, and which patients' outcomes are known by then."""
    calendar, target = entry + end, analysis.events
    if target is None:
        cut = np.full(len(entry), analysis.time) if analysis.time else calendar.max(axis=1)
        return cut, calendar <= cut[:, None]
    event_dates = _where(event, calendar, np.inf)
    event_dates.partition(target - 1, axis=1)
    by_count = event_dates[:, target - 1].copy()
    for replicate in np.flatnonzero(np.isinf(by_count)) if analysis.rule != "first" else ():
        # The count is never reached: analyse at the last event, but not before everyone has entered.
        by_count[replicate] = max(
            calendar[replicate, event[replicate]].max(initial=0), entry[replicate].max()
        )
    cut = by_count
    if analysis.time is not None:
        cut = np.minimum(cut, analysis.time) if analysis.rule == "first" else np.maximum(cut, analysis.time)
    known = calendar <= cut[:, None]
    surplus = _count(known & event) - target
    for replicate in np.flatnonzero((surplus > 0) & (cut == by_count)):
        # Several events share the day of the cut: keep just enough of them, by lot.
        tied = np.flatnonzero(event[replicate] & (calendar[replicate] == cut[replicate]))
        lots = uniforms(keys[replicate : replicate + 1], "tie", entry.shape[1])[0, tied]
        known[replicate, tied[lots.argsort()[: surplus[replicate]]]] = False
    return cut, known


@dataclass(frozen=True)
class _Patients:
    """Everything that would be seen without a cut, as [replicate, patient]."""

    keys: Array
    stratum: Array | None
    treated: Array
    entry: Array
    time: Array
    event: Array
    left: Array | None
    visits: VisitPlan | None


def generate(design: Design, keys: Array, looks: Iterable[int] = (0,)) -> dict[int, Simulated]:
    """One trial per key, as seen at each of `looks`: 0 is the final analysis, k the k-th interim one.

    Each step reads its own stream, so a trial depends on its key alone.
    """
    drawn, seen = _draw(design, keys), {}
    last, known_last = _cut(design.final_cut, keys, drawn.entry, drawn.time, drawn.event)
    for look in looks:
        analysis, cut, known = design.final_cut, last, known_last
        if look:
            analysis = design.interim_cuts[look - 1]
            cut, known = _cut(analysis, keys, drawn.entry, drawn.time, drawn.event)
            cut, known = np.minimum(cut, last), known & known_last  # no look comes after the final one
        seen[look] = _observe(design, drawn, cut, known, analysis.events)
    return seen


def _draw(design: Design, keys: Array) -> _Patients:
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        stratum = draw_strata(design, keys)
        treated, entry = draw_arms(design, keys, stratum), draw_entry(design, keys)
        group = treated if stratum is None else 2 * stratum + treated
        event_time = _draw_times(
            [law for pair in design.laws for law in pair], group, exponentials(keys, "event", design.n)
        )
        dropout = np.array(np.inf)
        if design.dropout:
            dropout = _draw_times(design.dropout_laws, treated, exponentials(keys, "dropout", design.n))

    limit, left, visits = design.analysis.follow_up or np.inf, None, None
    if design.visits:
        visits = VisitPlan(design, keys, treated)
        left, time, event = visits.observe(event_time, dropout, limit)
    else:
        time = np.minimum(event_time, dropout if limit == np.inf else np.minimum(dropout, limit))
        event = (time == event_time) & (time < np.inf)

    return _Patients(keys, stratum, treated, entry, time, event, left, visits)


def _observe(design: Design, drawn: _Patients, cut: Array, known: Array, target: int | None) -> Simulated:
    keys, stratum, treated, entry = drawn.keys, drawn.stratum, drawn.treated, drawn.entry
    time, event, left, visits = drawn.time, drawn.event & known, drawn.left, drawn.visits
    on_study = cut[:, None] - entry
    if visits is not None and left is not None:
        time = np.where(known, time, visits.last_by(np.minimum(on_study, np.nextafter(time, 0))))
        left = np.where(known, left, time)
    elif not design.analysis.keep_times_past_cut:
        time = _where(known, time, on_study)
    if design.resolution:
        time = np.maximum(np.round(time / design.resolution), event) * design.resolution
        if visits is not None and left is not None:
            exact = event & visits.is_death
            left = np.where(exact, time, np.round(left / design.resolution) * design.resolution)

    everyone = design.analysis.keep_times_past_cut or on_study.min() >= 0
    entered = slice(None) if everyone else (on_study >= 0).ravel()
    patients = np.full(len(keys), design.n) if everyone else _count(on_study >= 0)
    columns = {
        "time": time,
        "event": event,
        "arm": np.broadcast_to(treated, time.shape).astype(np.int64, order="C"),
        "stratum": stratum,
        "left": left,
        "right": None if left is None else np.where(event, time, np.inf),
    }
    flat = {name: None if array is None else array.ravel()[entered] for name, array in columns.items()}
    events = _count(event)
    chunk = Chunk(offsets_of(patients[patients > 0]), keys[patients > 0], None, **flat)
    census = Census(patients, events, cut, events < (target or 0))
    return Simulated(chunk, entry.ravel()[entered], patients > 0, census)
