"""The check of proportional hazards."""

from typing import Literal

import numpy as np

from bench import Chunk, Results, method
from bench.survival import MONOTONE, families, fit_cox, normal_p


@method(
    "ph-check",
    title="proportional hazards check",
    family=families.HAZARDS,
    chunked=True,
    role="diagnostic",
    adjusted=False,
    stratified="stratified",
)
def ph_check(
    chunk: Chunk, *, transform: Literal["km", "identity", "log"] = "km", stratified: bool = False
) -> Results:
    """Diagnostic: test of proportional hazards (Grambsch and Therneau 1994).

    The score test of θ = 0 in log HR(t) = β + θ g(t), where g is 1 − S(t−) from the pooled curve, t or
    log t. It is always two-sided; z > 0 means that treatment does better as time goes on.
    """
    fit, pooled = fit_cox(chunk, stratified), chunk.risk_table
    g = fit.table.time[fit.row]
    if transform == "km":
        g = 1 - pooled.pooled_survival_before[pooled.row_after(g, fit.trial) - 1]
    elif transform == "log":
        g = np.log(g)
    score, information = fit.terms(fit.beta)
    centred = g - (fit.total(g * information) / fit.total(information))[fit.trial]
    variance = fit.total(centred**2 * information)
    z = -fit.total(centred * score) / np.sqrt(variance)
    return Results(
        z=z,
        statistic=z * z,
        p_value=normal_p(z, "two-sided"),
        undefined={
            "no events": chunk.no_events,
            MONOTONE: fit.monotone,
            "an event at time 0 has no log time": fit.total(np.isinf(g)) > 0,
            "zero variance": ~(variance > 1e-20 * fit.total(g * g * information)),
        },
    )
