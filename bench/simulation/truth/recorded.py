"""What a test estimates from times as they are recorded: found at visits, rounded, or tied at a cap.

Visits and rounding are simulated, by the code that draws the trials. The same patients are put in both arms,
and are seen both with and without them. Only the difference that this makes is taken from the sample, so its
error is a small part of any trial's standard error.
"""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from ...support.arrays import Array
from ..design import Design
from .cox_limit import JUST_BEFORE, solved_ratio, tied_cox_limit
from .of_design import DesignTruth
from .recorded_sample import Arm, cox_tables, draw_arm
from .values import Truth


def _jumps(design: Design) -> list[float]:
    """The times at which a share of the patients have their event at once."""
    found = []
    for law in (law for pair in design.laws_of(design.endpoint) for law in pair):
        breaks = np.array(law.breaks)
        found += breaks[law.survival(breaks * JUST_BEFORE) - law.survival(breaks) > 1e-6].tolist()
    return found


def _is_blurred(design: Design) -> bool:
    return bool(design.resolution) or design.is_visited(design.endpoint)


def is_coarse(design: Design) -> bool:
    return _is_blurred(design) or bool(_jumps(design))


class RecordedTruth(DesignTruth):
    """`survival`, `rmst` and `cox_limit` are the limits of their usual estimates, which ignore intervals."""

    _ties = "efron"

    def __init__(self, design: Design, window: float, null: Callable[[str], Truth], impute: str) -> None:
        # The window is rounded, and may so fall just short of a cap.
        window = max([window, *(time for time in _jumps(design) if time <= 1.01 * window)])
        super().__init__(design, design.endpoint, window, null)
        self._impute, self._limits = impute, dict[tuple[bool, bool, str], float]()
        self._arms: dict[tuple[int, bool], Arm] = {}

    def _arm(self, arm: int, exact: bool) -> Arm:
        if (arm, exact) not in self._arms:
            self._arms[arm, exact] = draw_arm(self._design, self._cut, arm, None if exact else self._impute)
        return self._arms[arm, exact]

    def with_ties(self, rule: str) -> Truth:
        view = copy.copy(self)
        view._ties = rule
        return view

    def survival(self, arm: int, time: Any) -> Array:
        true = super().survival(arm, time)
        if not _is_blurred(self._design):
            return true
        seen, exact = (self._arm(arm, exact).survival(time) for exact in (False, True))
        return np.where((seen == 0) | (seen == 1), seen, true + seen - exact)

    def rmst(self, arm: int, tau: Any) -> Array:
        true = super().rmst(arm, tau)
        if not _is_blurred(self._design):
            return true
        seen, exact = (self._arm(arm, exact).rmst(tau) for exact in (False, True))
        return np.where(seen >= tau, seen, true + seen - exact)

    def cox_limit(self, stratified: bool = False, adjusted: bool = False) -> float:
        design = self._design
        key = stratified and bool(design.strata), adjusted and bool(design.covariates), self._ties
        if key not in self._limits:
            limit = tied_cox_limit(*self._groups(*key[:2]), self._ties)
            if _is_blurred(design):
                seen, exact = ([self._arm(arm, exact) for arm in (0, 1)] for exact in (False, True))
                exact = [each.censored_at(self._window) for each in exact]
                limit *= solved_ratio(cox_tables(seen, *key)) / solved_ratio(cox_tables(exact, *key))
            self._limits[key] = limit
        return self._limits[key]
