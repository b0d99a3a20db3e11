"""The average hazard with survival weight."""

from typing import Literal

import numpy as np

from bench import Chunk, Estimand, Results, Truth, method
from bench.survival import (
    PAST_FOLLOW_UP,
    WELL_FOLLOWED,
    Array,
    Pair,
    RiskTable,
    Tau,
    Window,
    families,
    ratio,
    wald,
    well_followed,
    window_of,
)


def _average_hazard(table: RiskTable, arm: int, tau: Array | float, width: Array) -> Pair:
    """AH and the variance of its logarithm, Σ d / Y² · (1 / (1 − S(tau)) − R(t) / R(tau))²."""
    risk = 1 - table.value_at(table.survival[arm], tau, 1.0)
    area_from, first = table.sum_from(table.survival[arm] * width), table.offsets[:-1]
    area = np.minimum(table.time[first], tau) + area_from[first]
    influence = table.each(ratio(np.ones(len(risk)), risk)) - 1 + area_from / table.each(area)
    return risk / area, table.total_until(
        ratio(table.events[arm], table.at_risk[arm] ** 2) * influence**2, tau
    )


@method(
    "average-hazard",
    title="average hazard",
    phrases={"tau=max": "all follow-up"},
    family=families.HAZARDS,
    chunked=True,
    variants_with={"horizon": ["tau=max"]},
    times={"end": "tau"},
    adjusted=False,
    stratified=False,
)
def average_hazard(
    chunk: Chunk,
    *,
    tau: Tau = None,
    shorten: bool = False,
    contrast: Literal["ratio", "difference"] = "ratio",
    horizon: float | None = None,
    confidence: float = 0.95,
) -> Results:
    """Average hazard up to tau, treatment against control (Uno and Horiguchi 2023).

    AH = (1 − S(tau)) / R(tau), where R is the area under Kaplan-Meier: the events per unit of time at
    risk that would be seen without censoring. A ratio below 1, or a difference below 0, is benefit.
    tau=max, the default without a horizon, is the last time at which each arm has 20 patients at risk.
    shorten=true moves tau back to tau=max where that is earlier.
    """
    table = chunk.risk_table
    window = window_of(table, tau, horizon, shorten, Window(well_followed(table), WELL_FOLLOWED))
    end = window.end
    width = table.step_width(end)
    (ah0, var0), (ah1, var1) = (_average_hazard(table, arm, end, width) for arm in (0, 1))

    def true(truth: Truth, arm: int) -> Array:
        return (1 - truth.survival(arm, end)) / truth.rmst(arm, end)

    if contrast == "ratio":
        effect, se = np.log(ah1 / ah0), np.sqrt(var0 + var1)
        estimand = Estimand(
            "ratio of average hazards", lambda truth: true(truth, 1) / true(truth, 0), ratio=True
        )
    else:
        effect, se = ah1 - ah0, np.sqrt(ah0**2 * var0 + ah1**2 * var1)
        estimand = Estimand("difference of average hazards", lambda truth: true(truth, 1) - true(truth, 0))
    return Results(
        z=-effect / se,
        estimand=estimand,
        **wald(effect, se, confidence, log=estimand.ratio),
        params=window.params,
        details={"control": ah0, "treatment": ah1},
        undefined={
            "no events": chunk.no_events,
            f"tau {PAST_FOLLOW_UP}": table.past_follow_up(end),
            "an arm has no time at risk": ~np.isfinite(ah0 + ah1),
            "an arm has no events by tau, so there is no ratio": ~np.isfinite(effect),
            "zero variance": ~(var0 + var1 > 1e-20),
        },
    )
