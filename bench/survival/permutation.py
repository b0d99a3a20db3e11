"""Random reassignments of the arms, dealt from the risk table and so blind to the order of the patients.

A block of them is an array `arms[word, resample]` of bits: bit p is 1 if the p-th patient in time order,
events first, is treated. Kernels read it with `move_to` or `treated_total`.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..support.arrays import Array, Pair
from ..support.kernels import kernel
from ..support.streams import random_bits
from .chunk import Chunk
from .nonparametric.risk_table import RiskTable
from .resampling import (
    BLOCK,
    Resampled,
    blocks_of,
    leading_arm,
    leading_arms,
    limit_resamples,
    resampling_test,
)

FIRST_ROW: Any = np.int64(0)
"""The `previous` of a first `move_to`. For a literal 0, numba would compile it a second time."""

Statistic = Callable[[int, Array], Array]
"""Maps the index of a trial or stratum, and a block of `arms`, to a value for each resample."""

_KEPT_BYTES = 2**26


@kernel
def _deal(patients: int, treated: int, lead: int, seed: np.uint64, drawn: int, arms: Array) -> None:
    """Go through the patients in time order; each joins an arm in proportion to its places left."""
    places, half = np.empty(BLOCK, np.int64), np.uint64(32)
    mirror = np.uint64(0 if lead else 2**32 - 1)
    for first in range(0, arms.shape[1], BLOCK):
        lanes = min(BLOCK, arms.shape[1] - first)
        for lane in range(lanes):
            places[lane] = treated
        for patient in range(patients):
            word, bit = arms[patient >> 6, first:], np.uint64(1) << np.uint64(patient & 63)
            remaining = np.uint64(np.uint32(patients - patient))
            for lane in range(lanes):
                fraction = ((random_bits(seed, drawn + lane) >> half) ^ mirror) | np.uint64(1)
                joins = np.int64((fraction * remaining) >> half) < places[lane]
                places[lane] -= joins
                word[lane] |= bit if joins else np.uint64(0)
            drawn += lanes


def _dealt(patients: int, treated: int, lead: int, seed: np.uint64, drawn: int, count: int) -> Array:
    arms = np.zeros(((patients + 63) // 64, count), np.uint64)
    _deal(patients, treated, lead, seed, drawn, arms)
    return arms


@kernel
def move_to(row: int, previous: int, arms: Array, y: Array, d: Array, y1: Array, d1: Array) -> None:
    """Turn the treated at risk at row `previous` into those at `row`, and count their events there.

    `y` and `d` are the trial's pooled columns; `y1` and `d1` have an entry per resample. For use in kernels.
    """
    first = int(y[0] - y[row])
    for patient in range(int(y[0] - y[previous]), first):
        bit = np.uint64(1) << np.uint64(patient & 63)
        for lane in range(len(y1)):
            y1[lane] -= 1.0 if arms[patient >> 6, lane] & bit else 0.0
    bit = np.uint64(d[row] > 0) << np.uint64(first & 63)
    for lane in range(len(d1)):
        d1[lane] = 1.0 if arms[first >> 6, lane] & bit else 0.0
    for patient in range(first + 1, first + int(d[row])):
        bit = np.uint64(1) << np.uint64(patient & 63)
        for lane in range(len(d1)):
            d1[lane] += 1.0 if arms[patient >> 6, lane] & bit else 0.0


@kernel
def treated_total(arms: Array, scores: Array, out: Array) -> None:
    """Add to `out` the sum of the treated patients' scores, which are in time order with events first."""
    for patient in range(len(scores)):
        bit, score = np.uint64(1) << np.uint64(patient & 63), scores[patient]
        for lane in range(len(out)):
            out[lane] += score if arms[patient >> 6, lane] & bit else 0.0


