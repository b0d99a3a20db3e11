"""The area between the Kaplan-Meier curves."""

import numpy as np

from bench import Chunk, Resamples, Results, kernel, method
from bench.survival import PAST_FOLLOW_UP, Array, Bootstrap, StopAfter, Tau, families, window_of


@method(
    "abc",
    title="area between curves",
    phrases={"tau=max": "all follow-up"},
    quick="resamples=399:stop_after=10",
    family=families.OMNIBUS,
    chunked=True,
    variants_with={"horizon": ["tau=max"]},
    directional=False,
    caveat="It is slightly liberal in a small trial.",
    times={"end": "tau"},
    adjusted=False,
    stratified=False,
)
def abc(
    chunk: Chunk,
    *,
    tau: Tau = None,
    shorten: bool = False,
    resamples: Resamples = 1000,
    stop_after: StopAfter = None,
    horizon: float | None = None,
) -> Results:
    """Area between the curves up to tau, whichever is on top (Liu, Ditzhaus and Xu 2020).

    With Δ = S1 − S0, the statistic is √n ∫ |Δ(t)| dt. It is referred to √n ∫ |Δ*(t) − Δ(t)| dt, where Δ* is
    from a bootstrap sample of each arm. tau=max is the last time at which both arms have a patient at risk.
    shorten=true moves tau back to tau=max where that is earlier.
    It says that the arms differ, and not which is better.
    """
    table = chunk.risk_table
    window = window_of(table, tau, horizon, shorten)
    end = window.end
    difference, width = table.survival[1] - table.survival[0], table.step_width(end)
    area, past = table.total(np.abs(difference) * width), table.past_follow_up(end)

    samples = Bootstrap(chunk, resamples, until=end)
    time, centre, ends = table.time[samples.rows], difference[samples.rows], np.full(len(chunk), end)

    def area_around_observed(trial: int, at_risk: Array, events: Array) -> Array:
        span = samples.span(trial)
        return _area(at_risk, events, centre[span], time[span], ends[trial])

    resampled = samples.test(np.where(past, np.nan, area), area_around_observed, stop_after)
    return Results(
        statistic=np.sqrt(chunk.lengths) * area,
        p_value=resampled.p,
        params=window.params,
        details=resampled.details,
        undefined={
            "no events": chunk.no_events,
            f"tau {PAST_FOLLOW_UP}": past,
            "zero variance": ~(resampled.spread > 1e-10 * end),
        },
    )


@kernel
def _area(at_risk: Array, events: Array, centre: Array, time: Array, tau: float) -> Array:
    """∫ |S1 − S0 − centre| dt in each sample."""
    samples = at_risk.shape[2]
    s0, s1, area = np.ones(samples), np.ones(samples), np.zeros(samples)
    for row in range(len(time)):
        middle, step = centre[row], (time[row + 1] if row + 1 < len(time) else tau) - time[row]
        for sample in range(samples):
            y0, y1 = float(max(at_risk[0, row, sample], 1)), float(max(at_risk[1, row, sample], 1))
            inverse = 1 / (y0 * y1)  # one division for both hazards
            s0[sample] *= 1 - events[0, row, sample] * y1 * inverse
            s1[sample] *= 1 - events[1, row, sample] * y0 * inverse
            area[sample] += abs(s1[sample] - s0[sample] - middle) * step
    return area
