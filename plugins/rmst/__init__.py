"""Restricted mean survival time."""

from typing import Annotated, Literal

import numpy as np

from bench import Chunk, Estimand, Range, Results, Time, method
from bench.survival import PAST_FOLLOW_UP, Array, Pair, RiskTable, wald, window_end

from .pseudo import pseudo_means
from .spline import spline_means


def kaplan_meier_mean(table: RiskTable, arm: int, tau: Array | float, width: Array) -> Pair:
    """The area under one arm's curve and its variance Σ A(t)² d / (Y (Y − d)), A(t) the area from t on."""
    area_from = table.sum_from(table.survival[arm] * width)
    first = table.offsets[:-1]
    mean = np.minimum(table.time[first], tau) + area_from[first]
    area_from *= area_from
    area_from *= table.greenwood[arm]
    return mean, table.total(area_from)


@method("rmst", chunked=True, variants=["", "contrast=ratio", "estimator=pseudo", "estimator=spline"])
def rmst(
    chunk: Chunk,
    *,
    tau: Time | Literal["last-event"] | None = None,
    contrast: Literal["difference", "ratio"] = "difference",
    estimator: Literal["km", "pseudo", "spline"] = "km",
    df: Annotated[int, Range(1, 10)] = 3,
    horizon: float | None = None,
    confidence: float = 0.95,
) -> Results:
    """Restricted mean survival time up to tau, treatment against control (Royston and Parmar 2013).

    The estimator is the area under Kaplan-Meier, the mean of jackknife pseudo-observations, or the area
    under a spline with `df` degrees of freedom. tau=last-event is the earlier of the arms' last events.
    """
    table = chunk.risk_table
    end = np.minimum(*table.last_event) if tau == "last-event" else window_end(table, tau, horizon)
    undefined = {"no events": chunk.no_events, f"tau {PAST_FOLLOW_UP}": table.past_follow_up(end)}
    if estimator == "km":
        width = table.step_width(end)
        (mean0, var0), (mean1, var1) = (kaplan_meier_mean(table, arm, end, width) for arm in (0, 1))
    elif estimator == "pseudo":
        (mean0, var0), (mean1, var1) = pseudo_means(table, end)
    else:
        (mean0, var0), (mean1, var1) = spline_means(chunk, end, df)
        undefined[f"an arm has no spline fit with df={df}: too few distinct events, or one at time 0"] = (
            np.isnan(mean0 + mean1)
        )
    if contrast == "difference":
        effect, se = mean1 - mean0, np.sqrt(var0 + var1)
        estimand = Estimand("RMST difference", lambda truth: truth.rmst(1, end) - truth.rmst(0, end))
    else:
        effect, se = np.log(mean1 / mean0), np.sqrt(var0 / mean0**2 + var1 / mean1**2)
        estimand = Estimand("RMST ratio", lambda truth: truth.rmst(1, end) / truth.rmst(0, end), ratio=True)
    undefined["zero variance"] = ~(np.sqrt(var0 + var1) > 1e-10 * end)
    undefined["an arm's restricted mean is 0, so there is no ratio"] = ~np.isfinite(effect)
    return Results(
        z=effect / se,
        estimand=estimand,
        **wald(effect, se, confidence, log=estimand.ratio),
        params={"tau": end},
        details={"control": mean0, "treatment": mean1},
        undefined=undefined,
    )
