"""Restricted means from jackknife pseudo-observations (Andersen, Hansen and Klein 2004)."""

import numpy as np

from bench.survival import Array, Pair, RiskTable, ratio


def pseudo_observations(table: RiskTable, tau: Array | float) -> Pair:
    """n θ − (n − 1) θ(−i) for a patient with an event at each row, and for one censored there.

    θ is the area under the pooled curve. Leaving a patient out takes one from every risk set up to
    their time and changes no later factor of the curve, so all n areas come from running sums.
    """
    y, d, width = table.pooled_at_risk, table.pooled_events, table.step_width(tau)
    first = table.offsets[:-1]
    n, lead_in = table.each(y[first]), table.each(np.minimum(table.time[first], tau))
    area_from = table.sum_from(table.pooled_survival * width)
    theta = lead_in + table.each(area_from[first])
    # The area from a row on for a curve that stands at 1 there; the last row has no later factors.
    relative_area = np.where(table.pooled_survival > 0, ratio(area_from, table.pooled_survival), width)
    thinned = table.cumprod(1 - ratio(d, y - 1))
    area_before = lead_in + table.previous(table.cumsum(thinned * width), 0.0)
    after_event = table.previous(thinned, 1.0) * (1 - ratio(d - 1, y - 1))
    return (
        n * theta - (n - 1) * (area_before + after_event * relative_area),
        n * theta - (n - 1) * (area_before + thinned * relative_area),
    )


def pseudo_means(table: RiskTable, start: float, tau: Array | float) -> list[Pair]:
    """Each arm's mean pseudo-observation and its sandwich variance, as in a regression on the arm."""
    with_event, without = pseudo_observations(table, tau)
    if start:
        with_event, without = np.subtract((with_event, without), pseudo_observations(table, start))
    arms = []
    for events, censored, n in zip(table.events, table.censored, table.patients):
        mean = table.total(events * with_event + censored * without) / n
        centre = table.each(mean)
        squares = events * (with_event - centre) ** 2 + censored * (without - centre) ** 2
        arms.append((mean, table.total(squares) / n**2))
    return arms
