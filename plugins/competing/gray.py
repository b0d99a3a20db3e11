"""Gray's test."""

import numpy as np

from bench import Chunk, Results, method
from bench.survival import CompetingTable, Pair, competing_table, ratio

from .common import OF_INCIDENCE, competing_notes


@method(
    "gray",
    title="Gray's test",
    variants_with={"competing": ["", "stratified=true"]},
    adjusted=False,
    stratified="stratified",
    **OF_INCIDENCE,
)
def gray(chunk: Chunk, *, stratified: bool = False) -> Results:
    """Gray's (1988) test of equal cumulative incidence, where other events compete.

    It is a log-rank test in which those who had a competing event stay in the risk set. z > 0 means less of
    the event of interest under treatment, for whatever reason. The statistic is the chi-square, z².
    """
    strata = chunk.strata(stratified)
    score, variance = map(strata.total, _score_and_variance(competing_table(strata.parts)))
    z = score / np.sqrt(variance)
    return Results(
        z=z,
        statistic=z**2,
        information=variance,
        undefined={"no events": chunk.no_events, "zero variance": ~(variance > 1e-12)},
        notes=competing_notes(chunk),
    )


def _score_and_variance(table: CompetingTable) -> Pair:
    """U and V with ρ = 0. h is an arm's size as censoring has left it, and R its modified risk set."""
    m = table.of_interest[0] + table.of_interest[1]
    h0, h1 = h = [ratio(y, before) for y, before in zip(table.at_risk, table.survival_before)]
    r0, r1 = (h[arm] * (1 - table.incidence[arm] + table.steps[arm]) for arm in (0, 1))
    score = table.total((table.of_interest[0] * r1 - table.of_interest[1] * r0) / (r0 + r1))

    both = h0 + h1
    step, a = m / both, h0 * h1 / both
    free = 1 - table.cumsum(step)  # of the event of interest, if the arms share one incidence
    free[np.abs(free) < 1e-12] = 0
    c = table.following(table.sum_from(ratio(a * step, table.previous(free, 1.0))), 0.0)
    variance = np.zeros(len(table))
    for arm in (0, 1):
        y, e, inverse = table.at_risk[arm], table.competing[arm], ratio(np.ones(1), h[arm])
        qc = ratio(free, table.survival[arm]) * c
        ties = 1 - ratio(np.maximum(m - 1, 0), both * table.survival_before[arm] - 1)
        competing_ties = 1 - (e - 1) / np.maximum(y - 1, 1)
        variance += table.total(
            inverse * ((a + c - qc) ** 2 * step * ties + qc**2 * e * inverse * competing_ties)
        )
    return score, variance
