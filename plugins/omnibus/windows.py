"""KONP's statistic: Pearson's chi-square for the window of each pair of events."""

import numpy as np

from bench import kernel
from bench.survival import TIE_TOLERANCE, Array

from .imputed_permutations import CENSORED, EVENTS


class Windows:
    """A trial's event times and where their windows end. They serve for all its permutations too."""

    def __init__(self, time: Array, counts: Array) -> None:
        self._rows = np.flatnonzero(counts[EVENTS].any(axis=0))
        self._time, self._tolerance = time[self._rows], TIE_TOLERANCE * float(time.mean())
        size = len(self._rows)
        self._far = np.empty((size, size), np.uint16)
        _far_ends(self._time, self._tolerance, self._far)
        self._curves, self._step = np.empty((size + 1, 2)), np.empty(2 * size, np.uint32)
        self._arm, self._size = np.empty((2, 2 * size))

    def mean_chi_square(self, counts: Array) -> float:
        """The statistic of the trial, or of one of its permutations."""
        groups = self._curves, self._step, self._arm, self._size
        count, tau = _arrange(counts, self._rows, self._time, *groups)
        return _mean_chi_square(self._time, self._far, tau + self._tolerance, count, *groups)


@kernel
def _far_ends(time: Array, tolerance: float, far: Array) -> None:
    """[i, j]: how many event times are up to 2 T_i − T_j if j ≤ i, and before it if j > i."""
    for i in range(len(time)):
        passed = len(time)
        for j in range(len(time)):
            end = 2 * time[i] - time[j] + (tolerance if j <= i else -tolerance)
            while passed > 0 and time[passed - 1] > end:
                passed -= 1
            far[i, j] = passed


@kernel
def _arrange(
    counts: Array, rows: Array, time: Array, curves: Array, step: Array, arm: Array, size: Array
) -> tuple[int, float]:
    """Fill in curves[k, arm], which is n S after k event times, and the groups of events of one time and arm.

    Return the number of groups up to tau, and tau: the last time up to which both curves are known.
    """
    tau, groups = np.inf, 0
    for own in range(2):
        at_risk, row, limit = 0, 0, np.inf
        for each in range(counts.shape[2]):
            at_risk += counts[EVENTS, own, each] + counts[CENSORED, own, each]
        curves[0, own] = at_risk
        for k in range(len(rows)):
            while row < rows[k]:
                at_risk, row = at_risk - counts[EVENTS, own, row] - counts[CENSORED, own, row], row + 1
            events = counts[EVENTS, own, row]
            curves[k + 1, own] = curves[k, own] * (1 - events / max(at_risk, 1))
            if events:
                limit = time[k] if at_risk > events + counts[CENSORED, own, row] else np.inf
        tau = min(tau, limit)
    for k in range(len(rows)):
        for own in range(2):
            step[groups], arm[groups], size[groups] = k, own, counts[EVENTS, own, rows[k]]
            groups += (size[groups] > 0) & (time[k] <= tau)
    return groups, tau


@kernel
def _mean_chi_square(
    time: Array, far: Array, tau: float, groups: int, curves: Array, step: Array, arm: Array, size: Array
) -> float:
    """The mean over the ordered pairs of events i and j whose window ends by tau.

    With I and O for the others inside and outside, and m = I + O, a pair's term is
    (n − 2) (I0 m1 − I1 m0)² / [(I0 + I1) (O0 + O1) m0 m1].
    """
    # The curves at j, and at the far end. Fetching those apart lets the terms take vector instructions.
    near, sums, ends = np.empty((2, groups)), np.zeros(groups), np.empty((2, groups))
    n0, n1, pairs, partners, first = curves[0, 0], curves[0, 1], 0.0, -1.0, 0
    for j in range(groups):
        near[0, j], near[1, j], partners = curves[step[j] + 1, 0], curves[step[j] + 1, 1], partners + size[j]
    for i in range(groups):
        centre, arm_i, size_i = step[i], arm[i], size[i]
        while 2 * time[centre] - time[step[first]] > tau:
            partners, first = partners - size[first], first + 1
        for j in (i, min(i + 1, groups - 1)):
            if step[j] == centre:  # from here on, j is at the start of the window
                near[0, j], near[1, j] = curves[centre, 0], curves[centre, 1]
        for j in range(np.uint64(first), np.uint64(groups)):  # unsigned, so not checked for a negative index
            end = far[centre, step[j]]
            ends[0, j], ends[1, j] = curves[end, 0], curves[end, 1]
        size[i] -= 1  # an event is no pair with itself
        for j in range(np.uint64(first), np.uint64(groups)):
            treated = arm_i + arm[j]
            inside0, m0 = abs(near[0, j] - ends[0, j]) - (2 - treated), n0 - (2 - treated)
            inside1, m1 = abs(near[1, j] - ends[1, j]) - treated, n1 - treated
            contrast, inside = inside0 * m1 - inside1 * m0, inside0 + inside1
            below = inside * (n0 + n1 - 2 - inside) * (m0 * m1)
            term = size_i * size[j] * contrast * contrast / max(below, 1e-6)
            sums[j] += term if below > 1e-6 else 0.0
        size[i], pairs = size_i, pairs + size_i * partners
    total = 0.0
    for term in sums:
        total += term
    return (n0 + n1 - 2) * total / pairs
