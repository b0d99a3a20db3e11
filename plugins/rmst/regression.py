"""The difference in restricted means, adjusted for the covariates (Tian, Zhao and Wei 2014)."""

import numpy as np

from bench import Chunk
from bench.survival import Array, RiskTable, cross_products, invert, least_squares, predictor, ratio

_FEW = 10


def leans_on_few(table: RiskTable, tau: Array | float) -> Array:
    """Whether under 10 patients of an arm reach tau, and stand for at least twice their number."""
    before = np.maximum(table.row_from(tau) - 1, table.offsets[:-1])
    flags = np.zeros(len(table), dtype=bool)
    for arm in (0, 1):
        reaching = (table.at_risk[arm] - table.events[arm] - table.censored[arm])[before]
        flags |= (reaching < _FEW) & (table.patients[arm] * table.survival[arm][before] > 2 * reaching)
    return flags


def adjusted_difference(chunk: Chunk, covariates: Array, start: float, tau: Array | float) -> list[Array]:
    """Control's mean at the covariates' means, the difference, and its variance; NaN if there is no fit.

    y = min(T, tau) is regressed on x = (1, covariates, arm), among the patients whose y is complete. They
    have the weight 1 / G(y−), where G is the arm's Kaplan-Meier curve of censoring.
    """
    table, row, arms = chunk.risk_table, chunk.risk_rows, (chunk.arm == 0, chunk.arm == 1)
    early = np.arange(len(table.time)) < table.each(table.row_from(tau))
    incomplete = ~chunk.event & early[row]
    exposed = [table.at_risk[arm] - table.events[arm] for arm in (0, 1)]  # events precede censorings
    hazard = [ratio(table.censored[arm] * early, exposed[arm]) for arm in (0, 1)]
    g = np.where(arms[0], *(table.previous(table.cumprod(1 - each), 1.0)[row] for each in hazard))
    weight = ratio(~incomplete, g)

    x = np.vstack([np.ones(len(row)), covariates, chunk.arm])
    y = np.maximum(np.minimum(chunk.time, chunk.each(tau)) - start, 0)
    beta = least_squares(chunk, x, y, weight)

    # Var β = M⁻¹ (Σ K K′) M⁻¹. K is linear in x, so the arm's entry needs only x projected on M⁻¹.
    projected = predictor(chunk, x, invert(cross_products(chunk, x), chunk.lengths)[:, -1])
    s = weight * projected * (y - predictor(chunk, x, beta))
    k = s.copy()
    for member, own_exposed, own_hazard in zip(arms, exposed, hazard):
        later = table.following(table.sum_from(np.bincount(row, s * member, len(early))), 0.0)
        mean = ratio(later, own_exposed)
        before = table.previous(table.cumsum(mean * own_hazard), 0.0)
        k += member * (incomplete * (mean * (1 - own_hazard))[row] - before[row])
    fitted = invert(cross_products(chunk, x, weight), chunk.lengths)[:, -1, -1] > 0
    fitted &= chunk.total(~incomplete) > len(x)
    return [np.where(fitted, each, np.nan) for each in (beta[:, 0], beta[:, -1], chunk.total(k * k))]
