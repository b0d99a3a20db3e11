"""Performance measures with their Monte Carlo errors (Morris, White and Crowther 2019)."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ..store.queries import Moments
from ..support.arrays import Array
from .rows import Estimation

FALSE_ALARM = 0.001


class Gap(NamedTuple):
    """A difference in power, and its Monte Carlo error."""

    value: float
    error: float


@dataclass(frozen=True)
class Pairs:
    """For tests i and j, over the `trials` that both ran on: how many `both` reject, and how many i does.

    `cut_off_variance` is that of each test's boundary, as a z, where it was calibrated on null trials.
    The `slow` tests met only the first of the trials.
    """

    tests: list[str]
    both: Array
    first: Array
    trials: Array
    cut_off_variance: Array | None = None
    slow: frozenset[str] = frozenset()

    @cached_property
    def least_tried(self) -> int:
        """The test with the fewest trials, of those that are not slow; if all are, the one with the most."""
        counts = self.trials.diagonal()
        usual = [index for index, each in enumerate(self.tests) if each not in self.slow]
        return min(usual, key=counts.__getitem__, default=int(counts.argmax()))

    def power(self, test: str) -> float:
        index = self.tests.index(test)
        return float(self.first[index, index] / self.trials[index, index])

    def gap(self, test: str, other: str) -> Gap:
        """The difference of two rates on the same trials. Only disagreements add to its error."""
        i, j = self.tests.index(test), self.tests.index(other)
        reps = self.trials[i, j]
        difference = (self.first[i, j] - self.first[j, i]) / reps
        disagreeing = (self.first[i, j] + self.first[j, i] - 2 * self.both[i, j]) / reps
        spread = max(disagreeing - difference**2, 0)
        variance = spread / reps
        if self.cut_off_variance is not None:
            # Power moves by the normal density for each unit of z. As far as two tests were calibrated on
            # the same trials, their errors cancel as those of their rejections do.
            low, high = sorted(self.cut_off_variance[[i, j]])
            power = min(max((self.power(test) + self.power(other)) / 2, 0.01), 0.99)
            slope = NormalDist().pdf(NormalDist().inv_cdf(power))
            variance += slope**2 * (high - low + low * spread / (power * (1 - power)))
        return Gap(float(difference), math.sqrt(variance))


def cut_off_variance(level: float, trials: int) -> float:
    """Of the z that a share `level` of so many null trials exceed."""
    return level * (1 - level) / trials / NormalDist().pdf(NormalDist().inv_cdf(level)) ** 2


def proportion(count: float, total: float) -> tuple[float, float]:
    share = count / total
    return share, math.sqrt(share * (1 - share) / total)


def exceeds(count: int, reps: int, level: float) -> bool:
    """Whether so many rejections are too many for a test of this level, by an exact binomial test."""
    from scipy.special import bdtrc

    return count > 0 and bool(bdtrc(count - 1, reps, level) < FALSE_ALARM)


def tolerance_band(reps: int, level: float) -> tuple[float, float]:
    """The rates that a true rate of `level` gives, but for `FALSE_ALARM` on either side."""
    from scipy.special import bdtrc

    reach = 5 * math.sqrt(reps * level) + 10
    counts = np.arange(max(int(reps * level - reach), 0), min(int(reps * level + reach), reps) + 1)
    above = bdtrc(counts, reps, level)
    return counts[np.argmax(1 - above >= FALSE_ALARM)] / reps, counts[np.argmax(above < FALSE_ALARM)] / reps


def _mean(total: float, squares: float, count: int) -> tuple[float, float | None]:
    """A mean and its standard error."""
    mean = total / count
    return mean, math.sqrt(max(squares / count - mean * mean, 0) / (count - 1)) if count > 1 else None


def estimation(sums: Moments) -> Estimation:
    """Measures over the replicates that have an estimate; for a ratio, on the log scale."""
    out: dict[str, Any] = {}
    if count := sums.estimates:
        out["mean_estimate"], out["mean_estimate_mcse"] = _mean(sums.value, sums.value2, count)
        out["empirical_se"] = out["mean_estimate_mcse"] and out["mean_estimate_mcse"] * math.sqrt(count)
        out["model_se"] = sums.se2 and math.sqrt(sums.se2)
    if count := sums.errors:
        out["true_value"] = sums.true_value
        out["bias"], out["bias_mcse"] = _mean(sums.error, sums.error2, count)
        out["empirical_se"] = out["bias_mcse"] and out["bias_mcse"] * math.sqrt(count)
        mse, mse_error = _mean(sums.error2, sums.error4, count)
        out["rmse"], out["rmse_mcse"] = math.sqrt(mse), mse_error and mse_error / (2 * math.sqrt(mse))
    if sums.widths:
        out["ci_width"], out["ci_width_mcse"] = _mean(sums.width, sums.width2, sums.widths)
    if sums.intervals:
        out["coverage"], out["coverage_mcse"] = proportion(sums.covered, sums.intervals)
    return Estimation(
        **{key: value for key, value in out.items() if value is not None and math.isfinite(value)},
        estimate_reps=sums.estimates,
        bias_reps=sums.errors,
        coverage_reps=sums.intervals,
        ci_width_reps=sums.widths,
    )
