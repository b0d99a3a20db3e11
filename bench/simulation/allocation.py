"""Who is in which stratum and arm, and when they enter."""

import numpy as np

from ..support.arrays import Array
from ..support.streams import uniforms
from .design import Design


def stratum_sizes(design: Design) -> Array:
    """Whole numbers in the stated shares, by largest remainder."""
    exact = design.n * design.shares
    sizes = np.floor(exact + 1e-9).astype(np.int64)
    sizes[np.argsort(sizes - exact, kind="stable")[: design.n - sizes.sum()]] += 1
    return sizes


def draw_strata(design: Design, keys: Array) -> Array | None:
    if not design.strata:
        return None
    draws = uniforms(keys, "stratum", design.n)
    if design.allocation.strata == "random":
        return np.searchsorted(np.cumsum(design.shares)[:-1], draws)
    return np.repeat(np.arange(len(design.strata)), stratum_sizes(design))[draws.argsort(axis=1)]


def draw_arms(design: Design, keys: Array, stratum: Array | None) -> Array:
    """True for treatment: [replicate, patient], or [patient] where every replicate is the same."""
    allocation, n = design.allocation, design.n
    share = allocation.treated_share
    if allocation.method == "coin":
        return uniforms(keys, "arm", n) < share
    # Patients queue by stratum, and within it in order of entry.
    order = None if stratum is None else stratum.astype(np.int16).argsort(axis=1, kind="stable")
    if allocation.method == "fixed":
        queue = np.diff(np.floor(np.arange(n + 1) * share + 0.5 + 1e-9)) > 0
        if stratum is None and not (design.accrual and design.accrual.per_month):
            return np.sort(queue)  # here a patient's number has no bearing on their entry
    else:
        size, position = allocation.block, np.broadcast_to(np.arange(n), (len(keys), n))
        if stratum is not None:  # each stratum starts a block of its own
            queued = np.sort(stratum, axis=1)
            starts = np.maximum.accumulate(np.where(np.diff(queued, prepend=-1) > 0, position, 0), axis=1)
            position = position + np.cumsum(
                np.where(starts == position, -np.diff(starts, prepend=0) % size, 0), axis=1
            )
        # A block is shuffled by sorting its draws, each of which carries its arm in its spare last bit.
        places = uniforms(keys, "arm", design.block_places).view(np.uint64).reshape(len(keys), -1, size)
        places |= np.uint64(1)
        places[:, :, round(size * share) :] ^= np.uint64(1)
        if size > n:  # only the first n are taken
            places.partition(n, axis=2)
        places[:, :, :n].sort(axis=2)
        queue = np.take_along_axis(places.reshape(len(keys), -1), position, axis=1) & np.uint64(1) > 0
    if order is None:
        return queue
    arm = np.empty(order.shape, dtype=bool)
    np.put_along_axis(arm, order, queue, axis=1)
    return arm


def draw_entry(design: Design, keys: Array) -> Array:
    """Calendar times of entry, in increasing order if the arms are dealt in blocks."""
    accrual = design.accrual
    if accrual is None:
        return np.zeros((len(keys), design.n))
    entry = uniforms(keys, "entry", design.n)
    if accrual.per_month is not None:
        entry = (accrual.entry_months(design.n) + entry) * accrual.month
    elif accrual.duration is not None:
        entry *= accrual.duration
    else:
        times, shares = accrual.curve(design.n)
        entry = np.interp(entry, shares, times)
    return np.sort(entry, axis=1) if design.allocation.method == "blocks" else entry
