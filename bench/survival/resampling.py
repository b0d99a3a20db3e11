"""What all resampling tests share: the p-value, the limit on work, and a start that ignores the labels."""

import numpy as np

from ..support.arrays import Array, Ragged
from ..support.errors import Undefined
from .nonparametric.risk_table import RiskTable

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


def leading_arms(table: RiskTable, strata: Ragged | None = None) -> Array:
    """For each trial, an arm picked by its data, not its label. Resampling from it survives an arm swap.

    With `strata`, the table is of their parts, and the arm is the same in all strata of a trial.
    """
    trials = Ragged(table.offsets if strata is None else table.offsets[strata.offsets])
    lead, rows = np.zeros(len(trials), dtype=np.int64), np.arange(len(table.time))
    for control, treated in (table.events, table.at_risk):  # the numbers at risk have the last word
        first = trials.smallest(np.where(control != treated, rows, len(rows)))
        lead = np.where(first < len(rows), np.take(treated > control, first, mode="clip"), lead)
    return lead


def leading_arm(table: RiskTable, trial: int) -> int:
    """`leading_arms` for one trial."""
    span = table.span(trial)
    at_risk, events = ((control[span], treated[span]) for control, treated in (table.at_risk, table.events))
    return int(
        leading_arms(RiskTable(np.array([0, span.stop - span.start]), table.time[span], at_risk, events))[0]
    )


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
