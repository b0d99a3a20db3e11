"""Estimators of the variance of a Kaplan-Meier curve at one time."""

from typing import Literal

import numpy as np

from bench import Chunk, kernel
from bench.survival import Array, Pair, random_bits, ratio

Variance = Literal["greenwood", "peto", "bootstrap", "borkowf", "borkowf-adjusted"]


def survival_and_variance(chunk: Chunk, arm: int, time: Array | float, variance: str, resamples: int) -> Pair:
    """S(time) in one arm of each trial and its variance, which is NaN where its denominator is 0."""
    table = chunk.risk_table
    reading, n = table.kaplan_meier_at(time)[arm], table.patients[arm]
    s = reading.survival

    def sum_by_then(values: Array) -> Array:
        return table.total_until(values, time)

    if variance == "greenwood":
        return s, s * s * reading.greenwood
    if variance == "peto":
        row = table.row_from(time)
        at_risk = np.take(table.at_risk[arm], row, mode="clip") * (row < table.offsets[1:])
        return s, np.where(s == 0, 0.0, s * s * (1 - s) / np.where(at_risk > 0, at_risk, np.nan))
    if variance == "bootstrap":
        key = ("bootstrap", arm, resamples, np.asarray(time).tobytes())
        return s, chunk.shared(key, lambda: _bootstrap(chunk, arm, time, resamples))
    # Borkowf (2005): of the values from S to the share without an event so far, the one nearest 1/2.
    w = np.clip(0.5, s, np.maximum(s, 1 - ratio(sum_by_then(table.events[arm]), n)))
    if variance == "borkowf-adjusted":
        w = (1 - 1 / n) * w + 1 / (2 * n)
    uncensored = n - sum_by_then(table.censored[arm])
    return s, w * (1 - w) / np.where(uncensored > 0, uncensored, np.nan)


def _bootstrap(chunk: Chunk, arm: int, time: Array | float, resamples: int) -> Array:
    table, out = chunk.risk_table, np.zeros(len(chunk))
    rows = (table.offsets, table.row_after(time), table.at_risk[arm], table.events[arm], table.censored[arm])
    # Every arm and stratum reads the same stream, so their labels do not matter.
    _resample(*rows, chunk.seeds("bootstrap", resamples), resamples, out)
    return out


@kernel
def _resample(
    offsets: Array, stops: Array, y: Array, d: Array, c: Array, seeds: Array, resamples: int, out: Array
) -> None:
    """The variance of S over resamples of the arm's patients, drawn with replacement."""
    for trial in range(len(out)):
        n = int(y[offsets[trial]])
        # Without censoring between them, successive factors of the curve telescope. So patients fall in
        # slots: a run of events (even), the censorings that follow (odd), and last those who stay longer.
        slot_of, slot, placed = np.empty(n, np.uint32), 0, 0
        for row in range(offsets[trial], stops[trial]):
            for kind in range(2):
                for _ in range(int(c[row] if kind else d[row])):
                    slot += (slot + kind) % 2
                    slot_of[placed] = slot
                    placed += 1
        slot += 1 - slot % 2
        for patient in range(placed, n):
            slot_of[patient] = slot
        counts, mean, squares = np.zeros(slot + 1, np.int64), 0.0, 0.0
        for resample in range(resamples if placed else 0):
            for draw in range(0, n, 2):
                bits = random_bits(seeds[trial], resample * n + draw)
                counts[slot_of[((bits >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32)]] += 1
                if draw + 1 < n:
                    counts[slot_of[((bits & np.uint64(0xFFFFFFFF)) * np.uint64(n)) >> np.uint64(32)]] += 1
            survival, at_risk = 1.0, n
            for run in range(0, slot, 2):
                survival *= 1.0 - counts[run] / max(at_risk, 1)
                at_risk -= counts[run] + counts[run + 1]
                counts[run], counts[run + 1] = 0, 0
            change = survival - mean
            mean += change / (resample + 1)
            squares += change * (survival - mean)
        out[trial] = squares / (resamples - 1)
