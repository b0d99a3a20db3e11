"""Array types and the flat, ragged layout in which many trials are held at once."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Pair = tuple[Array, Array]
"""One array per arm: control, then treatment."""


def frozen(array: Array) -> Array:
    """Mark an array read-only, because every method sees the same one."""
    array.flags.writeable = False
    return array


def offsets_of(sizes: Array) -> Array:
    offsets = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return frozen(offsets)


def ratio(top: Array, bottom: Array) -> Array:
    """top / bottom, and 0 where bottom is 0."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom != 0)


class Ragged:
    """Non-empty segments laid end to end: segment k is `offsets[k]:offsets[k + 1]`.

    Nothing is padded, so a trial's sums come out the same to the last bit in any company.
    """

    def __init__(self, offsets: Array) -> None:
        self.offsets = offsets

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def lengths(self) -> Array:
        return frozen(self.offsets[1:] - self.offsets[:-1])

    def span(self, index: int) -> slice:
        """The positions of one segment."""
        return slice(int(self.offsets[index]), int(self.offsets[index + 1]))

    def total(self, values: Array) -> Array:
        """The sum of `values` in each segment."""
        values = np.asarray(values)
        own_type = np.int64 if values.dtype == np.int64 else np.float64  # converting first takes longer
        return np.add.reduceat(values, self.offsets[:-1], axis=0, dtype=own_type).astype(
            np.float64, copy=False
        )

    def largest(self, values: Array) -> Array:
        return np.maximum.reduceat(values, self.offsets[:-1])

    def smallest(self, values: Array) -> Array:
        return np.minimum.reduceat(values, self.offsets[:-1])

    def any(self, flags: Array) -> Array:
        return np.logical_or.reduceat(flags, self.offsets[:-1])

    def each(self, per_segment: Array | float) -> Any:
        """Spread one value per segment over its positions; a single number stays as it is."""
        return np.repeat(per_segment, self.lengths) if np.ndim(per_segment) else per_segment

    def previous(self, values: Array, first: float) -> Array:
        """Each position's predecessor, and `first` at the start of a segment."""
        shifted = np.empty_like(values)
        shifted[1:] = values[:-1]
        shifted[self.offsets[:-1]] = first
        return shifted

    def following(self, values: Array, last: float) -> Array:
        """Each position's successor, and `last` at the end of a segment."""
        shifted = np.empty_like(values)
        shifted[:-1] = values[1:]
        shifted[self.offsets[1:] - 1] = last
        return shifted
