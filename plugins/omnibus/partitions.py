"""The KONP test, which partitions the time axis around each pair of events."""

import math
from functools import lru_cache

import numpy as np

from bench import Chunk, Resamples, Results, Undefined, method
from bench.survival import (
    Array,
    RiskTable,
    StopAfter,
    families,
    leading_arms,
    limit_resamples,
    resampling_test,
)

from .imputed_permutations import FEWEST_EVENTS, ImputedPermutations
from .windows import Windows

_MOST_PAIRS = 10**10
"""The limit on events² × resamples, which take about ten seconds."""
_FEWEST_COUNTED = 100  # resamples; a table of all pairs of event times must fit in memory too


@method(
    "konp",
    title="KONP",
    quick="resamples=199:stop_after=10",
    cost=lambda resamples, **_: 80 * resamples / 1000,
    family=families.OMNIBUS,
    chunked=True,
    directional=False,
    adjusted=False,
    stratified=False,
)
def konp(chunk: Chunk, *, resamples: Resamples = 1000, stop_after: StopAfter = None) -> Results:
    """Omnibus test on partitions of the time axis, KONP (Gorfine, Schlesinger and Hsu 2020).

    Two events i and j mark a window that is centred on i and ends at j. The statistic is the mean, over
    all such pairs, of Pearson's chi-square for the arms' Kaplan-Meier estimates of the other patients inside
    and outside the window. In the permutations a patient who changes arm gets that arm's censoring.
    It says that the arms differ, and not which is better. The work grows with the square of the events, so
    it refuses a trial of more than 3,162 events with 1,000 resamples, or 10,000 with 100.
    """
    table = chunk.risk_table
    limit_resamples(chunk, resamples)
    _limit_pairs(table, resamples)
    enough = np.minimum(*map(table.total, table.events)) >= FEWEST_EVENTS
    # The statistic treats the arms alike, so they are ordered by their data and not by their labels.
    counts = np.array([table.events, table.censored], dtype=np.int64)
    counts = np.where(table.each(leading_arms(table)), counts[:, ::-1], counts)
    seeds, statistic = chunk.seeds("konp", resamples), np.full(len(chunk), np.nan)

    @lru_cache(maxsize=1)
    def prepared(trial: int) -> tuple[Array, Windows, ImputedPermutations]:
        own = counts[:, :, table.span(trial)].copy()
        return own, Windows(table.time[table.span(trial)], own), ImputedPermutations(own, seeds[trial])

    def resample(trial: int, block: slice) -> Array:
        (_, windows, permutations), values = prepared(trial), np.full(block.stop - block.start, np.nan)
        for index in range(len(values)):
            if (permuted := permutations.draw(block.start + index)) is None:
                break
            values[index] = windows.mean_chi_square(permuted)
        return values

    for trial in np.flatnonzero(enough).tolist():
        own, windows, _ = prepared(trial)
        statistic[trial] = windows.mean_chi_square(own)
    resampled = resampling_test(statistic, resample, resamples, stop_after)
    return Results(
        statistic=statistic,
        p_value=resampled.p,
        details=resampled.details,
        undefined={
            "no events": chunk.no_events,
            "each arm needs two events": ~enough,
            "too few permutations leave two events in each arm": np.isnan(resampled.p),
            "zero variance": ~(resampled.spread > 1e-9),
        },
    )


def _limit_pairs(table: RiskTable, resamples: int) -> None:
    """Events of one time and arm are taken together, so a time counts for two at most."""
    events = int(table.total(np.minimum(table.pooled_events, 2)).max())
    most = math.isqrt(_MOST_PAIRS // max(resamples, _FEWEST_COUNTED))
    if events > most:
        fewer = _MOST_PAIRS // events**2
        cure = f"use resamples={fewer} or fewer" if fewer >= _FEWEST_COUNTED else "use neyman or abc"
        limit = f"with {resamples:,} resamples it takes at most {most:,} events"
        raise Undefined(f"it compares all pairs of events, so {limit}; {cure}")
