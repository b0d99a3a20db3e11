"""The versatile tests V1 and V2 of Uno, Tian, Claggett and Wei (2013).

Z(t) is the difference of the Kaplan-Meier curves over its Greenwood error, and
V(c) = ∫ max(Z, c) Z, over time for V1 and over the pooled events for V2, for c = 0, 0.1, …, 4.
"""

from functools import partial
from typing import Literal

import numpy as np

from bench import Alternative, Chunk, Resamples, Results, method
from bench.survival import (
    PAST_FOLLOW_UP,
    Array,
    StopAfter,
    Tau,
    Window,
    families,
    limit_resamples,
    monte_carlo_error,
    reassign,
    window_of,
)

from .integrals import calibrated
from .processes import Processes

Until = Tau | Literal["last-event"]
Null = Literal["perturbation", "permutation"]
PValue = Literal["bona-fide", "crude"]

_VARIANTS = ["", "tau=max:null=permutation"]
_PHRASES = {"tau=max:null=permutation": "permuted", "tau=max": "all follow-up"}


def _caveat(tau: Until, p: PValue, null: Null, **_: object) -> str:
    if p == "crude":
        return "The crude p-value does not hold the type I error."
    if null == "perturbation" and isinstance(tau, str):
        return "It is liberal when few patients are at risk at tau; null=permutation is not."
    return ""


@method(
    "v1",
    title="V1",
    phrases=_PHRASES,
    family=families.AREAS,
    chunked=True,
    variants=_VARIANTS,
    caveat=_caveat,
    times={"end": "tau"},
    adjusted=False,
    stratified=False,
)
def v1(
    chunk: Chunk,
    *,
    tau: Until = None,
    shorten: bool = False,
    resamples: Resamples = 1000,
    stop_after: StopAfter = None,
    null: Null = "perturbation",
    p: PValue = "bona-fide",
    extend: bool = False,
    alternative: Alternative = "two-sided",
    horizon: float | None = None,
) -> Results:
    """Adaptively weighted Kaplan-Meier difference, integrated over time (Uno et al. 2013).

    The crude p is the smallest over c and is no valid p-value; the bona fide p calibrates it on the
    same resamples. z gives the direction only: ∫ Z over its resampling spread.
    tau=max is the last time at which both arms have a patient at risk. extend=true carries a curve
    forward past its follow-up; so does tau=last-event, which runs to the last event of either arm.
    shorten=true moves tau back to tau=max where that is earlier.
    """
    window, extend = _window(chunk, tau, horizon, shorten), extend or tau == "last-event"
    return _results(chunk, 0, window, extend, resamples, stop_after, null, p, alternative)


@method(
    "v2",
    title="V2",
    phrases=_PHRASES,
    family=families.AREAS,
    chunked=True,
    variants=_VARIANTS,
    caveat=_caveat,
    times={"end": "tau"},
    adjusted=False,
    stratified=False,
)
def v2(
    chunk: Chunk,
    *,
    tau: Until = None,
    shorten: bool = False,
    resamples: Resamples = 1000,
    stop_after: StopAfter = None,
    null: Null = "perturbation",
    p: PValue = "bona-fide",
    extend: bool = False,
    alternative: Alternative = "two-sided",
    horizon: float | None = None,
) -> Results:
    """Adaptively weighted Kaplan-Meier difference, summed over the events (Uno et al. 2013).

    As v1, with each pooled event up to tau given the same weight.
    """
    window, extend = _window(chunk, tau, horizon, shorten), extend or tau == "last-event"
    return _results(chunk, 1, window, extend, resamples, stop_after, null, p, alternative)


def _window(chunk: Chunk, tau: Until, horizon: float | None, shorten: bool) -> Window:
    if tau == "last-event":
        return Window(np.maximum(*chunk.risk_table.last_event), "the last event")
    return window_of(chunk.risk_table, tau, horizon, shorten)


def _results(
    chunk: Chunk,
    which: int,
    window: Window,
    extend: bool,
    resamples: int,
    stop_after: int | None,
    null: str,
    p: str,
    alternative: str,
) -> Results:
    limit_resamples(chunk, resamples)
    table, end = chunk.risk_table, window.end
    past = table.past_follow_up(end) & (not extend)

    def both_tests() -> Array:
        answers, processes = np.full((2, 6, len(chunk)), np.nan), Processes(table, end)
        if null == "permutation":
            resample = partial(processes.permuted, reassign(chunk, resamples, stream=("v", null)))
        else:
            resample = partial(processes.perturbed, chunk.seeds("v", null, resamples))
        for trial in np.flatnonzero(~past & (np.diff(processes.offsets) > 0)).tolist():
            span = processes.span(trial)
            observed, measure = processes.observed[span], processes.measure[span]
            answers[:, :, trial] = calibrated(
                observed, measure, partial(resample, trial), resamples, stop_after, alternative
            )
        return answers

    z, statistic, crude, bona_fide, best_c, drawn = chunk.shared(
        ("v", np.asarray(end).tobytes(), extend, resamples, stop_after, null, alternative), both_tests
    )[which]
    p_value, always = crude if p == "crude" else bona_fide, np.ones(len(chunk), dtype=bool)
    return Results(
        z=z,
        statistic=statistic,
        p_value=p_value,
        params=window.params,
        details={"c": best_c, "crude_p": crude, **monte_carlo_error(p_value, drawn)},
        undefined={"no events": chunk.no_events, f"tau {PAST_FOLLOW_UP}": past, "zero variance": np.isnan(z)},
        notes={
            "z gives the direction only": always,
            "a crude p-value does not hold the level": always & (p == "crude"),
        },
    )
