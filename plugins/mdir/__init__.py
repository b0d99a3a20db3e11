"""The multiple-direction log-rank test."""

from typing import Literal

import numpy as np

from bench import Chunk, Resamples, Results, kernel, method
from bench.survival import (
    FIRST_ROW,
    Array,
    StopAfter,
    families,
    move_to,
    reassign,
    weighted_z_jointly,
)

_COLLINEAR = 1e-9


@method(
    "mdir",
    title="multi-direction log-rank",
    family=families.COMBINED,
    chunked=True,
    directional=False,
    unused=lambda inference, **_: ["resamples", "stop_after"] if inference == "asymptotic" else [],
    adjusted=False,
    stratified=False,
)
def mdir(
    chunk: Chunk,
    *,
    inference: Literal["permutation", "asymptotic"] = "permutation",
    resamples: Resamples = 1000,
    stop_after: StopAfter = None,
) -> Results:
    """Multiple-direction log-rank test, for hazards that differ or cross (Ditzhaus and Friedrich 2020).

    The statistic is U′ C⁻¹ U, where U holds the log-rank scores with weights 1 and 2 S(t−) − 1, and C is
    their covariance. It is recomputed under permutation, or referred to chi-square on 2 degrees of
    freedom. It says that the arms differ, and not which is better.
    """
    table = chunk.risk_table
    crossing = 2 * table.pooled_survival_before - 1
    z, correlation = weighted_z_jointly(chunk.strata(False), [np.ones(len(crossing)), crossing])
    r = correlation[:, 0, 1]
    statistic = z[:, 0] ** 2 + (z[:, 1] - r * z[:, 0]) ** 2 / (1 - r * r)
    p, details = np.exp(-statistic / 2), {}
    if inference == "permutation":
        y, d, treated = table.pooled_at_risk, table.pooled_events, table.patients[1]

        def permuted(trial: int, arms: Array) -> Array:
            span = table.span(trial)
            return _permuted(arms, y[span], d[span], crossing[span], treated[trial])

        resampled = reassign(chunk, resamples).test(statistic, permuted, stop_after)
        p, details = resampled.p, resampled.details
    return Results(
        statistic=statistic,
        p_value=p,
        details=details,
        undefined={
            "no events": chunk.no_events,
            "zero variance": np.isnan(z[:, 0]),
            "two directions need two event times with both arms at risk": ~(1 - r * r > _COLLINEAR),
        },
    )


@kernel
def _permuted(arms: Array, y: Array, d: Array, crossing: Array, treated: float) -> Array:
    """U′ C⁻¹ U for a block of permutations, which leave the weights as they are."""
    lanes, previous = arms.shape[1], FIRST_ROW
    state = np.zeros((7, lanes))
    y1, d1, u1, u2, c11, c12, c22 = state[0], state[1], state[2], state[3], state[4], state[5], state[6]
    for lane in range(lanes):
        y1[lane] = treated
    for row in range(len(y)):
        if d[row] > 0:
            move_to(row, previous, arms, y, d, y1, d1)
            previous, at_risk, w, hazard = row, y[row], crossing[row], d[row] / y[row]
            spread = hazard * (1 - hazard) / max(at_risk - 1, 1.0)
            for lane in range(lanes):
                excess, variance = hazard * y1[lane] - d1[lane], spread * y1[lane] * (at_risk - y1[lane])
                u1[lane] += excess
                u2[lane] += w * excess
                c11[lane] += variance
                c12[lane] += w * variance
                c22[lane] += w * w * variance
    out = np.zeros(lanes)
    for lane in range(lanes):
        if c11[lane] > 0:
            slope = c12[lane] / c11[lane]
            rest = c22[lane] - slope * c12[lane]
            out[lane] = u1[lane] ** 2 / c11[lane]
            if rest > _COLLINEAR * c22[lane]:  # else C has rank 1, and its generalised inverse is meant
                out[lane] += (u2[lane] - slope * u1[lane]) ** 2 / rest
    return out
