"""Bootstrap samples in which each arm is drawn, with replacement, from its own patients."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..support.arrays import Array, Pair
from ..support.kernels import kernel
from ..support.streams import random_bits
from .chunk import Chunk
from .resampling import BLOCK, Resampled, leading_arms, limit_resamples, resampling_test

Statistic = Callable[[int, Array, Array], Array]
"""Maps the index of a trial, and the samples' numbers at risk and events, to a value for each sample."""

_CELLS = 2**16  # rows times samples in one table, which then fits the second cache


@kernel
def _draw(seed: np.uint64, first: int, picks: Array, copies: Array) -> None:
    """Count how often each patient of an arm is in the samples from `first` on: copies[patient, sample]."""
    patients, samples = copies.shape
    pairs, half, size = (patients + 1) // 2, np.uint64(32), np.uint64(np.uint32(patients))
    for sample in range(samples):
        for pair in range(pairs):
            bits = random_bits(seed, (first + sample) * pairs + pair)
            picks[2 * pair] = ((bits >> half) * size) >> half
            picks[2 * pair + 1] = ((bits & np.uint64(0xFFFFFFFF)) * size) >> half
        for draw in range(patients):
            copies[picks[draw], sample] += 1


@kernel
def _tabulate(copies: Array, y: Array, d: Array, remaining: Array, at_risk: Array, events: Array) -> None:
    """An arm's numbers at risk and events in each sample, from the trial's own `y` and `d`.

    The patients are in time order with events first, so those at risk at a row are the last y of them.
    """
    (patients, samples), gone = copies.shape, 0
    for row in range(len(y)):
        first = patients - y[row]
        for patient in range(gone, first):
            for sample in range(samples):
                remaining[sample] -= copies[patient, sample]
        gone = first + d[row]
        for sample in range(samples):
            at_risk[row, sample] = remaining[sample]
        for patient in range(first, gone):
            for sample in range(samples):
                remaining[sample] -= copies[patient, sample]
        for sample in range(samples):
            events[row, sample] = at_risk[row, sample] - remaining[sample]


class Bootstrap:
    """The samples of each trial of a chunk, as risk tables at the trial's event times up to `until`.

    The tables that a statistic gets are [arm, row, sample]. Their rows are the `rows[span(trial)]` of the
    chunk's risk table.
    """

    def __init__(self, chunk: Chunk, resamples: int, until: Array | float = np.inf) -> None:
        limit_resamples(chunk, resamples)
        table, self.resamples = chunk.risk_table, resamples
        within = np.arange(len(table.time)) < table.each(table.row_after(until))
        self.rows = np.flatnonzero(within & (table.pooled_events > 0))
        self._offsets = np.searchsorted(self.rows, table.offsets).tolist()
        self._own = np.array([table.at_risk, table.events], dtype=np.int32).take(self.rows, axis=2)
        self._sizes = np.column_stack(table.patients).astype(np.int64).tolist()
        # The arms get their streams by their data, and so keep them if the labels are swapped.
        streams = np.column_stack([chunk.seeds("bootstrap", turn, resamples) for turn in (0, 1)])
        self._seeds = np.where(leading_arms(table)[:, None], streams[:, ::-1], streams)

    def span(self, trial: int) -> slice:
        return slice(self._offsets[trial], self._offsets[trial + 1])

    def observed(self, statistic: Statistic) -> Array:
        """The statistic of each trial itself."""
        values = np.empty(len(self._sizes))
        for trial in range(len(values)):
            at_risk, events = self._own[:, :, self.span(trial), None].copy()
            (values[trial],) = statistic(trial, at_risk, events)
        return values

    def _tables(self, trial: int, first: int, samples: int) -> Pair:
        rows = self.span(trial)
        tables = np.empty((2, 2, rows.stop - rows.start, samples), np.int32)
        for arm, patients in enumerate(self._sizes[trial]):
            # A byte will do: the chance of 256 copies of one patient is below 1 / 256!.
            copies, remaining = np.zeros((patients, samples), np.uint8), np.full(samples, patients, np.int32)
            _draw(self._seeds[trial, arm], first, np.empty(patients + 1, np.uint32), copies)
            y, d = self._own[0, arm, rows], self._own[1, arm, rows]
            _tabulate(copies, y, d, remaining, tables[0, arm], tables[1, arm])
        return tables[0], tables[1]

    def _resample(self, statistic: Statistic, trial: int, block: slice) -> Array:
        rows = self._offsets[trial + 1] - self._offsets[trial]
        width, values = min(max(_CELLS // (rows + 1), 8), 2 * BLOCK), []
        for first in range(block.start, block.stop, width):
            values.append(statistic(trial, *self._tables(trial, first, min(width, block.stop - first))))
        return np.concatenate(values)

    def test(
        self,
        observed: Array,
        statistic: Statistic,
        stop_after: int | None = None,
        alternative: str = "two-sided",
    ) -> Resampled:
        """`resampling_test` of each trial's observed value against the statistic of its samples."""
        resample = partial(self._resample, statistic)
        return resampling_test(observed, resample, self.resamples, stop_after, alternative)
