"""Restricted mean survival time."""

from typing import Annotated, Any, Literal

import numpy as np

from bench import Chunk, Duration, Estimand, Range, Results, Time, Truth, method
from bench.survival import (
    BOTH_FOLLOWED,
    NOISE,
    PAST_FOLLOW_UP,
    WELL_FOLLOWED,
    Array,
    Groups,
    Tau,
    covariates_of,
    equivalent_margin,
    families,
    margin_used,
    pooling_notes,
    require_covariates,
    time_used,
    wald,
    well_followed,
    window_end,
)

from .pseudo import pseudo_means
from .regression import adjusted_difference, leans_on_few
from .spline import spline_means

_VARIANTS = ["", "contrast=ratio", "estimator=pseudo", "estimator=spline"]
_MARGINS = {
    "difference": ("time lost", "the restricted mean time that may be lost"),
    "ratio": ("RMST ratio", "the lowest acceptable ratio of restricted means, such as 0.9"),
}


def _coherent(
    start: float, tau: Any, contrast: str, estimator: str, adjusted: bool, margin: float | None, **_: object
) -> None:
    if isinstance(tau, float) and start >= tau:
        raise ValueError("start must be less than tau.")
    if adjusted and (contrast, estimator) != ("difference", "km"):
        raise ValueError(
            "adjusted=true is a regression for the difference; leave out contrast and estimator."
        )
    if margin is not None and contrast == "ratio" and margin >= 1:
        raise ValueError(f"with contrast=ratio, the margin is {_MARGINS['ratio'][1]}.")
    if margin is not None and contrast == "difference" and isinstance(tau, float) and margin >= tau - start:
        raise ValueError(f"the margin is {_MARGINS['difference'][1]}, so it must be shorter than the window.")


def _end(
    strata: Groups, share: Array, tau: Any, horizon: float | None, adjusted: bool
) -> tuple[Array | float, str]:
    """tau, which every stratum must reach, and the rule that gave it if it came from the data."""
    table = strata.parts.risk_table
    end: Array | float
    if tau == "last-event":
        end, rule = np.minimum(*table.last_event), "the earlier of the arms' last events"
    elif adjusted:  # those who reach tau stand for all survivors, covariates included
        end = window_end(table, tau, horizon, well_followed(table))
        rule = WELL_FOLLOWED
    else:
        end, rule = window_end(table, tau, horizon), BOTH_FOLLOWED
    return strata.smallest(np.where(share > 0, end, np.inf)) if np.ndim(end) else end, rule


def _unused(estimator: str, start: float, adjusted: bool, **_: Any) -> list[str]:
    idle = {"df": estimator != "spline", "start": start == 0, "estimator": adjusted}
    return [key for key, is_idle in idle.items() if is_idle]


@method(
    "rmst",
    family=families.AREAS,
    chunked=True,
    headline=True,
    validate=_coherent,
    variants=_VARIANTS,
    variants_with={
        "horizon": [f"tau=max:{each}".rstrip(":") for each in _VARIANTS],
        "covariates": ["adjusted=true"],
        "covariates+horizon": ["tau=max:adjusted=true"],
    },
    unused=_unused,
    times={"start": "start", "end": "tau"},
    adjusted="adjusted",
    stratified="stratified",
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
    adjusted: bool = False,
    margin: Time | None = None,
    horizon: float | None = None,
    hazard_ratio_margin: float | None = None,
    truth: Truth | None = None,
    confidence: float = 0.95,
) -> Results:
    """Restricted mean survival time up to tau, treatment against control (Royston and Parmar 2013).

    The estimator is the area under Kaplan-Meier, the mean of jackknife pseudo-observations, or the area
    under a spline with `df` degrees of freedom. tau=max is the last time at which both arms have a
    patient at risk, and tau=last-event the earlier of the arms' last events.
    With `start`, the area from then on is the window mean (Paukner and Chappell 2021). stratified=true
    averages the strata's means, weighted by their shares of the patients. adjusted=true is the regression
    of Tian, Zhao and Wei (2014). The margin is the time that may be lost, or the lowest acceptable ratio.
    """
    if adjusted:
        require_covariates(chunk, truth)
    strata, is_ratio = chunk.strata(stratified), contrast == "ratio"
    table = strata.parts.risk_table
    n0, n1 = table.patients
    share = strata.shares((n0 + n1) * (n0 * n1 > 0))
    end, rule = _end(strata, share, tau, horizon, adjusted)

    def true_value(truth: Truth) -> Array:
        control, treated = (truth.rmst(arm, end) - truth.rmst(arm, start) for arm in (0, 1))
        return treated / control if is_ratio else treated - control

    scale, meaning = _MARGINS[contrast]
    margin = equivalent_margin(
        margin, hazard_ratio_margin, truth, lambda null: true_value(null) * (1 if is_ratio else -1), meaning
    )
    params = time_used("tau", end, f"{rule} in every stratum" if stratified else rule) | margin_used(
        margin, scale
    )
    notes = pooling_notes(strata, share)
    undefined = {
        "no events": chunk.no_events,
        "no stratum has both arms": ~strata.any(share > 0),
        f"tau {PAST_FOLLOW_UP}": strata.any(table.past_follow_up(strata.each(end)) & (share > 0)),
        "start is not before tau": np.full(len(chunk), start > 0) & (start >= end * (1 - NOISE)),
    }
    if adjusted:
        covariates = covariates_of(chunk, stratified)
        mean, difference, variance = adjusted_difference(strata.parts, covariates.x, start, strata.each(end))
        mean0, mean1 = strata.weighted(share, mean), strata.weighted(share, mean + difference)
        var0 = var1 = strata.weighted(share**2, variance) / 2
        params, notes = params | covariates.params, notes | covariates.notes
        undefined |= covariates.undefined
        notes["so few patients reach tau that the standard error may be too low"] = strata.any(
            (share > 0) & leans_on_few(table, strata.each(end))
        )
        undefined["too few patients have an event or reach tau to fit the covariates"] = np.isnan(mean1)
    else:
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

    if is_ratio:
        effect, se = np.log(mean1 / mean0), np.sqrt(var0 / mean0**2 + var1 / mean1**2)
    else:
        effect, se = mean1 - mean0, np.sqrt(var0 + var1)
    null = 0.0 if margin is None else np.log(margin) if is_ratio else -margin
    if margin is not None and not is_ratio:
        undefined["the margin is as long as the time up to tau"] = np.full(len(chunk), margin >= end - start)
    undefined["zero variance"] = ~(np.sqrt(var0 + var1) > 1e-10 * end)
    undefined["an arm's restricted mean is 0, so there is no ratio"] = ~np.isfinite(effect)
    name = ("marginal " if adjusted else "") + ("window mean" if start else "RMST")
    return Results(
        z=(effect - null) / se,
        estimand=Estimand(f"{name} {contrast}", true_value, ratio=is_ratio),
        **wald(effect, se, confidence, log=is_ratio),
        params=params,
        details={"control": mean0, "treatment": mean1},
        undefined=undefined,
        notes=notes,
    )
