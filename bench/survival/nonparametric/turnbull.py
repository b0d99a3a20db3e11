"""Turnbull's (1976) nonparametric estimate from interval-censored data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...support.arrays import Array, Ragged, frozen
from ...support.kernels import kernel
from .hazard_solver import maximise_hazards
from .scans import Scannable, order_within, time_keys

# At one time t: the start t− of an exact time, then the closed right ends, then the open left ends.
_EXACT_START, _RIGHT_END, _OPEN_START = 0, 1, 2


@kernel
def _find_innermost(order: Array, patients: Array, index: Array, ends: Array, offsets: Array) -> None:
    """Scan sorted end points (even: left, odd: right); a left end followed by a right end makes one."""
    count = 0
    for trial in range(len(patients) - 1):
        pending = -1
        for position in range(2 * patients[trial], 2 * patients[trial + 1]):
            point = order[position]
            if point % 2 == 0:
                pending = point
            elif pending >= 0:
                ends[0, count], ends[1, count] = pending, point
                count += 1
                pending = -1
            index[point % 2, point // 2] = count
        offsets[trial + 1] = count


@dataclass(frozen=True)
class BaselineFit:
    """A jump of the cumulative hazard for each innermost interval, infinite on each trial's last."""

    hazard: Array
    converged: Array


class Turnbull(Scannable):
    """One row per trial and innermost interval (`lower`, `upper`], the only places that can have mass.

    Patient i's interval holds the rows `first[i]` to `stop[i] − 1`.
    """

    def __init__(self, patients: Ragged, offsets: Array, ends: Array, index: Array) -> None:
        super().__init__(offsets)
        self.patients = Ragged(patients.offsets)
        self.lower, self.upper = ends
        self.first, self.stop = index

    @classmethod
    def fit(cls, patients: Ragged, left: Array, right: Array) -> "Turnbull":
        points = np.column_stack([left, right])
        keys = time_keys(points)
        keys[:, 0] |= np.where(left == right, _EXACT_START, _OPEN_START).astype(np.uint64)
        keys[:, 1] |= np.uint64(_RIGHT_END)
        order = order_within(Ragged(2 * patients.offsets), keys.ravel())
        index, ends = np.empty((2, 2, len(left)), dtype=np.int64)
        offsets = np.zeros(len(patients) + 1, dtype=np.int64)
        _find_innermost(order, patients.offsets, index, ends, offsets)
        fit = cls(patients, frozen(offsets), frozen(points.ravel()[ends[:, : offsets[-1]]]), frozen(index))
        fit.pooled  # noqa: B018 (computed now, so that its time counts as shared work)
        return fit

    def baseline(self, risk: Array, start: Array | None = None, wanted: Array | None = None) -> BaselineFit:
        """Maximise the likelihood when patient i survives as S(t) ** risk[i].

        `start` is an earlier fit's `hazard`; trials whose flag in `wanted` is false keep it.
        """
        hazard = np.zeros(len(self.lower)) if start is None else start.copy()
        pending = np.ones(len(self), dtype=bool) if wanted is None else wanted.copy()
        layout = (self.patients.offsets, self.offsets, self.first, self.stop)
        maximise_hazards(*layout, np.array(risk, dtype=float), start is None, hazard, pending)
        return BaselineFit(frozen(hazard), frozen(~pending))

    @cached_property
    def pooled(self) -> BaselineFit:
        return self.baseline(np.ones(len(self.first)))

    @property
    def converged(self) -> Array:
        """Whether each trial's fit meets the Karush-Kuhn-Tucker conditions."""
        return self.pooled.converged

    @cached_property
    def survival(self) -> Array:
        """S just after each innermost interval."""
        return frozen(np.exp(-self.cumsum(self.pooled.hazard)))

    def at_ends(self, after_row: Array, initial: float) -> tuple[Array, Array]:
        """Read a step function at each patient's left and right end points."""
        return self.previous(after_row, initial)[self.first], after_row[self.stop - 1]
