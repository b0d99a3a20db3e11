"""The robust modestly weighted log-rank test."""

from typing import Annotated

import numpy as np

from bench import Alternative, Chunk, Range, Results, method
from bench.survival import families, most_extreme


@method(
    "rmw",
    title="robust modestly weighted",
    family=families.COMBINED,
    chunked=True,
    adjusted=False,
    stratified="stratified",
)
def rmw(
    chunk: Chunk,
    *,
    s_star: Annotated[float, Range(0, 1)] = 0.5,
    stratified: bool = False,
    alternative: Alternative,
) -> Results:
    """Robust modestly weighted log-rank test (Magirr and Öhrn 2024).

    z is the more extreme of the log-rank statistic and the one weighted by 1 / max(S(t−), s_star), and p
    the tail of that maximum under their bivariate normal law.
    """
    before = chunk.strata(stratified).parts.risk_table.pooled_survival_before
    weights = [np.ones(len(before)), 1 / np.maximum(before, s_star)]
    winner, fields = most_extreme(chunk, stratified, weights, alternative)
    notes = {"log-rank is the more extreme": winner == 0, "mwlr is the more extreme": winner == 1}
    return Results(**fields, notes=notes)
