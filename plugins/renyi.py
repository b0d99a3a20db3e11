"""The supremum form of the log-rank test."""

import numpy as np

from bench import Alternative, Chunk, Results, method
from bench.survival import SLACK, Array, families, normal_p

_ODD = np.arange(1, 12, 2)[:, None]  # six terms of either series are exact to rounding on its side of 1


def _two_sided_p(q: Array) -> Array:
    """P(sup |B| > q) for Brownian motion on [0, 1]."""
    sign = (-1) ** (_ODD // 2)
    reflected = 2 * sum(sign * normal_p(_ODD * q, "two-sided"))
    inside = 4 / np.pi * sum(sign / _ODD * np.exp(-((np.pi * _ODD / q) ** 2) / 8))
    return np.where(q > 1, reflected, 1 - inside)


@method(
    "renyi",
    title="Renyi test",
    family=families.COMBINED,
    known_as={"Supremum log-rank": ""},
    chunked=True,
    adjusted=False,
    stratified=False,
)
def renyi(chunk: Chunk, *, alternative: Alternative) -> Results:
    """Renyi test: the largest running log-rank score (Gill 1980).

    z is the most extreme value of Σ (E − O) up to any time, over the final √(Σ V). It is referred to the
    supremum of Brownian motion on [0, 1], so p is not the normal tail of z.
    """
    table = chunk.risk_table
    excess, variance = table.logrank_terms
    running = table.cumsum(excess) / table.each(np.sqrt(table.total(variance)))
    oriented = {"two-sided": np.abs(running), "benefit": running, "harm": -running}[alternative]
    q = np.maximum(table.largest(oriented), 0)
    rows = np.arange(len(running))
    peak = table.smallest(np.where(oriented >= table.each(q) - SLACK, rows, len(rows)))
    reached = (peak < len(rows)) & (q > SLACK)  # else the supremum is the 0 that the score starts from
    return Results(
        z=np.where(reached, np.take(running, peak, mode="clip"), 0.0),
        statistic=q,
        # One-sided, the reflection principle doubles the normal tail.
        p_value=_two_sided_p(q) if alternative == "two-sided" else normal_p(q, "two-sided"),
        details={"time": np.where(reached, np.take(table.time, peak, mode="clip"), 0.0)},
        undefined={"no events": chunk.no_events, "zero variance": table.total(variance) == 0},
    )
