"""The end of the window that curve-based tests look at."""

from typing import Any, Literal, NamedTuple

import numpy as np

from ..data.parameters import Time
from ..support.arrays import Array
from .nonparametric.risk_table import RiskTable

Tau = Time | Literal["max"] | None
"""A time; "max" for all the follow-up that the method can soundly use; None for the horizon, else "max"."""

PAST_FOLLOW_UP = "is past the follow-up of an arm whose curve is above zero"
"""The end of the reason for a result that is undefined because `RiskTable.past_follow_up` holds."""

_ENOUGH = 20
BOTH_FOLLOWED = "the last time at which both arms have a patient at risk"
WELL_FOLLOWED = f"the last time at which each arm has {_ENOUGH} patients at risk (half, if it has under 40)"


def window_end(
    table: RiskTable, tau: Tau, horizon: float | None, longest: Array | None = None
) -> Array | float:
    """tau if it is a time, else the horizon.

    For tau="max", or without either, it is the `longest` that the method can soundly use. By default that
    is the smaller of the arms' largest observed times (Tian et al. 2020).
    """
    return window_of(table, tau, horizon, longest=None if longest is None else Window(longest, "")).end


def well_followed(table: RiskTable) -> Array:
    """The `longest` for an estimate that leans on the last few patients, who understate its variance."""
    rows = [
        table.first_below(own, np.minimum(_ENOUGH, patients / 2)) - 1
        for own, patients in zip(table.at_risk, table.patients)
    ]
    return table.time[np.minimum(*rows)]


def time_used(key: str, end: Array | float, rule: str = BOTH_FOLLOWED) -> dict[str, Any]:
    """The `params` for a time. One that came from the data has its `rule` in words, for reports to quote."""
    return {key: end, f"{key}_rule": rule} if np.ndim(end) else {key: end}


class Window(NamedTuple):
    """The `end` of a window, and the `rule` that gave it if it came from the data."""

    end: Array | float
    rule: str

    @property
    def params(self) -> dict[str, Any]:
        return time_used("tau", self.end, self.rule)


def window_of(
    table: RiskTable, tau: Tau, horizon: float | None, shorten: bool = False, longest: Window | None = None
) -> Window:
    """`window_end` with its rule. With `shorten`, a time or the horizon gives way to an earlier tau="max"."""
    fixed = horizon if tau is None else tau
    if fixed is not None and not isinstance(fixed, str) and not shorten:
        return Window(fixed, "")
    longest = longest or Window(np.minimum(*table.follow_up), BOTH_FOLLOWED)
    if fixed is None or isinstance(fixed, str):
        return longest
    return Window(np.minimum(fixed, longest.end), f"the earlier of {fixed:g} and {longest.rule}")
