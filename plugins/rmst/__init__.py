"""Restricted mean survival time."""

from collections.abc import Iterable
from typing import Annotated, Literal

import numpy as np

from bench import (
    Alternative,
    Chunk,
    Duration,
    Estimand,
    NotApplicable,
    Range,
    Resamples,
    Results,
    Time,
    Truth,
    method,
)
from bench.survival import (
    NOISE,
    PAST_FOLLOW_UP,
    Array,
    StopAfter,
    Tau,
    equivalent_margin,
    families,
    margin_used,
    pooling_notes,
    reassign,
    require_covariates,
    resampling_test,
    wald,
)

from . import keys
from .means import adjusted_means, estimated_means
from .permuted import permuted_means

_CERTAIN = 1e3  # the z of a permutation whose arms differ without any variance


def _contrast(moments: Iterable[Array], is_ratio: bool) -> tuple[Array, Array]:
    """The difference of the means or the log of their ratio, and its standard error."""
    mean0, var0, mean1, var1 = moments
    if is_ratio:
        return np.log(mean1 / mean0), np.sqrt(var0 / mean0**2 + var1 / mean1**2)
    return mean1 - mean0, np.sqrt(var0 + var1)


@method(
    "rmst",
    ticked="tau=max",
    title="RMST",
    phrases=keys.PHRASES,
    quick=keys.quick,
    family=families.AREAS,
    chunked=True,
    headline=True,
    validate=keys.validate,
    variants=[*keys.VARIANTS, "tau=max:inference=permutation"],
    variants_with={
        "horizon": [f"tau=max:{each}".rstrip(":") for each in keys.VARIANTS],
        "covariates": ["adjusted=true"],
        "covariates+horizon": ["tau=max:adjusted=true"],
    },
    unused=keys.unused,
    times={"start": "start", "end": "tau"},
    adjusted="adjusted",
    stratified="stratified",
)
def rmst(
    chunk: Chunk,
    *,
    tau: Tau | Literal["last-event"] = None,
    shorten: bool = False,
    contrast: Literal["difference", "ratio"] = "difference",
    estimator: Literal["km", "pseudo", "spline"] = "km",
    df: Annotated[int, Range(1, 10)] = 3,
    start: Duration = 0,
    stratified: bool = False,
    adjusted: bool = False,
    margin: Time | None = None,
    inference: Literal["asymptotic", "permutation"] = "asymptotic",
    resamples: Resamples = 1000,
    stop_after: StopAfter = None,
    alternative: Alternative = "two-sided",
    horizon: float | None = None,
    hazard_ratio_margin: float | None = None,
    truth: Truth | None = None,
    confidence: float = 0.95,
) -> Results:
    """Restricted mean survival time up to tau, treatment against control (Royston and Parmar 2013).

    The estimator is the area under Kaplan-Meier, the mean of jackknife pseudo-observations, or the area
    under a spline with `df` degrees of freedom. tau=max is the last time at which both arms have a
    patient at risk, and tau=last-event the earlier of the arms' last events. shorten=true moves
    tau back to tau=max where that is earlier.
    With `start`, the area from then on is the window mean (Paukner and Chappell 2021). stratified=true
    averages the strata's means, weighted by their shares of the patients. adjusted=true is the regression
    of Tian, Zhao and Wei (2014). The margin is the time that may be lost, or the lowest acceptable ratio.
    inference=permutation recomputes z, variance included, for reassigned arms (Ditzhaus, Yu and Xu 2023).
    """
    if adjusted:
        require_covariates(chunk, truth)
    if inference == "permutation" and hazard_ratio_margin:
        raise NotApplicable(keys.NO_MARGIN)
    strata, is_ratio = chunk.strata(stratified), contrast == "ratio"
    table = strata.parts.risk_table
    n0, n1 = table.patients
    share = strata.shares((n0 + n1) * (n0 * n1 > 0))
    window = keys.window_in_strata(strata, share, tau, horizon, shorten, adjusted, stratified)
    end = window.end

    def true_value(truth: Truth) -> Array:
        control, treated = (truth.rmst(arm, end) - truth.rmst(arm, start) for arm in (0, 1))
        return treated / control if is_ratio else treated - control

    scale, meaning = keys.MARGINS[contrast]
    margin = equivalent_margin(
        margin,
        hazard_ratio_margin,
        truth,
        lambda null: true_value(null) * (1 if is_ratio else -1),
        meaning,
        scale,
    )
    null = 0.0 if margin is None else np.log(margin) if is_ratio else -margin
    too_wide = margin is not None and not is_ratio and margin >= end - start

    if adjusted:
        means = adjusted_means(chunk, stratified, share, start, end)
    else:
        means = estimated_means(strata, share, start, end, estimator, df)
    mean0, var0, mean1, var1 = means.moments
    effect, se = _contrast(means.moments, is_ratio)
    z, p, details = (effect - null) / se, None, {"control": mean0, "treatment": mean1}

    if inference == "permutation":
        permutations = reassign(chunk, resamples, stratified)
        moments = permuted_means(strata, share, start, end)

        def studentised(trial: int, block: slice) -> Array:
            effect, se = _contrast(permutations.summed(moments, trial, block), is_ratio)
            return np.where(se > 0, effect / se, _CERTAIN * np.sign(effect))

        permuted = resampling_test(z, studentised, resamples, stop_after, alternative)
        p, details = permuted.p, details | permuted.details

    name = "window mean" if start else "RMST"
    return Results(
        z=z,
        p_value=p,
        estimand=Estimand(f"{'marginal ' if adjusted else ''}{name} {contrast}", true_value, ratio=is_ratio),
        **wald(effect, se, confidence, log=is_ratio),
        params=window.params | margin_used(margin, scale) | means.params,
        details=details,
        undefined={
            "no events": chunk.no_events,
            "no stratum has both arms": ~strata.any(share > 0),
            f"tau {PAST_FOLLOW_UP}": strata.any(table.past_follow_up(strata.each(end)) & (share > 0)),
            "start is not before tau": np.full(len(chunk), start > 0) & (start >= end * (1 - NOISE)),
            **means.undefined,
            "the margin is as long as the time up to tau": np.full(len(chunk), too_wide),
            "zero variance": ~(np.sqrt(var0 + var1) > 1e-10 * end),
            "an arm's restricted mean is 0, so there is no ratio": ~np.isfinite(effect),
        },
        notes=pooling_notes(strata, share) | means.notes,
    )
