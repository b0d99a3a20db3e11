"""The versatile tests V1 and V2 of Uno, Tian, Claggett and Wei (2013).

Z(t) is the difference of the Kaplan-Meier curves over its Greenwood error, and
V(c) = ∫ max(Z, c) Z, over time for V1 and over the pooled events for V2, for c = 0, 0.1, …, 4.
"""

from typing import Literal

import numpy as np

from bench import Alternative, Chunk, Resamples, Results, Time, method
from bench.survival import PAST_FOLLOW_UP, Array, limit_resamples, monte_carlo_error, reassign, window_end

from .integrals import calibrated
from .processes import Processes

Tau = Time | Literal["last-event"] | None
Null = Literal["perturbation", "permutation"]
PValue = Literal["bona-fide", "crude"]


@method("v1", chunked=True)
def v1(
    chunk: Chunk,
    *,
    tau: Tau = None,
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
    extend=true carries a curve forward past its follow-up; so does tau=last-event, which runs to the
    last event of either arm.
    """
    return _results(chunk, 0, tau, horizon, resamples, null, p, extend, alternative)


@method("v2", chunked=True)
def v2(
    chunk: Chunk,
    *,
    tau: Tau = None,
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
    tau: Tau,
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
        ("v", tau, horizon, extend, resamples, null, alternative), both_tests
    )[which]
    p_value, always = crude if p == "crude" else bona_fide, np.ones(len(chunk), dtype=bool)
    return Results(
        z=z,
        statistic=statistic,
        p_value=p_value,
        params={"tau": end},
        details={"c": best_c, "crude_p": crude, **monte_carlo_error(p_value, resamples)},
        undefined={"no events": chunk.no_events, f"tau {PAST_FOLLOW_UP}": past, "zero variance": np.isnan(z)},
        notes={
            "z gives the direction only": always,
            "a crude p-value does not hold the level": always & (p == "crude"),
        },
    )
