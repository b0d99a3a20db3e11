"""Restricted means from the Kaplan-Meier curves."""

import numpy as np

from bench import kernel
from bench.survival import Array, Pair, RiskTable


def kaplan_meier_means(table: RiskTable, start: float, tau: Array | float) -> list[Pair]:
    """Each arm's area from `start` to tau, and its variance Σ A(t)² d / (Y (Y − d)).

    A(t) is the part of the area that lies after t.
    """
    out, ends = np.empty((2, 2, len(table))), np.full(len(table), tau, dtype=float)
    for arm in (0, 1):
        curve = (table.time, table.survival[arm], table.greenwood[arm])
        _sum_backwards(table.offsets, table.row_after(tau), *curve, float(start), ends, *out[arm])
    return [(mean, variance) for mean, variance in out]


@kernel
def _sum_backwards(
    offsets: Array,
    stops: Array,
    time: Array,
    survival: Array,
    greenwood: Array,
    start: float,
    tau: Array,
    means: Array,
    variances: Array,
) -> None:
    for trial in range(len(tau)):
        span = slice(offsets[trial], stops[trial])
        t, s, g = time[span], survival[span], greenwood[span]
        area, variance, until = 0.0, 0.0, tau[trial]
        for back in range(len(t)):
            row = np.uint64(len(t) - 1 - back)
            since = min(max(t[row], start), tau[trial])
            area += s[row] * (until - since)
            variance += area * area * g[row]
            until = since
        means[trial], variances[trial] = area + until - start, variance
