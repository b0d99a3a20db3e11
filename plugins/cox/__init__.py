"""The Cox model: the hazard ratio of the arms, alone or given the covariates."""

from typing import Literal

import numpy as np

from bench import Chunk, Estimand, Results, Truth, method
from bench.survival import (
    MONOTONE,
    HazardRatioMargin,
    covariates_of,
    equivalent_margin,
    families,
    fit_cox,
    hazard_ratio,
    margin_used,
    require_covariates,
    wald,
)

from .regression import fit_regression


@method(
    "cox",
    title="Cox model",
    family=families.HAZARDS,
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
def cox(
    chunk: Chunk,
    *,
    stratified: bool = False,
    ties: Literal["efron", "breslow"] = "efron",
    adjusted: bool = False,
    variance: Literal["model", "robust"] = "model",
    margin: HazardRatioMargin = None,
    hazard_ratio_margin: float | None = None,
    truth: Truth | None = None,
    confidence: float = 0.95,
) -> Results:
    """Hazard ratio from the Cox (1972) model, with a Wald test.

    Efron's rule for ties is the default of R, and Breslow's that of SAS and Stata. adjusted=true adds the
    covariates, and so estimates the conditional hazard ratio: that of patients who share their values.
    variance=robust is the sandwich of Lin and Wei (1989). With a margin, z = (log margin − β) / se.
    """
    margin = equivalent_margin(
        margin, hazard_ratio_margin, truth, lambda null: null.with_ties(ties).cox_limit(stratified, adjusted)
    )
    params, notes, undefined = margin_used(margin), {}, {"no events": chunk.no_events}
    if adjusted:
        require_covariates(chunk, truth)
        fit, covariates = fit_regression(chunk, stratified, ties), covariates_of(chunk, stratified)
        beta, se = fit.beta[:, -1], fit.robust_se(chunk, stratified, ties) if variance == "robust" else fit.se
        params, notes = params | covariates.params, covariates.notes | fit.notes
        undefined |= covariates.undefined | fit.undefined
        estimand = Estimand(
            "conditional hazard ratio", lambda truth: truth.conditional_hazard_ratio(stratified), ratio=True
        )
    else:
        alone = fit_cox(chunk, stratified, ties)
        beta, se = alone.beta, alone.total(alone.terms(alone.beta)[1]) ** -0.5
        if variance == "robust":
            parts = chunk.strata(stratified).parts
            residuals = alone.residuals(parts, np.exp(chunk.each(beta) * parts.arm), parts.arm)
            se = se**2 * np.sqrt(chunk.total(residuals**2))
        undefined[MONOTONE] = alone.monotone
        estimand = hazard_ratio(stratified, marginal=bool(truth and chunk.covariates))
    return Results(
        z=(-beta if margin is None else np.log(margin) - beta) / se,
        estimand=estimand,
        **wald(beta, se, confidence, log=True),
        information=se**-2,
        params=params,
        notes=notes,
        undefined=undefined | {"zero variance": ~(se > 1e-8)},
    )
