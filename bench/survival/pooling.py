"""Remarks on an estimate that is a weighted mean over strata."""

import numpy as np

from ..support.arrays import Array
from .chunk import Groups


def pooling_notes(strata: Groups, weight: Array) -> dict[str, Array]:
    """The `notes` for weights that sum to 1, and a variance that is estimated within each stratum's arms.

    In an arm of n patients such a variance is short by about 1/n, however many strata there are.
    """
    shortfall = strata.weighted(weight, 1 / np.maximum(np.minimum(*strata.parts.risk_table.patients), 1))
    return {
        "a stratum with one arm is left out": strata.any(weight == 0),
        "the strata are so small that the standard error is too low": (shortfall > 0.1)
        & (strata.lengths > 1),
    }
