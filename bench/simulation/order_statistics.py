"""The date of a trial's k-th event, found by counting, which vectorises, instead of by moving values about.

Dates are held as the bits of their floats: those of non-negative numbers are in the same order.
"""

import numpy as np

from ..support.arrays import Array
from ..support.kernels import kernel

_NEVER = int(np.float64(np.inf).view(np.int64))
_GUESSES = 8


@kernel
def _latest_by(dates: Array, limit: int) -> int:
    latest = 0
    for index in range(len(dates)):
        latest = max(latest, dates[index] if dates[index] <= limit else 0)
    return latest


@kernel
def _kth(dates: Array, k: int, guess: float) -> float:
    """The guess decides how long it takes, and not the answer."""
    low, high, below, above, step = -1, _NEVER, 0, len(dates), 0  # below < k ≤ above dates lie by low, high
    while above > k and high - low > 1:
        tried, step = int(np.float64(guess).view(np.int64)), step + 1
        if step > _GUESSES and step % 2:  # it is probably a tie, and then the latest date in the bracket
            high = _latest_by(dates, high)
            tried = high - 1
        elif step > _GUESSES or not low < tried < high:
            tried = low + (high - low) // 2
        count = 0
        for index in range(len(dates)):
            count += dates[index] <= tried
        if count < k:
            low, below = tried, count
        else:
            high, above = tried, count
        start, end = np.int64(max(low, 0)).view(np.float64), np.int64(high).view(np.float64)
        if high == _NEVER:
            guess = start * (1 + 3 * (k + 1 - below) / k)
        else:
            guess = start + (end - start) * (k - below) / (above - below)
    return np.int64(_latest_by(dates, high)).view(np.float64)


@kernel
def _fill(entry: Array, time: Array, event: Array, counts: Array, reached: Array, dates: Array) -> None:
    for trial in range(len(entry)):
        for patient in range(len(dates)):
            date = np.float64(entry[trial, patient] + time[trial, patient]).view(np.int64)
            dates[patient] = date if event[trial, patient] else _NEVER
        for look in range(len(counts)):
            guess = reached[look, trial - 1] if trial else np.inf
            guess = guess if guess < np.inf else entry[trial, 0] + time[trial, 0]
            reached[look, trial] = _kth(dates, counts[look], guess)


def dates_of_events(entry: Array, time: Array, event: Array, counts: set[int]) -> dict[int, Array]:
    """When each trial, a row of the arrays, reaches each count of events; infinite if it never does."""
    reached = np.empty((len(counts), len(entry)))
    if counts:
        wanted = np.array(list(counts), dtype=np.int64)
        _fill(entry, time, event, wanted, reached, np.empty(entry.shape[1], dtype=np.int64))
    return dict(zip(counts, reached))
