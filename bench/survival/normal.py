"""Normal-theory p-values and intervals."""

from statistics import NormalDist
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..arrays import Array


def normal_p(z: Array, alternative: str) -> Array:
    """The p-value of a standard normal z that is positive when treatment is better."""
    if alternative == "two-sided":
        return 2 * ndtr(-np.abs(z))
    return ndtr(-z if alternative == "benefit" else z)


def critical_value(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)


def wald(estimate: Any, se: Any, confidence: float, log: bool = False) -> dict[str, Any]:
    """The fields estimate, se, ci_low and ci_high. With `log`, both inputs are on the log scale."""
    margin = critical_value(confidence) * se
    back = np.exp if log else np.positive
    return {
        "estimate": back(estimate),
        "se": se,
        "ci_low": back(estimate - margin),
        "ci_high": back(estimate + margin),
    }
