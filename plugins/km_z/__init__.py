"""Tests of the difference in survival at one time (Klein et al. 2007; Blanco et al. 2026)."""

from typing import Annotated, Literal

import numpy as np

from bench import Chunk, Duration, Estimand, Range, Resamples, Results, Truth, method
from bench.survival import (
    PAST_FOLLOW_UP,
    Array,
    RiskTable,
    equivalent_margin,
    families,
    limit_resamples,
    margin_used,
    time_used,
    wald,
)

from .variances import Variance, survival_and_variance

_MARGIN = "the survival that may be lost, such as 0.1 for 10 points"
MIDDLE_TIME = (
    "the median observed time (the mean, if nobody is censored by then), within every arm's follow-up"
)


def _unused(variance: str, **_: object) -> list[str]:
    return [] if variance == "bootstrap" else ["resamples"]


def _attainable(margin: float | None, **_: object) -> None:
    if margin == 1:
        raise ValueError(f"the margin is {_MARGIN}, so it must be below 1.")


def middle_time(table: RiskTable) -> Array:
    """The median observed time, or the mean if nobody is censored by then.

    Without censoring a median fixes the number of events, and z takes so few values that 7% of null trials
    may be rejected.
    """
    patients, y = table.patients[0] + table.patients[1], table.pooled_at_risk
    median = table.time[table.first_below(y, patients / 2 + 0.25) - 1]
    mean = table.total(table.time * (y - table.following(y, 0))) / patients
    return np.where(table.total_until(table.censored[0] + table.censored[1], median) > 0, median, mean)


def _time_of_interest(
    chunk: Chunk, time: float | None, horizon: float | None, stratified: bool
) -> Array | float:
    """time, else the horizon, else the middle of the observed times, within all curves' follow-up."""
    if time is not None:
        return time
    if horizon is not None:
        return horizon
    middle, strata = middle_time(chunk.risk_table), chunk.strata(stratified)
    parts = strata.parts.risk_table
    known = np.minimum(parts.known_until(0), parts.known_until(1))
    return np.minimum(
        middle, strata.smallest(np.where(parts.patients[0] * parts.patients[1] > 0, known, np.inf))
    )


def _difference_test(
    chunk: Chunk,
    stratified: bool,
    time: Array | float,
    variance: str,
    weights: str,
    resamples: int,
    extend: bool,
    confidence: float,
    margin: Array | float | None = None,
) -> Results:
    """z = Σ w_k (S_k1 − S_k0) / √(Σ w_k² (σ²_k1 + σ²_k0)) over the strata that have both arms."""
    if variance == "bootstrap":
        limit_resamples(chunk, resamples)
    strata = chunk.strata(stratified)
    table, at = strata.parts.risk_table, strata.each(time)
    n0, n1 = table.patients
    usable = n0 * n1 > 0

    def contrast(estimator: str) -> tuple[Array, Array]:
        (s0, var0), (s1, var1) = (
            survival_and_variance(strata.parts, arm, at, estimator, resamples) for arm in (0, 1)
        )
        return np.where(usable, s1 - s0, 0.0), np.where(usable, var0 + var1, 1.0)

    difference, spread = contrast("greenwood" if variance == "fallback" else variance)
    fell_back = strata.any(spread == 0) & (variance == "fallback")
    if fell_back.any():
        spread = np.where(strata.each(fell_back), contrast("borkowf-adjusted")[1], spread)
    zero_variance = strata.any(spread == 0)
    weight = n0 * n1 / (n0 + n1) if weights == "mh" else usable / spread
    weight = weight / strata.each(strata.total(weight))
    effect, se = strata.total(weight * difference), np.sqrt(strata.total(weight**2 * spread))

    def true_difference(truth: Truth) -> Array | None:
        overall = truth.survival(1, time) - truth.survival(0, time)
        within = [part.survival(1, time) - part.survival(0, time) for part in truth.strata]
        # Inverse-variance weights estimate a difference only if the strata share one.
        return overall if weights == "mh" else np.where(np.ptp(within, axis=0) < 1e-9, overall, np.nan)

    return Results(
        z=(effect if margin is None else effect + margin) / se,
        estimand=Estimand("survival difference", true_difference),
        **wald(effect, se, confidence),
        params=time_used("time", time, MIDDLE_TIME)
        | margin_used(margin, "survival lost")
        | ({"stratified": True} if stratified else {}),
        details={"zero_variance": zero_variance},
        undefined={
            "no events": chunk.no_events,
            "no stratum has both arms": ~strata.any(usable),
            f"time {PAST_FOLLOW_UP}": strata.any(usable & table.past_follow_up(at)) & (not extend),
            "the variance has no patients to divide by": strata.any(np.isnan(spread)),
            "zero variance in both arms of a stratum, so no inverse-variance weights": zero_variance
            & (weights == "iv"),
            "zero variance": se == 0,
        },
        notes={
            "zero variance in both arms of a stratum": zero_variance,
            "Greenwood's variance is 0 in a stratum; adjusted Borkowf used": fell_back,
            "a stratum with one arm is left out": strata.any(~usable),
        },
    )


