"""The log-rank test."""

import numpy as np

from bench import Chunk, Results, Truth, method
from bench.survival import (
    HazardRatioMargin,
    augmentation,
    covariates_of,
    critical_value,
    equivalent_margin,
    families,
    fit_cox,
    hazard_ratio,
    margin_used,
    require_covariates,
    weighted_logrank,
)

_EXPLAINED = "the covariates leave no variance"


@method(
    "logrank",
    ticked="",
    title="log-rank",
    family=families.LOGRANK,
    known_as={"Mantel-Cox": ""},
    chunked=True,
    variants=["", "stratified=true"],
    variants_with={
        "covariates": ["adjusted=true", "adjusted=true:stratified=true"],
        "endpoints": ["endpoint={endpoint}"],
    },
    tests_hazard_ratio=True,
    headline=True,
    adjusted="adjusted",
    stratified="stratified",
)
def logrank(
    chunk: Chunk,
    *,
    stratified: bool = False,
    adjusted: bool = False,
    margin: HazardRatioMargin = None,
    hazard_ratio_margin: float | None = None,
    truth: Truth | None = None,
    confidence: float = 0.95,
) -> Results:
    """Log-rank test (Mantel 1966).

    z = Σ (E − O) / √(Σ V) in the treatment arm, with the hypergeometric variance V, which allows for
    ties. The statistic is the chi-square, z². adjusted=true removes what chance imbalance of the
    covariates explains (Ye, Shao and Yi 2024). With a margin, it is the Cox score test at that hazard ratio.
    """
    if adjusted:
        require_covariates(chunk, truth)
    margin = equivalent_margin(margin, hazard_ratio_margin, truth, lambda null: null.cox_limit(stratified))
    if margin is not None:
        return _against_margin(chunk, stratified, adjusted, margin, truth, confidence)
    return _adjusted(chunk, stratified) if adjusted else weighted_logrank(chunk.strata(stratified))


def _adjusted(chunk: Chunk, stratified: bool) -> Results:
    """z = (Σ (E − O) + A) / √(Σ V − B). A changes between looks, so the increments are not independent."""
    strata, covariates = chunk.strata(stratified), covariates_of(chunk, stratified)
    excess, variance = map(strata.total, strata.parts.risk_table.logrank_sums)
    a, b = augmentation(chunk, stratified, np.zeros(len(chunk)))
    z = (excess + a) / np.sqrt(variance - b)
    return Results(
        z=z,
        statistic=z * z,
        params=covariates.params,
        notes=covariates.notes,
        undefined={
            "no events": chunk.no_events,
            "zero variance": variance == 0,
            **covariates.undefined,
            _EXPLAINED: ~(variance > b),
        },
    )


def _against_margin(
    chunk: Chunk, stratified: bool, adjusted: bool, margin: float, truth: Truth | None, confidence: float
) -> Results:
    """z = −(U − A) / √(I − B) at the margin, with Efron's ties. The interval inverts this test."""
    fit, theta = fit_cox(chunk, stratified), np.full(len(chunk), np.log(margin))
    score, information = map(fit.total, fit.terms(theta))
    covariates = covariates_of(chunk, stratified) if adjusted else None
    a, b = augmentation(chunk, stratified, theta) if adjusted else np.zeros((2, len(chunk)))
    z, critical = -(score - a) / np.sqrt(information - b), critical_value(confidence)
    low, estimate, high = (np.exp(fit.root(a, b, each)) for each in (critical, 0, -critical))
    return Results(
        z=z,
        statistic=z * z,
        estimand=hazard_ratio(stratified, marginal=adjusted or bool(truth and chunk.covariates)),
        estimate=estimate,
        ci_low=low,
        ci_high=high,
        information=None if adjusted else information,
        params=margin_used(margin) | (covariates.params if covariates else {}),
        notes=covariates.notes if covariates else {},
        undefined={
            "no events": chunk.no_events,
            "zero variance": information == 0,
            **(covariates.undefined if covariates else {}),
            _EXPLAINED: ~(information > b),
        },
    )
