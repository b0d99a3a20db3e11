"""V(c) = ∫ max(Z, c) Z for all c at once, and the p-values that follow from it.

Z comes in blocks z[event row, resample]. `measure[row, which]` is the weight of a row in V1 and in V2.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from bench import kernel
from bench.survival import SLACK, Array, blocks_of

from .bins import add_to_bin

GRID = 41
"""c = 0, 0.1, …, 4."""

LANES = 160
"""The most resamples in a block."""

_SIGNS = {"two-sided": 0.0, "benefit": 1.0, "harm": -1.0}
_NO_BAR = np.full((2, GRID), -np.inf)


def calibrated(
    observed: Array,
    measure: Array,
    resample: Callable[[slice], Iterable[Array]],
    resamples: int,
    stop_after: int | None,
    alternative: str,
) -> Array:
    """For V1 and V2: z, V at the best c, the crude and the bona fide p, that c, and the resamples drawn.

    Each of the two stops on its own, by the rule of `resampling_test` for its bona fide p.
    """
    sign, slack = _SIGNS[alternative], SLACK * measure.sum(axis=0)
    # The observed V comes first. Resamples that fall short of it for every c count in neither p-value.
    v, linear = np.empty((2, GRID, resamples + 1)), np.empty((2, 1 + resamples))
    kept = count = _integrate(observed, measure, sign, _NO_BAR, v, 0, linear, 0)
    bar, answers, going = v[:, :, 0] - slack[:, None], np.full((2, 6), np.nan), {0, 1}
    for block in blocks_of(resamples, stop_after):
        for z in resample(block):
            kept = _integrate(z, measure, sign, bar, v, kept, linear, count)
            count += z.shape[1]
        enough = 0 if block.stop == resamples else stop_after or resamples
        if kept <= enough:
            continue
        for which in sorted(going):
            rank, best, as_extreme = _ranks(v[which], kept, bar[which], slack[which])
            if as_extreme < enough:
                continue
            going.remove(which)
            spread = math.sqrt(np.square(linear[which, 1:count]).sum() / block.stop)
            if spread > slack[which]:
                p_values = rank / count, (1 + as_extreme) / count
                answers[which] = (
                    linear[which, 0] / spread,
                    v[which, best, 0],
                    *p_values,
                    best / 10,
                    block.stop,
                )
        if not going:
            break
    return answers


@kernel
def _reaching(values: Array, level: float) -> int:
    count = 0
    for k in range(len(values)):
        count += values[k] >= level
    return count


@kernel
def _ranks(v: Array, kept: int, bar: Array, slack: float) -> tuple[int, int, int]:
    """The observed V's best rank, the first step of the grid that has it, and the resamples that do as well.

    Those are in the top `rank` for some c. Bisection by counting finds them faster than a partial sort.
    """
    rank, best = kept + 1, 0
    for step in range(GRID):
        reaching = _reaching(v[step, :kept], bar[step])
        if reaching < rank:
            rank, best = reaching, step
    times = np.zeros(kept)
    for step in range(GRID):
        values, low, high = v[step, :kept], bar[step], bar[step]
        reaching, stride = _reaching(values, high), 0.05 * abs(high) + 1e8 * slack
        while reaching > rank:
            low, high, stride = high, high + stride, 2 * stride
            reaching = _reaching(values, high)
        while reaching < rank and high - low > slack / 8 + 1e-15 * abs(high):
            middle = (low + high) / 2
            count = _reaching(values, middle)
            if count > rank:
                low = middle
            else:
                high, reaching = middle, count
        level = high + slack * (reaching < rank)  # values that tie across the cut are all left out
        for k in range(kept):
            times[k] += 1.0 if values[k] >= level else 0.0
    return rank, best, _reaching(times[1:], 1.0)


@kernel
def _contenders(z: Array, measure: Array, sign: float, bar: Array, linear: Array, done: int) -> Array:
    """The resamples whose V may reach `bar` for some c. Fills in their `linear`, ∫ Z before orientation.

    V is convex in c, and equals c ∫ Z from the largest Z on. So it lies below its chord from 0 to there.
    """
    rows, lanes = z.shape
    sums, mirror = np.zeros((8, LANES)), sign or -1.0
    sign = sign or 1.0
    for row in range(0, rows, 2):  # two rows at a time halves the traffic to `sums`
        other = min(row + 1, rows - 1)
        a1, a2 = measure[row, 0], measure[row, 1]
        b1, b2 = measure[other, 0] * (other - row), measure[other, 1] * (other - row)
        for lane in range(lanes):
            a, b = z[row, lane], z[other, lane]
            sums[0, lane] += a1 * a + b1 * b
            sums[1, lane] += a2 * a + b2 * b
            a, b = max(sign * a, mirror * a), max(sign * b, mirror * b)
            sums[2, lane] += a1 * a + b1 * b
            sums[3, lane] += a2 * a + b2 * b
            sums[6, lane] = max(sums[6, lane], max(a, b))
            a, b = a * max(a, 0.0), b * max(b, 0.0)
            sums[4, lane] += a1 * a + b1 * b
            sums[5, lane] += a2 * a + b2 * b
    for lane in range(lanes):
        sums[6, lane] = 1 / max(sums[6, lane], 1e-300)
    for step in range(GRID):
        c, bar1, bar2 = step / 10, bar[0, step], bar[1, step]
        for lane in range(lanes):
            chord = max(1 - c * sums[6, lane], 0.0)
            first, second = (
                c * sums[2, lane] + chord * sums[4, lane],
                c * sums[3, lane] + chord * sums[5, lane],
            )
            sums[7, lane] += 1.0 if (first >= bar1) | (second >= bar2) else 0.0
    chosen, count = np.empty(lanes, np.uint64), 0
    for lane in range(lanes):
        linear[0, done + lane], linear[1, done + lane], chosen[count] = sums[0, lane], sums[1, lane], lane
        count += sums[7, lane] > 0
    return chosen[:count]


@kernel
def _integrate(
    z: Array, measure: Array, sign: float, bar: Array, v: Array, kept: int, linear: Array, done: int
) -> int:
    """Write V for the contenders into v[which, c, kept:], and return the new number kept.

    V(c) is ∫ Z² where Z ≥ c, plus c ∫ Z elsewhere. So binning Z by the grid gives every c in one pass.
    """
    lanes = _contenders(z, measure, sign, bar, linear, done)
    if 4 * len(lanes) > 3 * z.shape[1]:  # picking out so many takes longer than the others would
        lanes = np.arange(z.shape[1]).astype(np.uint64)
    count = len(lanes)
    bins = np.zeros((GRID + 1, 4 * count))
    flat, values, slots = bins.ravel(), np.empty(LANES), np.empty(LANES, np.uint32)
    for row in range(len(z)):
        if count == z.shape[1]:
            for k in range(count):
                values[k] = z[row, k]
        else:
            for k in range(count):
                values[k] = z[row, lanes[k]]
        for k in range(count):
            value = values[k] = sign * values[k] if sign else abs(values[k])
            slots[k] = 4 * (np.int32(min(max(0.0, value * 10.0 + 1.0), GRID)) * count + k)
        w1, w2 = measure[row, 0], measure[row, 1]
        for k in range(count):
            add_to_bin(flat, slots[k], w1, w2, values[k])
    _sum_bins(bins, v, kept)
    return kept + count


@kernel
def _sum_bins(bins: Array, v: Array, kept: int) -> None:
    """A row of `bins` has four numbers for each resample: ∫ Z for V1 and V2, and then ∫ Z² for both."""
    count = bins.shape[1] // 4
    running = np.zeros((2, LANES))
    for step in range(GRID - 1, -1, -1):
        above, v1, v2 = bins[step + 1], v[0, step, kept:], v[1, step, kept:]
        for k in range(count):
            v1[k] = running[0, k] = running[0, k] + above[4 * k + 2]
            v2[k] = running[1, k] = running[1, k] + above[4 * k + 3]
    running = np.zeros((2, LANES))
    for step in range(GRID):
        below, v1, v2 = bins[step], v[0, step, kept:], v[1, step, kept:]
        for k in range(count):
            running[0, k] += below[4 * k]
            running[1, k] += below[4 * k + 1]
            v1[k] += step * 0.1 * running[0, k]
            v2[k] += step * 0.1 * running[1, k]
