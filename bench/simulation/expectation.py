"""When a design is analysed on average, and with how many events."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..curves.truth import LEVELS
from ..streams import replicate_keys
from .design import Design
from .generate import generate

SIMULATED_TRIALS = 200


@dataclass(frozen=True)
class Expectation:
    cut: float
    control_events: float
    treatment_events: float
    simulated: bool

    @property
    def events(self) -> float:
        return self.control_events + self.treatment_events


def expect(design: Design) -> Expectation:
    """By integration; for visit schedules, which have no closed form, by simulation."""
    if design.visits:
        count = int(np.clip(1e6 // design.n, 2, SIMULATED_TRIALS))
        batches = np.array_split(replicate_keys(0, "expectation", 0, count), max(count // 10, 1))
        totals = np.zeros(3)
        for drawn in (generate(design, keys) for keys in batches):
            totals += [drawn.census.cut.sum(), *np.bincount(drawn.chunk.arm, drawn.chunk.event, 2)]
        cut, control, treatment = (totals / count).tolist()
        return Expectation(cut, control, treatment, simulated=True)

    entry_times, entered = design.accrual.curve(design.n) if design.accrual else (np.zeros(2), np.arange(2.0))
    arms = [_observable_events(design, arm) for arm in (0, 1)]

    def events_by(cut: float) -> list[float]:
        return [
            float(weight @ np.interp(cut - time, entry_times, entered, left=0, right=1))
            for time, weight in arms
        ]

    analysis, target = design.analysis, design.target_events
    cut = entry_times[-1] + max(time.max(initial=0) for time, _ in arms)
    if target is not None and sum(events_by(cut)) > target:
        low = 0.0
        while cut - low > 1e-9 * cut:
            middle = (low + cut) / 2
            low, cut = (middle, cut) if sum(events_by(middle)) < target else (low, middle)
    if analysis.time is not None:
        cut = {"first": min(cut, analysis.time), "last": max(cut, analysis.time)}.get(
            analysis.rule or "", analysis.time
        )
    control, treatment = events_by(cut)
    return Expectation(float(cut), control, treatment, simulated=False)


def _observable_events(design: Design, arm: int) -> tuple[Array, Array]:
    """Event times spread over the arm's distribution, each with the number of patients seen to have it."""
    share = design.allocation.treated_share if arm else 1 - design.allocation.treated_share
    levels = LEVELS.reshape(-1, 4).mean(axis=1)
    time = np.concatenate([pair[arm].quantile(levels) for pair in design.laws])
    weight = np.repeat(design.n * share * design.shares / len(levels), len(levels))
    seen = np.isfinite(time) & (time <= (design.analysis.follow_up or np.inf))
    dropout = design.dropout_laws[arm]
    return time[seen], weight[seen] * (1 if dropout is None else dropout.survival(time[seen]))