class Reassignments:
    """The permutations of each trial of a chunk, within strata if `stratified`. Get them from `reassign`."""

    def __init__(self, chunk: Chunk, resamples: int, stratified: bool, stream: tuple[object, ...]) -> None:
        strata, self.resamples = chunk.strata(stratified), resamples
        self._parts, self._stream, self._offsets = strata.parts, stream, strata.offsets.tolist()
        self._table = table = strata.parts.risk_table
        self._seeds = strata.each(chunk.seeds(*stream, resamples))
        self._leads = strata.parts.shared("leads", lambda: strata.each(leading_arms(table, strata)).tolist())
        self._sizes, self._treated = strata.parts.lengths.tolist(), table.patients[1].astype(int).tolist()
        # A trial's strata read one stream, one after the other.
        self._before = (strata.parts.offsets[:-1] - strata.each(chunk.offsets[:-1])).tolist()
        self._keeps = np.sum((strata.parts.lengths + 63) // 64) * 8 * resamples <= _KEPT_BYTES

    def arms(self, part: int, block: slice) -> Array:
        """One of `blocks_of` the resamples, for one trial or stratum."""

        def dealt() -> Array:
            patients, count = self._sizes[part], block.stop - block.start
            drawn = self._before[part] * self.resamples + block.start * patients
            return _dealt(patients, self._treated[part], self._leads[part], self._seeds[part], drawn, count)

        if not self._keeps:
            return dealt()
        return self._parts.shared((self._stream, self.resamples, part, block.start, block.stop), dealt)

    def blocks(self, part: int) -> Iterator[tuple[slice, Array]]:
        """For one trial or stratum, block by block: which resamples, and their `arms`."""
        return ((block, self.arms(part, block)) for block in blocks_of(self.resamples))

    def summed(self, statistic: Statistic, trial: int, block: slice) -> Array:
        """`statistic(part, arms)` for a block of the resamples, summed over the trial's strata."""
        first, *others = range(self._offsets[trial], self._offsets[trial + 1])
        total = statistic(first, self.arms(first, block))
        for part in others:
            total = total + statistic(part, self.arms(part, block))
        return total

    def statistics(self, trial: int, statistic: Statistic) -> Array:
        """The same for every resample."""
        return np.concatenate([self.summed(statistic, trial, block) for block in blocks_of(self.resamples)])

    def test(
        self,
        observed: Array,
        statistic: Statistic,
        stop_after: int | None = None,
        alternative: str = "two-sided",
    ) -> Resampled:
        """`resampling_test` of each trial's observed statistic against those sums."""
        resample = partial(self.summed, statistic)
        return resampling_test(observed, resample, self.resamples, stop_after, alternative)


def reassign(
    chunk: Chunk, resamples: int, stratified: bool = False, stream: tuple[object, ...] = ("gpc",)
) -> Reassignments:
    """Permutations that are dealt once for all methods on one `stream`, as far as they fit in 64 MB."""
    limit_resamples(chunk, resamples)
    return Reassignments(chunk, resamples, stratified, stream)


def permutations(table: RiskTable, trial: int, seed: np.uint64, resamples: int) -> Iterator[Pair]:
    """Yield the treatment arm's numbers at risk and events, each [row, resample], block by block.

    This is the form for methods written in numpy.
    """
    span, lead, treated = table.span(trial), leading_arm(table, trial), int(table.patients[1][trial])
    y, d = table.pooled_at_risk[span].astype(np.int64), table.pooled_events[span].astype(np.int64)
    patient, first = np.arange(y[0], dtype=np.uint64), y[0] - y
    for done in range(0, resamples, BLOCK):
        arms = _dealt(len(patient), treated, lead, seed, done * len(patient), min(BLOCK, resamples - done))
        before = np.zeros((len(patient) + 1, arms.shape[1]))
        np.cumsum((arms[patient // 64] >> (patient % 64)[:, None]) & 1, axis=0, out=before[1:])
        yield before[-1] - before[first], before[first + d] - before[first]
