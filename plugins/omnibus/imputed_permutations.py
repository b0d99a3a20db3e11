"""Permutations in which a patient who changes arm gets that arm's censoring.

A trial is counts[outcome, arm, row], where the rows are its distinct times. Every time that is drawn is one
of those, so a permutation has the same form and needs no sorting.
"""

import numpy as np

from bench import kernel
from bench.survival import Array, random_bits

EVENTS, CENSORED = 0, 1
FEWEST_EVENTS = 2

_POOLED = 2
_MOST_ATTEMPTS = 10_000


def laws_of(counts: Array) -> Array:
    """The curves from which times are drawn: each arm's censoring, and then the pooled survival."""
    at_risk = counts.sum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1]
    censoring = np.cumprod(1 - counts[CENSORED] / np.maximum(at_risk, 1), axis=1)
    for arm in (0, 1):  # the mass that is left goes to the arm's last time, or without censoring the trial's
        last = np.count_nonzero(at_risk[arm]) - 1 if counts[CENSORED, arm].any() else -1
        censoring[arm, last:] = 0
    survival = np.cumprod(1 - counts[EVENTS].sum(axis=0) / at_risk.sum(axis=0))
    return np.vstack([censoring, survival])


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
def permute(counts: Array, laws: Array, seed: np.uint64, out: Array) -> bool:
    """Fill `out` with a permutation that leaves two events in each arm, and return whether one was found."""
    patients, treated, position = counts.sum(), counts[:, 1].sum(), 0
    for _ in range(_MOST_ATTEMPTS):
        out.fill(0)
        remaining, places = patients, treated
        for row in range(counts.shape[2]):
            for kind in range(4):
                outcome, arm = kind // 2, kind % 2
                for _patient in range(counts[outcome, arm, row]):
                    new_arm = int(_uniform(seed, position) * remaining < places)
                    if new_arm == arm:
                        out[outcome, arm, row] += 1
                    else:
                        x = row
                        if outcome == CENSORED:
                            x = _first_below(laws, _POOLED, _uniform(seed, position + 1) * laws[_POOLED, row])
                        c = _first_below(laws, new_arm, _uniform(seed, position + 2))
                        out[EVENTS if x <= c else CENSORED, new_arm, min(x, c)] += 1
                    remaining, places, position = remaining - 1, places - new_arm, position + 3
        if min(out[EVENTS, 0].sum(), out[EVENTS, 1].sum()) >= FEWEST_EVENTS:
            return True
    return False
