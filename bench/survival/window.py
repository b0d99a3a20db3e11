"""The end of the window that curve-based tests look at."""

import numpy as np

from ..arrays import Array
from ..nonparametric.risk_table import RiskTable

PAST_FOLLOW_UP = "is past the follow-up of an arm whose curve is above zero"
"""The end of the reason for a result that is undefined because `RiskTable.past_follow_up` holds."""


def window_end(table: RiskTable, tau: float | None, horizon: float | None) -> Array | float:
    """tau if given, else the horizon, else the smaller of the arms' largest observed times."""
    if tau is not None:
        return tau
    return horizon if horizon is not None else np.minimum(*table.follow_up)
