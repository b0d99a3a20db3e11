"""Random reassignments of the arms, dealt straight into the risk table."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, Pair
from ..jit import kernel
from ..streams import random_bits
from .risk_table import RiskTable

BLOCK = 40
"""Resamples handled side by side: enough for vector instructions, few enough for the cache."""

SLACK = 1e-10
"""Resampled statistics within this relative distance of the observed one count as equal to it."""


def leading_arm(table: RiskTable, trial: int) -> int:
    """An arm picked by its data, not its label. Resampling that starts there survives an arm swap."""
    span = table.span(trial)
    for control, treated in (table.at_risk, table.events):
        differences = np.flatnonzero(control[span] != treated[span])
        if len(differences):
            return int(treated[span][differences[0]] > control[span][differences[0]])
    return 0


@kernel
def _deal(
    at_risk: Array,
    events: Array,
    treated: float,
    lead: int,
    seed: np.uint64,
    drawn: int,
    y1: Array,
    d1: Array,
) -> None:
    """Go through the patients in time order; each joins an arm in proportion to its places left."""
    lanes = y1.shape[1]
    places, taken = np.empty(lanes), np.empty(lanes)
    for lane in range(lanes):
        places[lane] = treated
    for row in range(len(at_risk)):
        remaining = at_risk[row]
        after = at_risk[row + 1] if row + 1 < len(at_risk) else 0.0
        at_risk_row, events_row = y1[row], d1[row]
        for lane in range(lanes):
            at_risk_row[lane], events_row[lane] = places[lane], 0.0
        while remaining > after:
            is_event = 1.0 if at_risk[row] - remaining < events[row] else 0.0
            # The draws are mirrored when control leads.
            scale, shift = (2.0**-31 * remaining, 0.0) if lead else (-(2.0**-31) * remaining, remaining)
            for lane in range(lanes):
                taken[lane] = np.int32(random_bits(seed, drawn + lane) >> np.uint64(33))
            for lane in range(lanes):
                joins = 1.0 if shift + (taken[lane] + 0.5) * scale < places[lane] else 0.0
                places[lane] -= joins
                events_row[lane] += joins * is_event
            drawn += lanes
            remaining -= 1.0


def permutations(table: RiskTable, trial: int, seed: np.uint64, resamples: int) -> Iterator[Pair]:
    """Yield the treatment arm's numbers at risk and events, each [row, resample], block by block.

    The arrays are reused from one block to the next. They depend on the risk table alone, so not on
    the order of the patients.
    """
    span, lead = table.span(trial), leading_arm(table, trial)
    at_risk, events = table.pooled_at_risk[span], table.pooled_events[span]
    block = np.empty((2, len(at_risk), BLOCK))
    for done in range(0, resamples, BLOCK):
        if resamples - done < BLOCK:
            block = np.empty((2, len(at_risk), resamples - done))
        _deal(
            at_risk, events, table.patients[1][trial], lead, seed, done * int(at_risk[0]), block[0], block[1]
        )
        yield block[0], block[1]


def resampling_p(observed: float, resampled: Array, alternative: str) -> float:
    """(1 + k) / (1 + B), with k the resampled statistics at least as extreme as the observed one."""
    if alternative == "two-sided":
        observed, resampled = abs(observed), np.abs(resampled)
    elif alternative == "harm":
        observed, resampled = -observed, -resampled
    slack = SLACK * max(abs(observed), float(np.abs(resampled).max()))
    return (1 + int(np.count_nonzero(resampled >= observed - slack))) / (1 + len(resampled))
