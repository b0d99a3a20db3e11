"""The covariate adjustment of the log-rank score (Ye, Shao and Yi 2024)."""

import numpy as np

from ..support.arrays import Array, Pair, ratio
from .chunk import Chunk
from .covariates import covariates_of, least_squares, predictor
from .partial_likelihood import fit_cox


def augmentation(chunk: Chunk, stratified: bool, theta: Array) -> Pair:
    """A, the part of the score at log hazard ratio θ that chance imbalance explains, and its variance B.

    In each arm, the patients' log-rank residuals O are regressed on the covariates X within strata. With b
    the sum of the two slopes, A = Σ (X − X̄)′b over the treated, and B = π (1 − π) Σ n b′Cb over the strata.
    """
    parts, covariates = chunk.strata(stratified).parts, covariates_of(chunk, stratified)
    trials, arm = covariates.trials, parts.arm.astype(float)
    risk = np.exp(trials.each(theta) * arm)
    outcome = (2 * arm - 1) * fit_cox(chunk, stratified, "breslow").residuals(parts, risk, arm)
    n0, n1 = parts.risk_table.patients
    compared = parts.each(n0 * n1 > 0)  # a stratum with one arm adds nothing
    b = np.zeros((len(chunk), len(covariates.x)))
    for member, size in (((1 - arm) * compared, n0), (arm * compared, n1)):
        centred = covariates.x.copy()
        for term in centred:
            term -= parts.each(ratio(parts.total(term * member), size))
        b += least_squares(trials, centred, outcome, member)
    explained = predictor(trials, covariates.x, b) * compared
    pi = trials.total(arm * compared) / trials.total(compared)
    spread = trials.total(explained**2 * parts.each(ratio(n0 + n1, n0 + n1 - 1)))
    return trials.total(explained * arm), pi * (1 - pi) * spread
