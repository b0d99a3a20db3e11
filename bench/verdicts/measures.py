"""Performance measures with their Monte Carlo errors (Morris, White and Crowther 2019)."""

import math
from typing import Any

import numpy as np

FALSE_ALARM = 0.001
"""The chance that a test of exactly the right size is marked as inflated in one scenario."""

ESTIMATION_FIELDS = (
    *("true_value", "mean_estimate", "mean_estimate_mcse", "bias", "bias_mcse", "rmse", "rmse_mcse"),
    *("empirical_se", "model_se", "coverage", "coverage_mcse", "ci_width", "ci_width_mcse"),
)


def proportion(count: float, total: float) -> tuple[float, float]:
    share = count / total
    return share, math.sqrt(share * (1 - share) / total)


def exceeds(count: int, reps: int, level: float) -> bool:
    """Whether so many rejections are too many for a test of this level, by an exact binomial test."""
    from scipy.special import bdtrc

    return count > 0 and bool(bdtrc(count - 1, reps, level) < FALSE_ALARM)


def tolerance_band(reps: int, level: float) -> tuple[float, float]:
    """The rates that a test of this level gives, but for `FALSE_ALARM` on either side."""
    from scipy.special import bdtrc

    reach = 5 * math.sqrt(reps * level) + 10
    counts = np.arange(max(int(reps * level - reach), 0), min(int(reps * level + reach), reps) + 1)
    above = bdtrc(counts, reps, level)
    return counts[np.argmax(1 - above >= FALSE_ALARM)] / reps, counts[np.argmax(above < FALSE_ALARM)] / reps


def _mean(total: float, squares: float, count: int) -> tuple[float, float | None]:
    """A mean and its standard error."""
    mean = total / count
    return mean, math.sqrt(max(squares / count - mean * mean, 0) / (count - 1)) if count > 1 else None


def estimation(sums: dict[str, Any]) -> dict[str, float | None]:
    """Measures over the replicates that have an estimate; for a ratio, on the log scale."""
    out: dict[str, Any] = dict.fromkeys(ESTIMATION_FIELDS)
    if count := sums.get("estimates"):
        out["mean_estimate"], out["mean_estimate_mcse"] = _mean(sums["value"], sums["value2"], count)
        out["empirical_se"] = out["mean_estimate_mcse"] and out["mean_estimate_mcse"] * math.sqrt(count)
        out["model_se"] = sums["se2"] and math.sqrt(sums["se2"])
    if count := sums.get("errors"):
        out["true_value"] = sums["true_value"]
        out["bias"], out["bias_mcse"] = _mean(sums["error"], sums["error2"], count)
        out["empirical_se"] = out["bias_mcse"] and out["bias_mcse"] * math.sqrt(count)
        mse, mse_error = _mean(sums["error2"], sums["error4"], count)
        out["rmse"], out["rmse_mcse"] = math.sqrt(mse), mse_error and mse_error / (2 * math.sqrt(mse))
    if sums.get("widths"):
        out["ci_width"], out["ci_width_mcse"] = _mean(sums["width"], sums["width2"], sums["widths"])
    if sums.get("intervals"):
        out["coverage"], out["coverage_mcse"] = proportion(sums["covered"], sums["intervals"])
    return {key: value if value is None or math.isfinite(value) else None for key, value in out.items()}


def paired_difference(joint: Any, first: int, second: int, reps: int) -> tuple[float, float]:
    """The difference of two rejection rates on the same trials. Only disagreements add to its error."""
    difference = (joint[first, first] - joint[second, second]) / reps
    disagreeing = (joint[first, first] + joint[second, second] - 2 * joint[first, second]) / reps
    return float(difference), math.sqrt(max(disagreeing - difference**2, 0) / reps)
