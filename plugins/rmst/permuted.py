"""The areas under Kaplan-Meier and their variances, under permutations of the arms."""

from collections.abc import Callable

import numpy as np

from bench import kernel
from bench.survival import FIRST_ROW, Array, Groups, move_to


def permuted_means(
    strata: Groups, share: Array, start: float, end: Array | float
) -> Callable[[int, Array], Array]:
    """A function from a stratum and a block of permutations to its part of `Means.moments`."""
    table, tau = strata.parts.risk_table, np.full(len(share), strata.each(end))
    y, d, treated, stops = table.pooled_at_risk, table.pooled_events, table.patients[1], table.row_after(tau)

    def moments(part: int, arms: Array) -> Array:
        rows = slice(table.offsets[part], stops[part])
        return _moments(
            arms, table.time[rows], y[rows], d[rows], treated[part], start, tau[part], share[part]
        )

    return moments


@kernel
def _moments(
    arms: Array, time: Array, y: Array, d: Array, treated: float, start: float, tau: float, share: float
) -> Array:
    """Each arm's area from start to tau, and its variance Σ A(t)² g, where g = d / (Y (Y − d)).

    A(t) is the area from t on, so it grows with every later step. Running sums of g and of A g then give
    that of A² g. An arm whose follow-up ends is carried forward.
    """
    lanes, previous, since = arms.shape[1], FIRST_ROW, start
    y1, d1, out = np.empty(lanes), np.empty(lanes), np.zeros((4, lanes))
    lost, sum_g, sum_ag = np.zeros((2, lanes)), np.zeros((2, lanes)), np.zeros((2, lanes))  # lost is 1 − S
    for lane in range(lanes):
        y1[lane] = treated
    for row in range(len(time) + 1):
        if row < len(time) and d[row] == 0:
            continue
        until = min(max(time[row], start), tau) if row < len(time) else tau
        for arm in range(2):
            for lane in range(lanes):
                area = share * (1 - lost[arm, lane]) * (until - since)
                out[2 * arm, lane] += area
                out[2 * arm + 1, lane] += area * (2 * sum_ag[arm, lane] + area * sum_g[arm, lane])
                sum_ag[arm, lane] += area * sum_g[arm, lane]
        if row == len(time):
            break
        move_to(row, previous, arms, y, d, y1, d1)
        previous, since = row, until
        for arm in range(2):
            sign, all_y, all_d = (1.0, 0.0, 0.0) if arm else (-1.0, y[row], d[row])
            for lane in range(lanes):
                at_risk, events = all_y + sign * y1[lane], all_d + sign * d1[lane]
                g = events / max(at_risk * (at_risk - events), 1.0)
                hazard = g * (at_risk - events) if at_risk > events else min(events, 1.0)
                lost[arm, lane] += (1 - lost[arm, lane]) * hazard
                sum_g[arm, lane] += g
    return out
