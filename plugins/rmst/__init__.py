"""Restricted mean survival time."""

from typing import Annotated, Literal

import numpy as np

from bench import Chunk, Duration, Estimand, Range, Results, Truth, method
from bench.survival import (
    BOTH_FOLLOWED,
    NOISE,
    PAST_FOLLOW_UP,
    Array,
    Tau,
    families,
    pooling_notes,
    time_used,
    wald,
    window_end,
)

from .pseudo import pseudo_means
from .spline import spline_means

_VARIANTS = ["", "contrast=ratio", "estimator=pseudo", "estimator=spline"]


def _ordered(start: float, tau: float | str | None, **_: object) -> None:
    if isinstance(tau, float) and start >= tau:
        raise ValueError("start must be less than tau.")


@method(
    "rmst",
    family=families.AREAS,
    chunked=True,
    validate=_ordered,
    variants=_VARIANTS,
    variants_with={"horizon": [f"tau=max:{each}".rstrip(":") for each in _VARIANTS]},
    unused=lambda estimator, start, **_: ["df"] * (estimator != "spline") + ["start"] * (start == 0),
)
def rmst(
    chunk: Chunk,
    *,
    tau: Tau | Literal["last-event"] = None,
    contrast: Literal["difference", "ratio"] = "difference",
    estimator: Literal["km", "pseudo", "spline"] = "km",
    df: Annotated[int, Range(1, 10)] = 3,
    start: Duration = 0,
    stratified: bool = False,
    horizon: float | None = None,
    confidence: float = 0.95,
) -> Results:
    """Restricted mean survival time up to tau, treatment against control (Royston and Parmar 2013).

    The estimator is the area under Kaplan-Meier, the mean of jackknife pseudo-observations, or the area
    under a spline with `df` degrees of freedom. tau=max is the last time at which both arms have a
    patient at risk, and tau=last-event the earlier of the arms' last events.
    With `start`, the area from then on is the window mean (Paukner and Chappell 2021). stratified=true
    averages the strata's means, weighted by their shares of the patients.
    """
    strata = chunk.strata(stratified)
    table = strata.parts.risk_table
    n0, n1 = table.patients
    share = strata.shares((n0 + n1) * (n0 * n1 > 0))
    end = np.minimum(*table.last_event) if tau == "last-event" else window_end(table, tau, horizon)
    rule = "the earlier of the arms' last events" if tau == "last-event" else BOTH_FOLLOWED
    if np.ndim(end):
        end = strata.smallest(np.where(share > 0, end, np.inf))
    undefined = {
        "no events": chunk.no_events,
        "no stratum has both arms": ~strata.any(share > 0),
        f"tau {PAST_FOLLOW_UP}": strata.any(table.past_follow_up(strata.each(end)) & (share > 0)),
        "start is not before tau": np.full(len(chunk), start > 0) & (start >= end * (1 - NOISE)),
    }
    if estimator == "km":
        arms = [(arm.area, arm.area_variance) for arm in table.kaplan_meier_at(strata.each(end), start)]
    elif estimator == "pseudo":
        arms = pseudo_means(table, start, strata.each(end))
    else:
        arms = spline_means(strata.parts, start, strata.each(end), df)
    (mean0, var0), (mean1, var1) = (
        (strata.weighted(share, mean), strata.weighted(share**2, variance)) for mean, variance in arms
    )
    if estimator == "spline":
        undefined[f"an arm has no spline fit with df={df}: too few distinct events, or one at time 0"] = (
            np.isnan(mean0 + mean1)
        )

    def true(truth: Truth, arm: int) -> Array:
        return truth.rmst(arm, end) - truth.rmst(arm, start)

    name = "window mean" if start else "RMST"
    if contrast == "difference":
        effect, se = mean1 - mean0, np.sqrt(var0 + var1)
        estimand = Estimand(f"{name} difference", lambda truth: true(truth, 1) - true(truth, 0))
    else:
        effect, se = np.log(mean1 / mean0), np.sqrt(var0 / mean0**2 + var1 / mean1**2)
        estimand = Estimand(f"{name} ratio", lambda truth: true(truth, 1) / true(truth, 0), ratio=True)
    undefined["zero variance"] = ~(np.sqrt(var0 + var1) > 1e-10 * end)
    undefined["an arm's restricted mean is 0, so there is no ratio"] = ~np.isfinite(effect)
    return Results(
        z=effect / se,
        estimand=estimand,
        **wald(effect, se, confidence, log=estimand.ratio),
        params=time_used("tau", end, f"{rule} in every stratum" if stratified else rule),
        details={"control": mean0, "treatment": mean1},
        undefined=undefined,
        notes=pooling_notes(strata, share),
    )
