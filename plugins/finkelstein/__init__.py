"""Generalised log-rank and Wilcoxon tests for interval-censored data (Fay and Shaw 2010).

A patient's score is [G(L) − G(R)] / [S(L) − S(R)], where S is the pooled Turnbull estimate and G is the
derivative of S in the treatment effect of a model. Early events score high.
"""

from typing import Literal

import numpy as np

from bench import Chunk, Results, method
from bench.survival import Array, Turnbull, families

from .information import efficient_information

Inference = Literal["permutation", "score"]


def _derivative(fit: Turnbull, model: str) -> Array:
    s, hazard = fit.survival, np.where(fit.survival > 0, fit.pooled.hazard, 0.0)
    if model == "proportional odds":
        return -s * (1 - s)
    # −log S for proportional hazards; the Nelson-Aalen sum for Sun's logistic hazards
    return -s * fit.cumsum(hazard if model == "proportional hazards" else -np.expm1(-hazard))


def _score_test(chunk: Chunk, model: str, inference: str, stratified: bool) -> Results:
    strata = chunk.strata(stratified)
    parts, fit = strata.parts, strata.parts.turnbull
    (s_left, s_right), (g_left, g_right) = (
        fit.at_ends(fit.survival, 1.0),
        fit.at_ends(_derivative(fit, model), 0.0),
    )
    score = (g_left - g_right) / (s_left - s_right)
    n, n1 = parts.lengths, parts.total(parts.arm)
    centred = score - parts.each(parts.total(score) / n)
    statistic = strata.total(parts.total(centred * parts.arm))
    if inference == "permutation":
        variance = parts.total(centred**2) * n1 * (n - n1) / (n * np.maximum(n - 1, 1))
    else:
        spans = [(fit.span(index), parts.span(index)) for index in range(len(parts))]
        variance = np.array(
            [
                efficient_information(
                    model,
                    fit.survival[rows],
                    fit.first[own] - rows.start,
                    fit.stop[own] - rows.start,
                    parts.arm[own],
                )
                for rows, own in spans
            ]
        )
    variance = strata.total(variance * (n1 > 0) * (n1 < n))
    return Results(
        z=-statistic / np.sqrt(variance),
        statistic=statistic,
        information=variance,
        undefined={
            "no events": chunk.no_events,
            "the Turnbull estimate did not converge": strata.any(~fit.converged),
            "zero variance": ~(variance > 1e-12),
        },
    )


@method(
    "finkelstein",
    title="Finkelstein's test",
    family=families.INTERVALS,
    chunked=True,
    intervals=True,
    adjusted=False,
    stratified="stratified",
)
def finkelstein(chunk: Chunk, *, inference: Inference = "permutation", stratified: bool = False) -> Results:
    """Log-rank test for interval-censored data (Finkelstein 1986).

    Scores are [S(L) log S(L) − S(R) log S(R)] / [S(L) − S(R)]. The statistic is their sum in the
    treatment arm, with its permutation variance or the model's observed information.
    """
    return _score_test(chunk, "proportional hazards", inference, stratified)


@method(
    "sun",
    title="Sun's test",
    family=families.INTERVALS,
    chunked=True,
    intervals=True,
    adjusted=False,
    stratified="stratified",
)
def sun(chunk: Chunk, *, inference: Inference = "permutation", stratified: bool = False) -> Results:
    """Log-rank test for interval-censored data, with Nelson-Aalen scores (Sun 1996).

    As finkelstein, with minus the Nelson-Aalen sum in the place of log S.
    """
    return _score_test(chunk, "logistic hazards", inference, stratified)


@method(
    "ic-wilcoxon",
    title="interval Wilcoxon",
    family=families.INTERVALS,
    chunked=True,
    intervals=True,
    adjusted=False,
    stratified="stratified",
)
def ic_wilcoxon(chunk: Chunk, *, inference: Inference = "permutation", stratified: bool = False) -> Results:
    """Wilcoxon test for interval-censored data (Peto and Peto 1972): scores S(L) + S(R) − 1."""
    return _score_test(chunk, "proportional odds", inference, stratified)
