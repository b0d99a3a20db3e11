"""Weighted sums of the log-rank terms."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..result import Results
from .max_normal import max_normal_p
from .risk_table import RiskTable

if TYPE_CHECKING:
    from ..chunk import Chunk, Groups


def weighted_z(strata: "Groups", weight: Array | None = None) -> Array:
    """Σ w (E − O) / √(Σ w² V) over the rows of all strata, and NaN where the variance is 0."""
    table = strata.parts.risk_table
    excess, variance = table.logrank_terms
    if weight is not None:
        excess, variance = weight * excess, weight * weight * variance
    total_variance = strata.total(table.total(variance))
    return strata.total(table.total(excess)) / np.sqrt(np.where(total_variance > 0, total_variance, np.nan))


def weighted_z_jointly(strata: "Groups", weights: Sequence[Array]) -> tuple[Array, Array]:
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
    before = table.previous(table.pooled_survival, 1.0)
    return before**rho * (1 - before) ** gamma


def rank_results(chunk: "Chunk", z: Array, note: str = "", **params: object) -> Results:
    """The answer of any test whose z is a weighted log-rank statistic."""
    undefined = {"no events": chunk.no_events, "zero variance": np.isnan(z)}
    notes = {note: np.ones(len(chunk), dtype=bool)} if note else {}
    return Results(z=z, statistic=z * z, undefined=undefined, params=params, notes=notes)


def most_extreme(
    chunk: "Chunk", stratified: bool, weights: list[Array], alternative: str
) -> tuple[Array, dict[str, Any]]:
    """Which of several weighted log-rank statistics is the most extreme, and the `Results` fields for it."""
    z, correlation = weighted_z_jointly(chunk.strata(stratified), weights)
    winner, p = max_normal_p(z, correlation, alternative)
    best = z[np.arange(len(z)), winner]
    undefined = {"no events": chunk.no_events, "zero variance": np.isnan(p)}
    return winner, {"z": best, "statistic": np.abs(best), "p_value": p, "undefined": undefined}