@method(
    "km-z",
    title="milestone",
    family=families.MILESTONES,
    validate=_attainable,
    chunked=True,
    unused=_unused,
    times={"point": "time"},
    adjusted=False,
    stratified=False,
)
def km_z(
    chunk: Chunk,
    *,
    time: Duration | None = None,
    variance: Variance | Literal["fallback"] = "greenwood",
    resamples: Resamples = 1000,
    extend: bool = False,
    margin: Annotated[float, Range(0, 1, open_low=True)] | None = None,
    horizon: float | None = None,
    hazard_ratio_margin: float | None = None,
    truth: Truth | None = None,
    confidence: float = 0.95,
) -> Results:
    """Z-test of the difference of the Kaplan-Meier curves at one time.

    z = (S1 − S0) / √(σ1² + σ0²). `resamples` is for the bootstrap variance; extend=true carries a curve
    forward past its follow-up. The margin is the survival that may be lost, and is added to S1 − S0.
    """
    at = _time_of_interest(chunk, time, horizon, False)
    margin = equivalent_margin(
        margin,
        hazard_ratio_margin,
        truth,
        lambda null: null.survival(0, at) - null.survival(1, at),
        _MARGIN,
        "survival lost",
    )
    return _difference_test(chunk, False, at, variance, "mh", resamples, extend, confidence, margin)


@method(
    "stratified-z",
    title="stratified milestone",
    phrases={"weights=iv": "inverse variance"},
    family=families.MILESTONES,
    chunked=True,
    variants=["", "weights=iv"],
    unused=_unused,
    times={"point": "time"},
    adjusted=False,
    stratified=True,
)
def stratified_z(
    chunk: Chunk,
    *,
    time: Duration | None = None,
    variance: Variance | Literal["fallback"] = "borkowf-adjusted",
    weights: Literal["mh", "iv"] = "mh",
    resamples: Resamples = 1000,
    extend: bool = False,
    horizon: float | None = None,
    confidence: float = 0.95,
) -> Results:
    """Stratified Z-test of the difference in survival at one time (Blanco et al. 2026).

    Strata get Mantel-Haenszel weights n0 n1 / (n0 + n1), or inverse-variance weights.
    variance=fallback is Greenwood's, or adjusted Borkowf in all strata if Greenwood's is 0 in one.
    """
    at = _time_of_interest(chunk, time, horizon, True)
    return _difference_test(chunk, True, at, variance, weights, resamples, extend, confidence)


@method(
    "cloglog",
    title="log-log milestone",
    family=families.MILESTONES,
    chunked=True,
    times={"point": "time"},
    adjusted=False,
    stratified=False,
)
def cloglog(
    chunk: Chunk,
    *,
    time: Duration | None = None,
    extend: bool = False,
    horizon: float | None = None,
    confidence: float = 0.95,
) -> Results:
    """Z-test of survival at one time on the log(−log S) scale (Klein et al. 2007).

    The estimate is log S1 / log S0, the ratio of the cumulative hazards, with Greenwood's variance.
    """
    at = _time_of_interest(chunk, time, horizon, False)
    (s0, var0), (s1, var1) = (survival_and_variance(chunk, arm, at, "greenwood", 0) for arm in (0, 1))
    effect = np.log(np.log(s1) / np.log(s0))
    se = np.sqrt(var0 / (s0 * np.log(s0)) ** 2 + var1 / (s1 * np.log(s1)) ** 2)
    return Results(
        z=-effect / se,
        estimand=Estimand(
            "cumulative hazard ratio",
            lambda truth: np.log(truth.survival(1, at)) / np.log(truth.survival(0, at)),
            ratio=True,
        ),
        **wald(effect, se, confidence, log=True),
        params=time_used("time", at, MIDDLE_TIME),
        undefined={
            "no events": chunk.no_events,
            f"time {PAST_FOLLOW_UP}": chunk.risk_table.past_follow_up(at) & (not extend),
            "an arm's curve is 0 or 1 at that time": var0 * var1 == 0,
        },
    )


@method(
    "km-variance",
    family=families.CURVES,
    chunked=True,
    role="estimator",
    variants=[],
    unused=_unused,
    times={"point": "time"},
    adjusted=False,
    stratified=False,
)
def km_variance(
    chunk: Chunk,
    *,
    arm: Literal["control", "treatment"] = "control",
    time: Duration | None = None,
    variance: Variance = "greenwood",
    resamples: Resamples = 1000,
    extend: bool = False,
    horizon: float | None = None,
    confidence: float = 0.95,
) -> Results:
    """One arm's Kaplan-Meier estimate at one time, with a chosen variance and a plain Wald interval."""
    at, index = _time_of_interest(chunk, time, horizon, False), int(arm == "treatment")
    if variance == "bootstrap":
        limit_resamples(chunk, resamples)
    s, spread = survival_and_variance(chunk, index, at, variance, resamples)
    return Results(
        estimand=Estimand("survival", lambda truth: truth.survival(index, at)),
        **wald(s, np.sqrt(spread), confidence),
        params=time_used("time", at, MIDDLE_TIME),
        undefined={
            f"time {PAST_FOLLOW_UP}": chunk.only_arm(index).risk_table.past_follow_up(at) & (not extend),
            "the variance has no patients to divide by": np.isnan(spread),
        },
    )
