"""Weighted sums of the log-rank terms."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array

if TYPE_CHECKING:
    from ..chunk import Groups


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
