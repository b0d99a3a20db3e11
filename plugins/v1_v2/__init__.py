"""The versatile tests V1 and V2 of Uno, Tian, Claggett and Wei (2013).

Z(t) is the difference of the Kaplan-Meier curves over its Greenwood error, and
V(c) = ∫ max(Z, c) Z, over time for V1 and over the pooled events for V2, for c = 0, 0.1, …, 4.
"""

from typing import Literal

import numpy as np

from bench import Alternative, Chunk, Resamples, Results, method
from bench.survival import (
    BOTH_FOLLOWED,
    PAST_FOLLOW_UP,
    Array,
    Tau,
    families,
    limit_resamples,
    monte_carlo_error,
    reassign,
    time_used,
    window_end,
)

from .integrals import calibrated
from .processes import Processes

Until = Tau | Literal["last-event"]
Null = Literal["perturbation", "permutation"]
PValue = Literal["bona-fide", "crude"]

_VARIANTS = ["", "tau=max:null=permutation"]


def _caveat(tau: Until, p: PValue, null: Null, **_: object) -> str:
    if p == "crude":
        return "The crude p-value does not hold the type I error."
    if null == "perturbation" and isinstance(tau, str):
        return "It is liberal when few patients are at risk at tau; null=permutation is not."
    return ""


@method(
    "v1",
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
    resamples: Resamples = 1000,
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
    """
    return _results(chunk, 0, tau, horizon, resamples, null, p, extend, alternative)


@method(
    "v2",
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
    resamples: Resamples = 1000,
    null: Null = "perturbation",
    p: PValue = "bona-fide",
    extend: bool = False,
    alternative: Alternative = "two-sided",
    horizon: float | None = None,
) -> Results:
    """Adaptively weighted Kaplan-Meier difference, summed over the events (Uno et al. 2013).

    As v1, with each pooled event up to tau given the same weight.
    """
    return _results(chunk, 1, tau, horizon, resamples, null, p, extend, alternative)


def _results(
    chunk: Chunk,
    which: int,
    tau: Until,
    horizon: float | None,
    resamples: int,
    null: str,
    p: str,
    extend: bool,
    alternative: str,
) -> Results:
    limit_resamples(chunk, resamples)
    table = chunk.risk_table
    end = np.maximum(*table.last_event) if tau == "last-event" else window_end(table, tau, horizon)
    extend = extend or tau == "last-event"
    past = table.past_follow_up(end) & (not extend)

    def both_tests() -> Array:
        answers = np.full((2, 5, len(chunk)), np.nan)
        processes, seeds = Processes(table, end), chunk.seeds("v", null, resamples)
        permutations = reassign(chunk, resamples, stream=("v", null)) if null == "permutation" else None
        for trial in np.flatnonzero(~past & (np.diff(processes.offsets) > 0)).tolist():
            if permutations:
                blocks = processes.permuted(trial, permutations)
            else:
                blocks = processes.perturbed(trial, seeds[trial], resamples)
            span = processes.span(trial)
            answers[:, :, trial] = calibrated(
                processes.observed[span], blocks, resamples, processes.measure[span], alternative
            )
        return answers

    z, statistic, crude, bona_fide, best_c = chunk.shared(
        ("v", np.asarray(end).tobytes(), extend, resamples, null, alternative), both_tests
    )[which]
    p_value, always = crude if p == "crude" else bona_fide, np.ones(len(chunk), dtype=bool)
    return Results(
        z=z,
        statistic=statistic,
        p_value=p_value,
        params=time_used("tau", end, "the last event" if tau == "last-event" else BOTH_FOLLOWED),
        details={"c": best_c, "crude_p": crude, **monte_carlo_error(p_value, resamples)},
        undefined={"no events": chunk.no_events, f"tau {PAST_FOLLOW_UP}": past, "zero variance": np.isnan(z)},
        notes={
            "z gives the direction only": always,
            "a crude p-value does not hold the level": always & (p == "crude"),
        },
    )
