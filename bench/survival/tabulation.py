"""From patients to the columns of a risk table, by sorting keys that hold time, event and arm together."""

import numpy as np

from ..arrays import Array, Pair, Ragged, frozen
from ..jit import kernel
from ..trial import TIE_TOLERANCE
from .scans import KEY_BASE, LARGEST_TIME, SMALLEST_TIME, as_input, sort_within


def tabulate(trials: Ragged, time: Array, event: Array, arm: Array) -> Pair:
    """The offsets of each trial's rows, and the columns time, at risk (0, 1) and events (0, 1)."""
    keys = np.empty(len(time), dtype=np.uint64)
    _encode(as_input(time), as_input(event, np.bool_), as_input(arm, np.int64), keys)
    sort_within(trials, keys)
    offsets, table = np.zeros(len(trials) + 1, dtype=np.int64), np.empty((5, len(keys)))
    _decode(keys, as_input(trials.offsets, np.int64), offsets, table)
    return frozen(offsets), frozen(table)[:, : offsets[-1]]


@kernel
def _encode(time: Array, event: Array, arm: Array, keys: Array) -> None:
    """`time_keys`, with the event and the arm in the two free bits."""
    for patient in range(len(keys)):
        ticks = np.float64(min(max(time[patient], SMALLEST_TIME), LARGEST_TIME)).view(np.uint64) - KEY_BASE
        keys[patient] = (ticks << np.uint64(2)) | np.uint64(2 * event[patient] + arm[patient])


@kernel
def _decode(keys: Array, patients: Array, offsets: Array, table: Array) -> None:
    """Write a row per patient, and then merge the rows of tied times if there may be any."""
    for trial in range(len(patients) - 1):
        own, first = keys[patients[trial] : patients[trial + 1]], offsets[trial]
        time, at_risk_0, at_risk_1 = table[0, first:], table[1, first:], table[2, first:]
        events_0, events_1 = table[3, first:], table[4, first:]
        size, treated, close = len(own), np.int64(0), 0
        for patient in range(size):
            ticks, flags = own[patient] >> np.uint64(2), np.int64(own[patient]) & 3
            time[patient] = np.uint64(ticks + KEY_BASE if ticks else ticks).view(np.float64)
            events_0[patient], events_1[patient] = 1.0 if flags == 2 else 0.0, 1.0 if flags == 3 else 0.0
            treated += flags & 1
        for patient in range(size):
            at_risk_1[patient] = treated
            treated -= np.int64(own[patient]) & 1
        for patient in range(size):
            at_risk_0[patient] = np.int32(size - patient) - at_risk_1[patient]
        widest = 2 * TIE_TOLERANCE * time[size - 1]
        for patient in range(size - 1):
            close += time[patient + 1] - time[patient] <= widest
        if close:
            size = _merge_ties(time[:size], at_risk_0, at_risk_1, events_0, events_1)
        offsets[trial + 1] = first + size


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
