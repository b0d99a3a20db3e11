"""The marginal hazard ratio, estimated with the help of the covariates."""

import numpy as np

from bench import Chunk, Results, Truth, method
from bench.survival import (
    MONOTONE,
    HazardRatioMargin,
    augmentation,
    covariates_of,
    equivalent_margin,
    families,
    fit_cox,
    hazard_ratio,
    margin_used,
    require_covariates,
    wald,
)


@method(
    "marginal-hr",
    title="marginal hazard ratio",
    family=families.HAZARDS,
    chunked=True,
    variants=[],
    variants_with={"covariates": [""]},
    tests_hazard_ratio=True,
    adjusted=True,
    stratified="stratified",
)
def marginal_hr(
    chunk: Chunk,
    *,
    stratified: bool = False,
    margin: HazardRatioMargin = None,
    hazard_ratio_margin: float | None = None,
    truth: Truth | None = None,
    confidence: float = 0.95,
) -> Results:
    """Marginal hazard ratio, adjusted for the covariates (Ye, Shao and Yi 2024).

    It estimates what the Cox model with the arm alone does, and more precisely. With U and J that model's
    score and information under Breslow's ties, θ solves U(θ) = A, and se = √(J − B) / J. A is the part of
    the score that chance imbalance explains and B its variance; they and J are taken at Cox's estimate.
    """
    require_covariates(chunk, truth)
    margin = equivalent_margin(
        margin, hazard_ratio_margin, truth, lambda null: null.with_ties("breslow").cox_limit(stratified)
    )
    fit, covariates = fit_cox(chunk, stratified, "breslow"), covariates_of(chunk, stratified)
    a, b = augmentation(chunk, stratified, fit.beta)
    theta, j = fit.root(a), fit.total(fit.terms(fit.beta)[1])
    se = np.sqrt(j - b) / j
    return Results(
        z=(np.log(margin or 1) - theta) / se,
        estimand=hazard_ratio(stratified, marginal=True),
        **wald(theta, se, confidence, log=True),
        params=margin_used(margin) | covariates.params,
        notes=covariates.notes,
        undefined={
            "no events": chunk.no_events,
            MONOTONE: fit.monotone,
            **covariates.undefined,
            "the covariates leave no variance": ~(j > b),
            "the adjusted score has no root": np.isnan(theta),
        },
    )
