"""The cumulative incidence at one time, and the area under it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bench import Chunk, Duration, Estimand, Results, Truth, method
from bench.survival import (
    PAST_FOLLOW_UP,
    Array,
    Tau,
    competing_table,
    time_used,
    wald,
    window_of,
)

from ..km_z import MIDDLE_TIME, middle_time
from .common import OF_INCIDENCE, competing_notes


@method(
    "incidence",
    title="cumulative incidence",
    variants_with={"competing": [""]},
    times={"point": "time"},
    adjusted=False,
    stratified=False,
    **OF_INCIDENCE,
)
def incidence(
    chunk: Chunk, *, time: Duration | None = None, horizon: float | None = None, confidence: float = 0.95
) -> Results:
    """Difference in cumulative incidence at one time (Aalen and Johansen 1978), with a Wald test.

    It is treatment minus control, so z > 0 goes with a negative estimate. The time is by default the
    horizon, or else the middle of the observed times, cut back to where both curves are known.
    """
    table = competing_table(chunk)
    at: Array | float | None = horizon if time is None else time
    if at is None:
        at = np.minimum(middle_time(table), np.minimum(table.known_until(0), table.known_until(1)))
    estimand = _difference("cumulative incidence", lambda truth, arm: truth.incidence(arm, at))
    return _wald_test(
        chunk, time_used("time", at, MIDDLE_TIME), np.ones(len(table.time)), estimand, confidence
    )


@method(
    "rmtl",
    title="mean time lost",
    phrases={"tau=max": "all follow-up"},
    variants_with={"competing": [""], "competing+horizon": ["tau=max"]},
    times={"end": "tau"},
    adjusted=False,
    stratified=False,
    **OF_INCIDENCE,
)
def rmtl(
    chunk: Chunk,
    *,
    tau: Tau = None,
    shorten: bool = False,
    horizon: float | None = None,
    confidence: float = 0.95,
) -> Results:
    """Restricted mean time lost to the event of interest up to tau (Andersen 2013), with a Wald test.

    It is the area under the cumulative incidence, treatment minus control, so z > 0 goes with a negative
    estimate. tau is by default the horizon, or else max: the last time at which both arms have a patient
    at risk. shorten=true moves tau back to tau=max where that is earlier.
    """
    table = competing_table(chunk)
    window = window_of(table, tau, horizon, shorten)
    end = window.end
    estimand = _difference("time lost", lambda truth, arm: truth.time_lost(arm, end))
    return _wald_test(chunk, window.params, np.maximum(table.each(end) - table.time, 0), estimand, confidence)


def _difference(name: str, true: Callable[[Truth, int], Array]) -> Estimand:
    return Estimand(f"difference in {name}", lambda truth: true(truth, 1) - true(truth, 0))


def _wald_test(
    chunk: Chunk, until: dict[str, Any], k: Array, estimand: Estimand, confidence: float
) -> Results:
    """Each arm's value is Σ k(t) ΔF(t) up to the time in `until`, with the delta method's variance."""
    table, (key, end) = competing_table(chunk), next(iter(until.items()))
    k = k * (np.arange(len(k)) < table.each(table.row_after(end)))
    values, variance = [], np.zeros(len(chunk))
    for arm in (0, 1):
        onwards = table.sum_from(k * table.steps[arm])
        a, (of_a, of_k, cross) = table.following(onwards, 0.0), table.variance_terms(arm)
        values.append(onwards[table.offsets[:-1]])
        variance += table.total(a * (a * of_a - 2 * k * cross) + k * k * of_k)
    effect, se = values[1] - values[0], np.sqrt(variance)
    return Results(
        z=-effect / se,
        estimand=estimand,
        **wald(effect, se, confidence),
        params=until,
        details={"control": values[0], "treatment": values[1]},
        undefined={
            "no events": chunk.no_events,
            f"{key} {PAST_FOLLOW_UP}": table.past_follow_up(end),
            "zero variance": ~(se > 1e-7 * table.largest(k)),
        },
        notes=competing_notes(chunk),
    )
