"""What all resampling tests share: the p-value, the limit on work, and a start that ignores the labels."""

import numpy as np

from ..arrays import Array, Ragged
from ..errors import Undefined
from .risk_table import RiskTable

BLOCK = 40
"""Resamples that are drawn side by side. The random streams depend on it."""

SLACK = 1e-10
"""Resampled statistics within this relative distance of the observed one count as equal to it."""

MOST_DRAWS = 10**10
"""The limit on a trial's patients times its resamples: about a minute of the slowest method."""


def limit_resamples(trials: Ragged, resamples: int) -> None:
    """Raise `Undefined` before any work is done, if a trial is too large for so many resamples."""
    patients = int(trials.lengths.max())
    if patients * resamples > MOST_DRAWS:
        raise Undefined(
            f"{patients:,} patients × {resamples:,} resamples is over the limit of {MOST_DRAWS:,}; "
            f"use resamples={MOST_DRAWS // patients} or fewer"
        )


def leading_arm(table: RiskTable, trial: int, stop: int | None = None) -> int:
    """An arm picked by its data, not its label. Resampling that starts there survives an arm swap.

    With `stop`, the table's trials from `trial` to `stop` − 1 are the strata of one.
    """
    span = slice(table.offsets[trial], table.offsets[trial + 1 if stop is None else stop])
    for control, treated in (table.at_risk, table.events):
        first = span.start + np.argmax(control[span] != treated[span])
        if control[first] != treated[first]:
            return int(treated[first] > control[first])
    return 0


def resampling_p(observed: float, resampled: Array, alternative: str) -> float:
    """(1 + k) / (1 + B), with k the resampled statistics at least as extreme as the observed one."""
    if alternative == "two-sided":
        observed, resampled = abs(observed), np.abs(resampled)
    elif alternative == "harm":
        observed, resampled = -observed, -resampled
    slack = SLACK * max(abs(observed), float(np.abs(resampled).max()))
    return (1 + int(np.count_nonzero(resampled >= observed - slack))) / (1 + len(resampled))


def monte_carlo_error(p: Array, resamples: int) -> dict[str, Array]:
    """The entry `p_mcse` of `details`, by which reports know that a p-value is resampled."""
    return {"p_mcse": np.sqrt(p * (1 - p) / resamples)}
