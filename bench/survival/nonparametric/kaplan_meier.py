"""The Kaplan-Meier estimator: whole curves, and what they say at one time."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.kernels import kernel


class CurveAt(NamedTuple):
    """One arm's curve at a time, with a value per trial."""

    survival: Array
    greenwood: Array
    """Σ d / (Y (Y − d)) up to the time."""
    area: Array
    area_variance: Array
    """Σ A(t)² d / (Y (Y − d)), where A(t) is the part of the area that lies after t."""


@kernel
def _product_limit(y: Array, d: Array, curve: Array, terms: Array) -> None:
    size = len(y)
    for row in range(size):
        survivors = y[row] - d[row]
        term = d[row] / max(y[row] * survivors, 1.0)
        terms[row] = term if survivors > 0 else 0.0
        # d / Y, without a second division; if nobody survives, the term is d itself.
        curve[row] = 1.0 - min(term * max(survivors, 1.0), 1.0)
    running = 1.0
    for pair in range(size // 2):  # two rows at a time halves the wait for `running`
        first, second = curve[2 * pair], curve[2 * pair + 1]
        curve[2 * pair], running = running * first, running * (first * second)
        curve[2 * pair + 1] = running
    if size % 2:
        curve[size - 1] *= running


@kernel
def fill_curves(at_risk: Array, events: Array, offsets: Array, survival: Array, greenwood: Array) -> None:
    for trial in range(len(offsets) - 1):
        rows = slice(offsets[trial], offsets[trial + 1])
        _product_limit(at_risk[rows], events[rows], survival[rows], greenwood[rows])


@kernel
def _to_areas(time: Array, start: float, end: float, s0: Array, s1: Array) -> None:
    """Multiply each step of the curves by its width between `start` and `end`."""
    last = len(time) - 1
    for row in range(last):
        width = min(max(time[row + 1], start), end) - min(max(time[row], start), end)
        s0[row], s1[row] = s0[row] * width, s1[row] * width
    if last >= 0:
        width = end - min(max(time[last], start), end)
        s0[last], s1[last] = s0[last] * width, s1[last] * width


@kernel
def fill_curves_at(
    columns: tuple[Array, ...],
    first: Array,
    stop: Array,
    start: float,
    end: Array,
    scratch: Array,
    out: Array,
) -> None:
    """`out` is [arm, field, trial]. Only one trial's curves exist at a time, so they stay in the cache."""
    time, y0, y1, d0, d1 = columns
    s0, s1, g0, g1 = scratch[0], scratch[1], scratch[2], scratch[3]
    for trial in range(len(end)):
        rows, size = slice(first[trial], stop[trial]), stop[trial] - first[trial]
        _product_limit(y0[rows], d0[rows], s0, g0)
        _product_limit(y1[rows], d1[rows], s1, g1)
        out[0, 0, trial], out[1, 0, trial] = (s0[size - 1], s1[size - 1]) if size else (1.0, 1.0)
        times, last = time[rows], end[trial]
        _to_areas(times, start, last, s0, s1)
        sum0 = sum1 = area0 = area1 = variance0 = variance1 = 0.0
        for back in range(size):
            row = np.uint64(size - 1 - back)
            sum0, sum1 = sum0 + g0[row], sum1 + g1[row]
            area0, area1 = area0 + s0[row], area1 + s1[row]
            variance0, variance1 = variance0 + area0 * area0 * g0[row], variance1 + area1 * area1 * g1[row]
        until = min(max(times[0], start), last) if size else last
        out[0, 1, trial], out[1, 1, trial] = sum0, sum1
        out[0, 2, trial], out[1, 2, trial] = area0 + until - start, area1 + until - start
        out[0, 3, trial], out[1, 3, trial] = variance0, variance1
