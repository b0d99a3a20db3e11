"""Permutations in which a patient who changes arm gets that arm's censoring.

A trial is counts[outcome, arm, row], where the rows are its distinct times. Every time that is drawn is one
of those, so a permutation has the same form and needs no sorting.
"""

from typing import Any

import numpy as np

from bench import kernel
from bench.survival import Array, random_bits

EVENTS, CENSORED = 0, 1
FEWEST_EVENTS = 2

_POOLED: Any = np.int64(2)  # for a literal, numba would compile `_first_below` a second time
_MOST_ATTEMPTS = 10_000


class ImputedPermutations:
    """Those of one trial."""

    def __init__(self, counts: Array, seed: np.uint64) -> None:
        self._counts, self._seed, self._out = counts, seed, np.empty_like(counts)
        at_risk = counts.sum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1]
        self._n0, self._n1 = at_risk[:, 0].tolist()
        censoring = np.cumprod(1 - counts[CENSORED] / np.maximum(at_risk, 1), axis=1)
        # The mass that is left goes to the arm's last time, or if it has no censoring to the trial's.
        for arm in (0, 1):
            last = np.count_nonzero(at_risk[arm]) - 1 if counts[CENSORED, arm].any() else -1
            censoring[arm, last:] = 0
        survival = np.cumprod(1 - counts[EVENTS].sum(axis=0) / at_risk.sum(axis=0))
        self._laws = np.vstack([censoring, survival])

    def draw(self, resample: int) -> Array | None:
        """A permutation that leaves two events in each arm, if one is found. The next call overwrites it."""
        for attempt in range(resample * _MOST_ATTEMPTS, (resample + 1) * _MOST_ATTEMPTS):
            self._out.fill(0)
            fewer = _permute(self._counts, self._n0, self._n1, self._laws, self._seed, attempt, self._out)
            if fewer >= FEWEST_EVENTS:
                return self._out
        return None


@kernel
def _uniform(seed: np.uint64, position: int) -> float:
    return (np.int64(random_bits(seed, position) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def _first_below(laws: Array, law: int, level: float) -> int:
    """The first row at which a curve is below the level, or else the number of rows."""
    low, size = 0, laws.shape[1]
    while size > 1:  # a bisection without a branch to guess
        half = size // 2
        low += half if laws[law, low + half - 1] >= level else 0
        size -= half
    return low + (laws[law, low] >= level)


@kernel
def _permute(counts: Array, n0: int, n1: int, laws: Array, seed: np.uint64, attempt: int, out: Array) -> int:
    """Add a permutation to `out`, and return the events of the arm that has fewer.

    `laws` are each arm's curve of censoring, from which a mover gets C, and the pooled survival, from which a
    censored mover gets the later event time X.
    """
    remaining, places, position, events, events1 = n0 + n1, n1, 3 * (n0 + n1) * attempt, 0, 0
    for row in range(counts.shape[2]):
        for kind in range(4):
            outcome, arm = kind // 2, kind % 2
            for _ in range(counts[outcome, arm, row]):
                new_arm = int(_uniform(seed, position) * remaining < places)
                end, fails = row, outcome == EVENTS
                if new_arm != arm:
                    x = row
                    if outcome == CENSORED:
                        x = _first_below(laws, _POOLED, _uniform(seed, position + 1) * laws[_POOLED, row])
                    c = _first_below(laws, new_arm, _uniform(seed, position + 2))
                    end, fails = min(x, c), x <= c
                out[EVENTS if fails else CENSORED, new_arm, end] += 1
                events, events1 = events + fails, events1 + fails * new_arm
                remaining, places, position = remaining - 1, places - new_arm, position + 3
    return min(events1, events - events1)
