"""Running sums, products, searches and sorts within the segments of a ragged array."""

from itertools import pairwise

import numpy as np

from ...support.arrays import Array, Ragged, frozen
from ...support.kernels import kernel

# Within this range a time needs two bits less of exponent, which leaves room for two flags in its sort key.
SMALLEST_TIME, LARGEST_TIME = 2.0**-255, 2.0**255
KEY_BASE = np.array(SMALLEST_TIME).view(np.uint64)[()]


@kernel
def _scan(values: Array, offsets: Array, multiply: bool, backwards: bool, out: Array) -> None:
    for segment in range(len(offsets) - 1):
        start, stop = offsets[segment], offsets[segment + 1]
        source, target = values[start:stop], out[start:stop]
        running = 1.0 if multiply else 0.0
        if multiply:
            for index in range(stop - start):
                running *= source[index]
                target[index] = running
        elif backwards:
            for index in range(stop - start - 1, -1, -1):
                running += source[index]
                target[index] = running
        else:
            for index in range(stop - start):
                running += source[index]
                target[index] = running


@kernel
def _search(ordered: Array, sign: float, offsets: Array, segments: Array, values: Array, out: Array) -> None:
    for query in range(len(values)):
        low, high = offsets[segments[query]], offsets[segments[query] + 1]
        while low < high:
            middle = (low + high) // 2
            if sign * ordered[middle] <= sign * values[query]:
                low = middle + 1
            else:
                high = middle
        out[query] = low


def as_input(values: Array, dtype: type = np.float64) -> Array:
    """A contiguous read-only view, so that a kernel is compiled for one signature only."""
    return frozen(np.ascontiguousarray(values, dtype=dtype).view())


class Scannable(Ragged):
    """A ragged layout whose positions are in time order within each segment."""

    def _scanned(self, values: Array, multiply: bool, backwards: bool) -> Array:
        out = np.empty(len(values))
        _scan(as_input(values), self.offsets, multiply, backwards, out)
        return out

    def cumsum(self, values: Array) -> Array:
        """The sum up to and including each position."""
        return self._scanned(values, False, False)

    def cumprod(self, values: Array) -> Array:
        return self._scanned(values, True, False)

    def sum_from(self, values: Array) -> Array:
        """The sum from each position, included, to the end of its segment."""
        return self._scanned(values, False, True)

    def first_above(self, ordered: Array, values: Array | float, segments: Array | None = None) -> Array:
        """The first position whose `ordered` entry exceeds the value, or else the segment's end.

        There is one value per segment, unless `segments` says which segment each value belongs to.
        """
        return self._first_past(ordered, 1.0, values, segments)

    def first_below(self, falling: Array, values: Array | float) -> Array:
        """The same for entries that fall within each segment."""
        return self._first_past(falling, -1.0, values, None)

    def _first_past(
        self, ordered: Array, sign: float, values: Array | float, segments: Array | None
    ) -> Array:
        segments = np.arange(len(self)) if segments is None else segments
        out = np.empty(len(segments), dtype=np.int64)
        queries = as_input(np.full(out.shape, values, dtype=float))
        _search(as_input(ordered), sign, self.offsets, as_input(segments, np.int64), queries, out)
        return out


def time_keys(time: Array) -> Array:
    """Integers that sort as the times do, with the two lowest bits left at 0."""
    keys = np.clip(time, SMALLEST_TIME, LARGEST_TIME).view(np.uint64)
    keys -= KEY_BASE
    keys <<= np.uint64(2)
    return keys


def sort_within(layout: Ragged, keys: Array) -> None:
    """Sort each segment's time keys in place."""
    keys = keys.view(np.float64)  # they keep their order as floats, which vector instructions sort faster
    if layout.lengths.min() == layout.lengths.max():
        keys.reshape(len(layout), -1).sort(axis=1)
    else:
        bounds = layout.offsets.tolist()
        for start, stop in pairwise(bounds):
            keys[start:stop].sort()


def order_within(layout: Ragged, keys: Array) -> Array:
    """The positions that sort each segment."""
    keys, spans = keys.view(np.float64), map(layout.span, range(len(layout)))
    return np.concatenate([keys[span].argsort() + span.start for span in spans])
