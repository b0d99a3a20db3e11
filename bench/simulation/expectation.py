"""When a design is analysed on average, and with how many events."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import Array
from ..support.streams import replicate_keys
from .design import Design
from .generate import generate
from .interim import Cut
from .source import Drawn
from .truth.values import LEVELS

SIMULATED_TRIALS = 200


@dataclass(frozen=True)
class Expectation:
    """`patients` are those who have entered by the analysis."""

    cut: float
    control_events: float
    treatment_events: float
    patients: float
    simulated: bool

    @property
    def events(self) -> float:
        return self.control_events + self.treatment_events


def sample(design: Design, look: int = 0, most: int = SIMULATED_TRIALS) -> Iterator[Drawn]:
    """Batches of trials that stand for the design, whatever the run's seed."""
    count = int(np.clip(1e6 // design.footprint, 2, most))
    for keys in np.array_split(replicate_keys(0, "expectation", 0, count), max(count // 50, 1)):
        yield generate(design, keys, [look])[look]


def expect(design: Design) -> list[Expectation]:
    """For the final analysis, and then for each interim look.

    By integration; by simulation for visit schedules, and for an analysis that waits for the last events.
    Integration takes an analysis to fall on its expected date. Where that is near a corner (the end of
    accrual, or the other half of a rule), the figures are a little above or below the mean over trials.
    """
    cuts = [design.final_cut, *design.interim_cuts]
    if design.is_visited(design.endpoint):
        return [_simulated(design, look) for look in range(len(cuts))]

    arms = [observable_events(design, arm, design.endpoint) for arm in (0, 1)]
    end = design.entry_curve[0][-1] + max(time.max(initial=0) for time, _ in arms)

    def events_by(cut: float) -> list[float]:
        return [float(weight @ design.share_entered(cut - time)) for time, weight in arms]

    def date_of(analysis: Cut) -> float:
        cut, target = end, analysis.events
        if target is not None and sum(events_by(cut)) > target:
            low = 0.0
            while cut - low > 1e-9 * cut:
                middle = (low + cut) / 2
                low, cut = (middle, cut) if sum(events_by(middle)) < target else (low, middle)
        if analysis.time is None:
            return float(cut)
        either = {"first": min(cut, analysis.time), "last": max(cut, analysis.time)}
        return float(either.get(analysis.rule or "", analysis.time))

    dates = list(map(date_of, cuts))
    found = []
    for date in np.minimum(dates, dates[0]).tolist():
        (control, treatment), share = events_by(date), float(design.share_entered(date))
        patients = design.n * (1 if design.analysis.keep_times_past_cut else share)
        found.append(Expectation(date, control, treatment, patients, simulated=False))
    possible, final = sum(events_by(end)), cuts[0]
    margin = 3 * np.sqrt(max(possible * (1 - possible / design.n), 0))
    if (final.events is None and final.time) or (final.events or np.inf) < possible - margin - 1:
        return found
    # Trials run out of events, or wait for their last patient, so no one date stands for them all.
    drawn = _simulated(design, 0, 10 * SIMULATED_TRIALS)  # the last event comes at very different dates
    reachable = (final.events or np.inf) < min(possible + margin, design.n)
    found[0] = drawn if reachable else replace(found[0], cut=drawn.cut, simulated=True)
    return [replace(each, cut=min(each.cut, drawn.cut)) for each in found]


def events_of(design: Design, endpoint: str, cut: float, look: int = 0) -> list[float]:
    """Each arm's expected events of an endpoint at an analysis, whose expected date is `cut`."""
    if design.is_visited(endpoint):
        chunks = [drawn.chunk.endpoint(endpoint) for drawn in sample(design, look)]
        totals = np.sum([np.bincount(chunk.arm, chunk.event, 2) for chunk in chunks], axis=0)
        return (totals / max(sum(map(len, chunks)), 1)).tolist()
    arms = [observable_events(design, arm, endpoint) for arm in (0, 1)]
    return [float(weight @ design.share_entered(cut - time)) for time, weight in arms]


def share_short_of_events(design: Design) -> float:
    """The share of trials whose final analysis has fewer events than it waits for."""
    return float(np.concatenate([drawn.census.short for drawn in sample(design)]).mean())


def _simulated(design: Design, look: int, most: int = SIMULATED_TRIALS) -> Expectation:
    totals, count = np.zeros(4), 0
    for drawn in sample(design, look, most):
        events = np.bincount(drawn.chunk.arm, drawn.chunk.event, 2)
        totals += [drawn.census.cut.sum(), *events, drawn.census.patients.sum()]
        count += len(drawn.has_patients)
    cut, control, treatment, patients = (totals / count).tolist()
    return Expectation(cut, control, treatment, patients, simulated=True)


def observable_events(design: Design, arm: int, endpoint: str) -> tuple[Array, Array]:
    """Event times spread over the arm's distribution, each with the number of patients seen to have it."""
    laws = design.laws_of(endpoint)
    # Many strata share the work: their errors average out.
    levels = LEVELS.reshape(-1, 4 if len(laws) <= 32 else 64).mean(axis=1)
    time = np.concatenate([pair[arm].quantile(levels) for pair in laws])
    weight = np.repeat(design.n * design.arm_share(arm) * design.shares / len(levels), len(levels))
    seen = np.isfinite(time) & (time <= (design.analysis.follow_up or np.inf))
    return time[seen], weight[seen] * design.staying(arm, time[seen])
