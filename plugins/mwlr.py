"""The modestly weighted log-rank test."""

from typing import Annotated

import numpy as np

from bench import Chunk, Duration, Range, Results, method
from bench.survival import families, weighted_logrank


def _one_cap(s_star: float | None, t_star: float | None, **_: object) -> None:
    if s_star is not None and t_star is not None:
        raise ValueError("give s_star or t_star, not both.")


@method(
    "mwlr",
    ticked="",
    title="modestly weighted",
    family=families.LOGRANK,
    chunked=True,
    validate=_one_cap,
    unused=lambda t_star, **_: ["t_star" if t_star is None else "s_star"],
    adjusted=False,
    stratified="stratified",
)
def mwlr(
    chunk: Chunk,
    *,
    s_star: Annotated[float, Range(0, 1)] | None = None,
    t_star: Duration | None = None,
    stratified: bool = False,
) -> Results:
    """Modestly weighted log-rank test (Magirr and Burman 2019).

    w = 1 / max(S(t−), s_star), from the pooled Kaplan-Meier curve of the stratum. s_star is 0.5
    unless it is given, or S(t_star).
    """
    strata = chunk.strata(stratified)
    table = strata.parts.risk_table
    before = table.pooled_survival_before
    if t_star is None:
        s_star = 0.5 if s_star is None else s_star
        return weighted_logrank(strata, 1 / np.maximum(before, s_star), params={"s_star": s_star})
    floor = table.value_at(table.pooled_survival, t_star, 1.0)
    weight = 1 / np.maximum(before, table.each(floor))
    return weighted_logrank(strata, weight, params={"s_star": None if stratified else floor})
