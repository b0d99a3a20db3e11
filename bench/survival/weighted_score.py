"""Weighted sums of the log-rank terms."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..data.result import Results
from ..support.arrays import Array, Pair
from .chunk import Chunk, Groups
from .max_normal import max_normal_p
from .nonparametric.risk_table import RiskTable


def _score(strata: Groups, weight: Array | None) -> Pair:
    """Σ w (E − O) and Σ w² V, with NaN for a variance of 0."""
    table = strata.parts.risk_table
    if weight is None:
        score, variance = map(strata.total, table.logrank_sums)
    else:
        excess, each = table.logrank_terms
        score, variance = (
            strata.total(table.total(weight * excess)),
            strata.total(table.total(weight * weight * each)),
        )
    return score, np.where(variance > 0, variance, np.nan)


def weighted_z(strata: Groups, weight: Array | None = None) -> Array:
    """Σ w (E − O) / √(Σ w² V) over the rows of all strata, and NaN where the variance is 0."""
    score, variance = _score(strata, weight)
    return score / np.sqrt(variance)


def weighted_z_jointly(strata: Groups, weights: Sequence[Array]) -> tuple[Array, Array]:
    """z[trial, k] for several weights, and their null correlation [trial, k, k]."""
    table = strata.parts.risk_table
    excess, variance = table.logrank_terms
    covariance = np.empty((len(strata), len(weights), len(weights)))
    for i, weight in enumerate(weights):
        scaled = weight * variance
        for j in range(i + 1):
            covariance[:, i, j] = covariance[:, j, i] = strata.total(table.total(scaled * weights[j]))
    diagonal = covariance.diagonal(axis1=1, axis2=2)
    sd = np.sqrt(np.where(diagonal > 0, diagonal, np.nan))
    scores = np.column_stack([strata.total(table.total(weight * excess)) for weight in weights])
    return scores / sd, covariance / sd[:, :, None] / sd[:, None, :]


def fleming_harrington_weight(table: RiskTable, rho: float, gamma: float) -> Array:
    """S(t−)^rho (1 − S(t−))^gamma at each row, from the pooled Kaplan-Meier curve."""
    before = table.pooled_survival_before
    return before**rho * (1 - before) ** gamma


def weighted_logrank(
    strata: Groups, weight: Array | None = None, *, increments: bool = True, **fields: Any
) -> Results:
    """The answer of a weighted log-rank test, with any further `fields` of `Results`.

    Its information is Σ w² V. Give `increments=False` for a weight that depends on the censoring: it
    changes from one interim look to the next, so the score's increments are not independent.
    """
    score, variance = _score(strata, weight)
    z = score / np.sqrt(variance)
    return Results(
        z=z,
        statistic=z * z,
        information=variance if increments else None,
        undefined={"no events": ~strata.any(~strata.parts.no_events), "zero variance": np.isnan(z)},
        **fields,
    )


def most_extreme(
    chunk: Chunk, stratified: bool, weights: list[Array], alternative: str
) -> tuple[Array, dict[str, Any]]:
    """Which of several weighted log-rank statistics is the most extreme, and the `Results` fields for it."""
    z, correlation = weighted_z_jointly(chunk.strata(stratified), weights)
    winner, p = max_normal_p(z, correlation, alternative)
    best = z[np.arange(len(z)), winner]
    undefined = {"no events": chunk.no_events, "zero variance": np.isnan(p)}
    return winner, {"z": best, "statistic": np.abs(best), "p_value": p, "undefined": undefined}
