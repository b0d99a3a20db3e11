"""What all resampling tests share: the p-value, early stopping, the limit on work, and a fair start."""

import math
from collections.abc import Callable, Iterator
from typing import Annotated, NamedTuple

import numpy as np

from ..data.parameters import Range
from ..support.arrays import Array, Ragged
from ..support.errors import Undefined
from ..support.kernels import kernel
from .nonparametric.risk_table import RiskTable

StopAfter = Annotated[int, Range(5, 1000)] | None
"""The key `stop_after`: resampling ends once so many resamples are as extreme as the trial itself."""

BLOCK = 40
"""Resamples that are drawn side by side. The random streams depend on it."""

_WIDEST = 13 * BLOCK  # resamples handed out at once: a few numbers for each still fit the fastest cache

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


def blocks_of(resamples: int, stop_after: int | None = None) -> Iterator[slice]:
    """The resamples in blocks. For a test that may stop after any of them, the first are short."""
    done = 0
    while done < resamples:
        width = min(max(done, BLOCK), _WIDEST) if stop_after else _WIDEST
        yield slice(done, min(done + width, resamples))
        done += width


@kernel
def _either_side(observed: float, resampled: Array, absolute: bool) -> tuple[int, int]:
    """How many resampled statistics are at least, and at most, the observed one."""
    observed, largest = abs(observed) if absolute else observed, abs(observed)
    for value in resampled:
        largest = max(largest, abs(value))
    slack, above, below = SLACK * largest, 0, 0
    for signed in resampled:
        value = abs(signed) if absolute else signed
        above += value >= observed - slack
        below += value <= observed + slack
    return above, below


def _as_extreme(observed: float, resampled: Array, alternative: str) -> int:
    above, below = _either_side(observed, resampled, alternative == "two-sided")
    if alternative == "nearer-tail":
        return min(above, below)
    return below if alternative == "harm" else above


def resampling_p(observed: float, resampled: Array, alternative: str) -> float:
    """(1 + k) / (1 + B), with k the resampled statistics at least as extreme as the observed one."""
    statistics = np.array(resampled, dtype=float)
    return (1 + _as_extreme(float(observed), statistics, alternative)) / (1 + len(statistics))


def monte_carlo_error(p: Array, resamples: int | Array) -> dict[str, Array]:
    """The entry `p_mcse` of `details`, by which reports know that a p-value is resampled."""
    return {"p_mcse": np.sqrt(p * (1 - p) / resamples)}


class Resampled(NamedTuple):
    """What resampling gave for each trial."""

    p: Array
    drawn: Array
    spread: Array
    """The root mean square of the resampled statistics."""

    @property
    def details(self) -> dict[str, Array]:
        return monte_carlo_error(self.p, self.drawn)


def resampling_test(
    observed: Array,
    resample: Callable[[int, slice], Array],
    resamples: int,
    stop_after: int | None = None,
    alternative: str = "two-sided",
) -> Resampled:
    """Refer each trial's statistic to `resample(trial, block)`, its values in that block of the resamples.

    A trial is passed over if its statistic is NaN, and given up if a block ends in NaN. Beside the usual
    alternatives, "nearer-tail" counts the side that has fewer.

    Once `stop_after` of them are as extreme as the observed one, no further block is drawn, and B in
    p = (1 + k) / (1 + B) is the number so far (Besag and Clifford 1991). That keeps every level alpha: p can
    be at most alpha only if it is so after the first block with (1 + stop_after) / (1 + B) ≤ alpha.
    """
    extreme, drawn, squares = np.full((3, len(observed)), np.nan)
    blocks, statistics = list(blocks_of(resamples, stop_after)), np.empty(resamples)
    for trial in np.flatnonzero(~np.isnan(observed)).tolist():
        for block in blocks:
            statistics[block] = resample(trial, block)
            so_far = statistics[: block.stop]
            if stop_after or block.stop == resamples:
                extreme[trial] = count = _as_extreme(observed[trial], so_far, alternative)
            if (stop_after and count >= stop_after) or math.isnan(so_far[-1]):
                break
        drawn[trial], squares[trial] = len(so_far), np.square(so_far).sum()
    p = np.where(np.isnan(squares), np.nan, (1 + extreme) / (1 + drawn))
    return Resampled(p, drawn, np.sqrt(squares / drawn))
