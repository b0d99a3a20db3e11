"""The difference of the medians."""

import math

import numpy as np

from bench import Chunk, Estimand, Results, Truth, kernel, method
from bench.survival import Array, Pair, RiskTable, families, wald

_EXACTLY = 1.5e-8  # how near 1/2 a curve must be to count as standing there, as in R


def _median(table: RiskTable, arm: int) -> Pair:
    """The arm's median, NaN if it is not reached, and its variance."""
    curve, stops = table.survival[arm], table.offsets[1:]
    reaches, passes = table.first_below(curve, 0.5 + _EXACTLY), table.first_below(curve, 0.5 - _EXACTLY)
    first = np.where(reaches < stops, np.take(table.time, reaches, mode="clip"), np.nan)
    median = np.where(passes < stops, (first + np.take(table.time, passes, mode="clip")) / 2, first)
    greenwood = table.total_until(table.greenwood[arm], np.nan_to_num(first))
    # Greenwood's sum lacks its last term if the curve drops to 0; 1/n is its value without censoring.
    sigma = 0.5 * np.sqrt(np.maximum(greenwood, 1 / table.patients[arm]))
    variance = np.empty(len(table))
    _spread(table.offsets, table.last_row[arm], table.time, curve, median, sigma, variance)
    return median, variance


@kernel
def _spread(
    offsets: Array, last: Array, time: Array, curve: Array, median: Array, sigma: Array, out: Array
) -> None:
    """The variance of M, where P(M ≤ t) = Φ((1/2 − S(t)) / σ) and M is at most the arm's last time."""
    for trial in range(len(out)):
        level, reached, mean, square = 1.0, 0.0, 0.0, 0.0
        for row in range(offsets[trial], last[trial] + 1):
            if curve[row] < level or row == last[trial]:
                level = curve[row]
                by_now = (
                    1.0 if row == last[trial] else math.erfc((level - 0.5) / sigma[trial] / math.sqrt(2)) / 2
                )
                gap = time[row] - median[trial]
                mean += (by_now - reached) * gap
                square += (by_now - reached) * gap * gap
                reached = by_now
        out[trial] = max(square - mean * mean, 0.0)


def _true_difference(truth: Truth) -> Array:
    medians = np.array([truth.quantile(arm, 0.5) for arm in (0, 1)])
    return medians[1] - medians[0] if np.isfinite(medians).all() else np.array(np.nan)


@method(
    "median",
    title="median survival",
    family=families.MILESTONES,
    chunked=True,
    caveat="Where a median is often not reached, the trials that do reach it understate it.",
    adjusted=False,
    stratified=False,
)
def median(chunk: Chunk, *, confidence: float = 0.95) -> Results:
    """Difference of the Kaplan-Meier medians, with a Wald test.

    A curve that stands at exactly 1/2 has its median in the middle of that stretch. The variance is
    that of Maritz and Jarrett (1978), the bootstrap's in closed form, with Greenwood's error for the curve.
    """
    table = chunk.risk_table
    (median0, var0), (median1, var1) = _median(table, 0), _median(table, 1)
    effect, se = median1 - median0, np.sqrt(var0 + var1)
    return Results(
        z=effect / se,
        estimand=Estimand("median difference", _true_difference),
        **wald(effect, se, confidence),
        details={"control": median0, "treatment": median1},
        undefined={
            "no events": chunk.no_events,
            "an arm's median is not reached": np.isnan(effect),
            "zero variance": ~(se > 1e-7 * (median0 + median1)),
        },
    )
