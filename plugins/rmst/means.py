"""Each arm's restricted mean and its variance, by any of the estimators, and pooled over the strata."""

from typing import Any, NamedTuple

import numpy as np

from bench import Chunk
from bench.survival import Array, Groups, covariates_of

from .pseudo import pseudo_means
from .regression import adjusted_difference, leans_on_few
from .spline import spline_means


class Means(NamedTuple):
    """`moments` are control's mean and its variance, and then treatment's. The rest goes into `Results`."""

    moments: tuple[Array, Array, Array, Array]
    params: dict[str, Any]
    undefined: dict[str, Array]
    notes: dict[str, Array]


def estimated_means(
    strata: Groups, share: Array, start: float, end: Array | float, estimator: str, df: int
) -> Means:
    table, tau = strata.parts.risk_table, strata.each(end)
    if estimator == "km":
        arms = [(arm.area, arm.area_variance) for arm in table.kaplan_meier_at(tau, start)]
    elif estimator == "pseudo":
        arms = pseudo_means(table, start, tau)
    else:
        arms = spline_means(strata.parts, start, tau, df)
    (mean0, var0), (mean1, var1) = (
        (strata.weighted(share, mean), strata.weighted(share**2, variance)) for mean, variance in arms
    )
    no_fit = f"an arm has no spline fit with df={df}: too few distinct events, or one at time 0"
    undefined = {no_fit: np.isnan(mean0 + mean1)} if estimator == "spline" else {}
    return Means((mean0, var0, mean1, var1), {}, undefined, {})


def adjusted_means(chunk: Chunk, stratified: bool, share: Array, start: float, end: Array | float) -> Means:
    """The regression gives the variance of the difference alone, so each arm gets half."""
    strata, covariates = chunk.strata(stratified), covariates_of(chunk, stratified)
    mean, difference, variance = adjusted_difference(strata.parts, covariates.x, start, strata.each(end))
    mean0, mean1 = strata.weighted(share, mean), strata.weighted(share, mean + difference)
    half = strata.weighted(share**2, variance) / 2
    few = strata.any((share > 0) & leans_on_few(strata.parts.risk_table, strata.each(end)))
    return Means(
        (mean0, half, mean1, half),
        covariates.params,
        covariates.undefined
        | {"too few patients have an event or reach tau to fit the covariates": np.isnan(mean1)},
        covariates.notes | {"so few patients reach tau that the standard error may be too low": few},
    )
