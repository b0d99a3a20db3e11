"""Restricted means from the Kaplan-Meier curves."""

import numpy as np

from bench import kernel
from bench.survival import Array, Pair, RiskTable


def kaplan_meier_means(table: RiskTable, start: float, tau: Array | float) -> list[Pair]:
    """Each arm's area from `start` to tau, and its variance Σ A(t)² d / (Y (Y − d)).

    A(t) is the part of the area that lies after t.
    """
    out, ends = np.empty((2, 2, len(table))), np.full(len(table), tau, dtype=float)
    rows = (table.offsets, table.row_after(tau), table.time, *table.survival, *table.greenwood)
    _sum_backwards(*rows, float(start), ends, out)
    return [(mean, variance) for mean, variance in out]


@kernel
def _sum_backwards(
    offsets: Array,
    stops: Array,
    time: Array,
    s0: Array,
    s1: Array,
    g0: Array,
    g1: Array,
    start: float,
    tau: Array,
    out: Array,
) -> None:
    for trial in range(len(tau)):
        area0 = area1 = variance0 = variance1 = 0.0
        end = until = tau[trial]
        for back in range(stops[trial] - offsets[trial]):
            row = np.uint64(stops[trial] - 1 - back)
            since = min(max(time[row], start), end)
            area0, area1 = area0 + s0[row] * (until - since), area1 + s1[row] * (until - since)
            variance0, variance1 = variance0 + area0 * area0 * g0[row], variance1 + area1 * area1 * g1[row]
            until = since
        out[0, 0, trial], out[0, 1, trial] = area0 + until - start, variance0
        out[1, 0, trial], out[1, 1, trial] = area1 + until - start, variance1
