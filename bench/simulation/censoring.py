"""The share of patients who are censored, and the level of dropout that gives a wanted share."""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Array
from ..support.errors import BenchError
from .design import Design
from .distributions import Dropout
from .expectation import Expectation, observable_events, sample

ARMS = ("control", "treatment")
_SIMULATED_PATIENTS = 100_000
_SCALES = (1e-9, 1e11)
_DIGITS = 4
"""Of a solved scale, so that every machine draws the same trials."""
_CLOSE_ENOUGH = 0.002


def shares_censored(design: Design, expected: Expectation) -> Array:
    """In each arm, of those who have entered by the final analysis. A competing event is not censoring."""
    if _needs_simulation(design):
        return _simulated_shares(design)
    patients = np.array([expected.patients * design.arm_share(arm) for arm in (0, 1)])
    events = np.array([expected.control_events, expected.treatment_events])
    return np.clip(1 - events / np.maximum(patients, 1e-9), 0, 1)


def _needs_simulation(design: Design) -> bool:
    return design.is_visited(design.endpoint) or bool(design.competing)


def _simulated_shares(design: Design) -> Array:
    patients, censored = np.zeros(2), np.zeros(2)
    for drawn in sample(design, most=max(_SIMULATED_PATIENTS // design.n, 2)):
        chunk = drawn.chunk
        ended = chunk.event if chunk.competing is None else chunk.event | chunk.competing
        patients += np.bincount(chunk.arm, minlength=2)
        censored += np.bincount(chunk.arm, ~ended, 2)
    return censored / np.maximum(patients, 1)


def with_solved_dropout(design: Design, where: str) -> Design:
    """The design with a `scale` in place of each `censored`."""
    dropout = design.dropout
    if dropout is None or not dropout.to_solve:
        return design
    if design.target_events:
        raise BenchError(
            f"{where}: dropout.censored cannot be used with an analysis that waits for "
            f"{design.target_events:,} events, because their number settles the share censored. Set "
            "analysis.time instead, or give dropout a median."
        )
    shares = _shares_by_dropout(design)
    for table in dropout.to_solve:
        dropout = _solved(design, dropout, table, shares, where)
    return _with_dropout(design, dropout)


def _solved(
    design: Design, dropout: Dropout, table: str, shares: Callable[[Dropout], Array], where: str
) -> Dropout:
    """`table` is an arm, or "" for the distribution that is common to both."""
    wanted: float = (getattr(dropout, table) if table else dropout).censored or 0.0
    weights = [table == name if table else design.arm_share(arm) for arm, name in enumerate(ARMS)]

    def share_at(scale: float) -> float:
        return float(shares(dropout.with_scale(table, scale)) @ weights)

    key = f"{where}: dropout.{table + '.' if table else ''}censored = {wanted:g} cannot be reached"
    whose = f"the {table} arm" if table else "the patients"
    short, long = _SCALES
    if (least := share_at(long)) > wanted + _CLOSE_ENOUGH:
        raise BenchError(
            f"{key}: {least:.1%} of {whose} are censored even without it. Ask for more than that, or follow "
            "the patients for longer."
        )
    if (most := share_at(short)) < wanted - _CLOSE_ENOUGH:
        raise BenchError(
            f"{key}: this dropout censors at most {most:.1%} of {whose}, as it does not apply to them all. "
            "Ask for less than that."
        )
    while long / short > 1 + 10.0**-_DIGITS:
        middle = (short * long) ** 0.5
        short, long = (middle, long) if share_at(middle) > wanted else (short, middle)
    return dropout.with_scale(table, float(f"{long:.{_DIGITS}g}"))


def _shares_by_dropout(design: Design) -> Callable[[Dropout], Array]:
    if _needs_simulation(design):
        return lambda dropout: _simulated_shares(_with_dropout(design, dropout))
    cut, undisturbed = design.analysis.time or np.inf, _with_dropout(design, None)
    entered = 1.0 if design.analysis.keep_times_past_cut else design.share_entered(cut)
    events = [observable_events(undisturbed, arm, design.endpoint) for arm in (0, 1)]
    seen = [(time, count * design.share_entered(cut - time)) for time, count in events]

    def share(dropout: Dropout, arm: int) -> float:
        (time, count), law = seen[arm], dropout.of_arm(arm)
        with np.errstate(all="ignore"):
            observed = count @ law.survival(time) if law else count.sum()
        return float(1 - observed / (design.n * design.arm_share(arm) * entered))

    return lambda dropout: np.array([share(dropout, arm) for arm in (0, 1)])


def _with_dropout(design: Design, dropout: Dropout | None) -> Design:
    changed = design.model_copy(update={"dropout": dropout})
    vars(changed).pop("dropout_laws", None)  # a copy keeps what was cached
    return changed
