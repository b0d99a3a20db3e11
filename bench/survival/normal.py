"""Normal-theory p-values and intervals."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.kernels import kernel


@kernel
def _erfc(values: Array) -> None:
    """Importing scipy.special for this would take longer than a whole analysis of one trial."""
    for index in range(len(values)):
        values[index] = math.erfc(values[index])


def normal_p(z: Array, alternative: str) -> Array:
    """The p-value of a standard normal z that is positive when treatment is better."""
    oriented = np.abs(z) if alternative == "two-sided" else z if alternative == "benefit" else np.negative(z)
    tails = np.ravel(oriented).astype(float) / math.sqrt(2)
    _erfc(tails)
    return tails.reshape(np.shape(z)) / (1 if alternative == "two-sided" else 2)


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
