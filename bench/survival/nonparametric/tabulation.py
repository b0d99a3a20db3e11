"""From patients to the columns of a risk table, by sorting keys that hold time, event and arm together."""

import numpy as np

from ...data.trial import TIE_TOLERANCE
from ...support.arrays import Array, Pair, Ragged, frozen
from ...support.kernels import kernel
from .scans import KEY_BASE, LARGEST_TIME, SMALLEST_TIME, as_input, sort_within

_CROWDED = 6  # patients who share a bucket with the average one, beyond which numpy's sort is faster


def tabulate(trials: Ragged, time: Array, event: Array, arm: Array) -> Pair:
    """The offsets of each trial's rows, and the columns time, at risk (0, 1) and events (0, 1)."""
    time, event, arm = as_input(time), as_input(event, np.bool_), as_input(arm, np.int64)
    offsets, table = np.zeros(len(trials) + 1, dtype=np.int64), np.empty((5, len(time)))
    largest = trials.lengths.max()
    scratch = np.empty((2, largest), np.uint64), np.empty(2 * largest, np.uint32)
    layout = as_input(trials.offsets, np.int64), scratch, offsets, table
    if (done := _tabulate(time, event, arm, np.empty(0, np.uint64), 0, *layout)) < len(trials):
        keys = np.empty(len(time), np.uint64)
        _encode(time, event, arm, keys)
        sort_within(trials, keys)
        _tabulate(time, event, arm, keys, done, *layout)
    return frozen(offsets), frozen(table)[:, : offsets[-1]]


@kernel
def _tabulate(
    time: Array,
    event: Array,
    arm: Array,
    ordered: Array,
    done: int,
    patients: Array,
    scratch: Pair,
    offsets: Array,
    table: Array,
) -> int:
    """Go on from trial `done`. Without `ordered` keys, stop at the first trial that buckets cannot sort."""
    keys, spare, buckets = scratch[0][0], scratch[0][1], scratch[1]
    for trial in range(done, len(patients) - 1):
        start, stop = patients[trial], patients[trial + 1]
        own = ordered[start:stop] if len(ordered) else keys[: stop - start]
        if not len(ordered):
            _encode(time[start:stop], event[start:stop], arm[start:stop], spare[: len(own)])
            if not _bucket_sort(time[start:stop], spare, own, buckets):
                return trial
        offsets[trial + 1] = offsets[trial] + _decode(own, table, offsets[trial])
    return len(patients) - 1


@kernel
def _encode(time: Array, event: Array, arm: Array, keys: Array) -> None:
    """`time_keys`, with the event and the arm in the two free bits."""
    for patient in range(len(keys)):
        ticks = np.float64(min(max(time[patient], SMALLEST_TIME), LARGEST_TIME)).view(np.uint64) - KEY_BASE
        keys[patient] = (ticks << np.uint64(2)) | np.uint64(2 * event[patient] + arm[patient])


@kernel
def _bucket_sort(time: Array, keys: Array, out: Array, scratch: Array) -> bool:
    """Deal the keys into equal spans of time and mend the order, if the times are spread out."""
    size, top = len(time), np.int64(0)
    bucket, counts = scratch[:size], scratch[size : 2 * size]
    for patient in range(size):  # as integers, the maximum takes vector instructions
        top = max(top, np.float64(time[patient]).view(np.int64))
    scale = (size - 1) / max(np.int64(top).view(np.float64), SMALLEST_TIME)
    for patient in range(size):
        bucket[patient] = np.int32(min(max(0.0, time[patient] * scale), size - 1))
    for span in range(size):
        counts[span] = 0
    for patient in range(size):
        counts[bucket[patient]] += 1
    placed = pairs = 0
    for span in range(size):
        pairs += np.int64(counts[span]) * counts[span]
    if pairs > _CROWDED * size:
        return False
    for span in range(size):
        counts[span], placed = placed, placed + counts[span]
    for patient in range(size):
        place = counts[bucket[patient]]
        counts[bucket[patient]], out[place] = place + 1, keys[patient]
    _finish_sort(out)
    return True


@kernel
def _finish_sort(keys: Array) -> None:
    """Sort keys that are nearly in order. Swapping neighbours vectorises, and leaves little to insert."""
    for sweep in range(4):
        part = keys[sweep % 2 :]
        for pair in range(len(part) // 2):
            first, second = part[2 * pair], part[2 * pair + 1]
            part[2 * pair], part[2 * pair + 1] = min(first, second), max(first, second)
    largest, one = keys[0], np.uint64(1)
    for patient in range(len(keys)):
        place = np.uint64(patient)
        key = keys[place]
        if key < largest:
            while place > 0 and keys[place - one] > key:
                keys[place] = keys[place - one]
                place -= one
            keys[place] = key
        else:
            largest = key


@kernel
def _decode(keys: Array, table: Array, first: int) -> int:
    """Write a row per patient from `first` on, merge those of tied times, and return how many are left."""
    time, at_risk_0, at_risk_1 = table[0, first:], table[1, first:], table[2, first:]
    events_0, events_1 = table[3, first:], table[4, first:]
    size, treated, close = len(keys), np.int64(0), 0
    for patient in range(size):
        ticks, flags = keys[patient] >> np.uint64(2), np.int64(keys[patient]) & 3
        time[patient] = np.uint64(ticks + KEY_BASE if ticks else ticks).view(np.float64)
        events_0[patient], events_1[patient] = 1.0 if flags == 2 else 0.0, 1.0 if flags == 3 else 0.0
        treated += flags & 1
    for patient in range(size):
        at_risk_1[patient] = treated
        treated -= np.int64(keys[patient]) & 1
    for patient in range(size):
        at_risk_0[patient] = np.int32(size - patient) - at_risk_1[patient]
    widest = 2 * TIE_TOLERANCE * time[size - 1]
    for patient in range(size - 1):
        close += time[patient + 1] - time[patient] <= widest
    return _merge_ties(time[:size], at_risk_0, at_risk_1, events_0, events_1) if close else size


@kernel
def _merge_ties(time: Array, at_risk_0: Array, at_risk_1: Array, events_0: Array, events_1: Array) -> int:
    """Move the rows together in place, and return how many are left."""
    distinct, total, previous = 0, 0.0, -1.0
    for now in time:
        total += now * (now != previous)
        distinct += now != previous
        previous = now
    tolerance, previous = TIE_TOLERANCE * total / distinct, -np.inf
    # The row is unsigned, which spares each store numba's check for a negative index.
    rows, row, d0, d1 = np.uint64(0), np.uint64(0), 0.0, 0.0
    for patient in range(len(time)):
        if time[patient] - previous > tolerance:
            row, rows, d0, d1 = rows, rows + np.uint64(1), 0.0, 0.0
            time[row], at_risk_0[row], at_risk_1[row] = time[patient], at_risk_0[patient], at_risk_1[patient]
        previous, d0, d1 = time[patient], d0 + events_0[patient], d1 + events_1[patient]
        events_0[row], events_1[row] = d0, d1
    return int(np.int64(rows))
