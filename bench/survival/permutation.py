"""Random reassignments of the arms, dealt from the risk table and so blind to the order of the patients.

A block of them is an array `arms[word, resample]` of bits: bit p is 1 if the p-th patient in time order,
events first, is treated. Kernels read it with `move_to` or `treated_total`.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..support.arrays import Array, Pair
from ..support.kernels import kernel
from ..support.streams import random_bits
from .chunk import Chunk
from .nonparametric.risk_table import RiskTable
from .resampling import BLOCK, leading_arm, leading_arms, limit_resamples

FIRST_ROW: Any = np.int64(0)
"""The `previous` of a first `move_to`. For a literal 0, numba would compile it a second time."""

_WIDTH = 13 * BLOCK  # resamples handed out at once: a few numbers for each still fit the fastest cache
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


def _dealt(table: RiskTable, trial: int, lead: int, seed: np.uint64, drawn: int, count: int) -> Array:
    control, treated = (int(sizes[trial]) for sizes in table.patients)
    arms = np.zeros(((control + treated + 63) // 64, count), np.uint64)
    _deal(control + treated, treated, lead, seed, drawn, arms)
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
        self._table, self._offsets = strata.parts.risk_table, strata.offsets.tolist()
        self._seeds = strata.each(chunk.seeds(*stream, resamples))
        self._leads = strata.each(leading_arms(self._table, strata)).tolist()
        self._sizes = strata.parts.lengths.tolist()
        # A trial's strata read one stream, one after the other.
        self._before = (strata.parts.offsets[:-1] - strata.each(chunk.offsets[:-1])).tolist()
        self._kept: list[list[tuple[slice, Array]]] = []
        if np.sum((strata.parts.lengths + 63) // 64) * 8 * resamples <= _KEPT_BYTES:
            self._kept = [list(self._deal(part)) for part in range(len(strata.parts))]

    def _deal(self, part: int) -> Iterator[tuple[slice, Array]]:
        for done in range(0, self.resamples, _WIDTH):
            count = min(_WIDTH, self.resamples - done)
            drawn = self._before[part] * self.resamples + done * self._sizes[part]
            arms = _dealt(self._table, part, self._leads[part], self._seeds[part], drawn, count)
            yield slice(done, done + count), arms

    def blocks(self, part: int) -> Iterator[tuple[slice, Array]]:
        """For one trial or stratum, block by block: which resamples, and their `arms`."""
        return iter(self._kept[part]) if self._kept else self._deal(part)

    def statistics(self, trial: int, statistic: Callable[[int, Array], Array]) -> Array:
        """`statistic(part, arms)` for every resample, summed over the trial's strata."""
        out = np.zeros(self.resamples)
        for part in range(self._offsets[trial], self._offsets[trial + 1]):
            for resamples, arms in self.blocks(part):
                out[resamples] += statistic(part, arms)
        return out


def reassign(
    chunk: Chunk, resamples: int, stratified: bool = False, stream: tuple[object, ...] = ("gpc",)
) -> Reassignments:
    """Permutations that are dealt once for all methods on one `stream`, as far as they fit in 64 MB."""
    limit_resamples(chunk, resamples)
    return chunk.strata(stratified).parts.shared(
        ("reassignments", resamples, stream), lambda: Reassignments(chunk, resamples, stratified, stream)
    )


def permutations(table: RiskTable, trial: int, seed: np.uint64, resamples: int) -> Iterator[Pair]:
    """Yield the treatment arm's numbers at risk and events, each [row, resample], block by block.

    This is the form for methods written in numpy.
    """
    span, lead = table.span(trial), leading_arm(table, trial)
    y, d = table.pooled_at_risk[span].astype(np.int64), table.pooled_events[span].astype(np.int64)
    patient, first = np.arange(y[0], dtype=np.uint64), y[0] - y
    for done in range(0, resamples, BLOCK):
        arms = _dealt(table, trial, lead, seed, done * len(patient), min(BLOCK, resamples - done))
        before = np.zeros((len(patient) + 1, arms.shape[1]))
        np.cumsum((arms[patient // 64] >> (patient % 64)[:, None]) & 1, axis=0, out=before[1:])
        yield before[-1] - before[first], before[first + d] - before[first]
