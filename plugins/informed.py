"""A yardstick: the weighted log-rank test that knows the true hazard ratio."""

import numpy as np

from bench import Alternative, Chunk, NotApplicable, Results, Truth, method
from bench.survival import families, weighted_logrank

_LARGEST = 20.0
"""The weight where one arm has no hazard at all."""


@method(
    "informed",
    title="informed log-rank",
    chunked=True,
    role="yardstick",
    variants=[],
    variants_with={"truth": [""]},
    family=families.LOGRANK,
    adjusted=False,
    stratified=True,
)
def informed(chunk: Chunk, *, truth: Truth, alternative: Alternative) -> Results:
    """Log-rank test weighted by the true benefit, as a yardstick for simulations (Schoenfeld 1981).

    w = max(0, −log HR(t)) of the true curves, so it looks only where treatment lowers the hazard, and
    no real trial can use it. With strata it is stratified, and each stratum has its own weights.
    One-sided for harm, w = max(0, log HR(t)).
    """
    if truth.effect == "null":
        raise NotApplicable("weights by the true effect, and this scenario has none")
    strata = chunk.strata(len(truth.strata) > 1)
    parts, table = strata.parts, strata.parts.risk_table
    first = parts.offsets[:-1]
    stratum = table.each(np.zeros(len(first)) if parts.stratum is None else parts.stratum[first])
    log_ratio = np.zeros(len(table.time))
    for index, own in enumerate(truth.strata):
        rows = (stratum == index) & (table.pooled_events > 0)
        time = np.nextafter(table.time[rows], 0)  # an event at a break belongs to the piece before it
        log_ratio[rows] = np.nan_to_num(np.log(own.hazard(1, time) / own.hazard(0, time)))
    weight = np.clip(log_ratio if alternative == "harm" else -log_ratio, 0, _LARGEST)
    return weighted_logrank(strata, np.where(weight > 1e-9, weight, 0.0))
