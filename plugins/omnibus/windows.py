"""KONP's statistic: Pearson's chi-square for the window of each pair of events."""

import numpy as np

from bench import kernel
from bench.survival import TIE_TOLERANCE, Array

from .imputed_permutations import CENSORED, EVENTS

Windows = tuple[Array, Array, Array, float]
"""The rows that have events, their times, `_far_ends`, and the tolerance for ties."""


def windows_of(time: Array, counts: Array) -> Windows:
    rows, tolerance = np.flatnonzero(counts[EVENTS].any(axis=0)), TIE_TOLERANCE * float(time.mean())
    return rows, time[rows], _far_ends(time[rows], tolerance), tolerance


@kernel
def _far_ends(time: Array, tolerance: float) -> Array:
    """[i, j]: how many event times are up to 2 T_i − T_j if j ≤ i, and before it if j > i.

    A permutation has no new event times, so this table serves for all.
    """
    size = len(time)
    far = np.empty((size, size), np.uint16)
    for i in range(size):
        passed = size
        for j in range(size):
            end = 2 * time[i] - time[j] + (tolerance if j <= i else -tolerance)
            while passed > 0 and time[passed - 1] > end:
                passed -= 1
            far[i, j] = passed
    return far


@kernel
def _curves(counts: Array, rows: Array, time: Array) -> tuple[Array, float]:
    """[k, arm]: n S after k of the event times. And tau, the last time up to which both curves are known."""
    left, tau = np.empty((len(rows) + 1, 2)), np.inf
    for arm in range(2):
        at_risk = counts[:, arm].sum()
        left[0, arm], row, limit = at_risk, 0, np.inf
        for k in range(len(rows)):
            while row < rows[k]:
                at_risk, row = at_risk - counts[EVENTS, arm, row] - counts[CENSORED, arm, row], row + 1
            events = counts[EVENTS, arm, row]
            left[k + 1, arm] = left[k, arm] * (1 - events / max(at_risk, 1))
            if events:
                limit = time[k] if at_risk > events + counts[CENSORED, arm, row] else np.inf
        tau = min(tau, limit)
    return left, tau


@kernel
def mean_chi_square(counts: Array, windows: Windows) -> float:
    """The mean over the ordered pairs of events by tau whose window ends by tau.

    With I and O for the others inside and outside, and m = I + O, a pair's term is
    (n − 2) (I0 m1 − I1 m0)² / [(I0 + I1) (O0 + O1) m0 m1]. Events of one time and arm are one group.
    """
    rows, time, far, tolerance = windows
    left, tau = _curves(counts, rows, time)
    step, arm, size, groups = (
        np.empty(2 * len(rows), np.uint32),
        np.empty(2 * len(rows)),
        np.empty(2 * len(rows)),
        0,
    )
    for k in range(len(rows)):
        for own in range(2):
            if counts[EVENTS, own, rows[k]] and time[k] <= tau:
                step[groups], arm[groups], size[groups] = k, own, counts[EVENTS, own, rows[k]]
                groups += 1
    # The curves at both ends of each window. Were the far ends not in the same array as the curves, the
    # compiler would fetch them with vector instructions, which takes three times as long.
    near, curves, ends = np.empty((2, groups)), np.empty((len(left) + groups, 2)), np.uint64(len(left))
    for k in range(len(left)):
        curves[k, 0], curves[k, 1] = left[k, 0], left[k, 1]
    for j in range(groups):
        near[0, j], near[1, j] = left[step[j] + 1, 0], left[step[j] + 1, 1]

    n0, n1, sums = left[0, 0], left[0, 1], np.zeros(groups)
    pairs, partners, first = 0.0, size[:groups].sum() - 1, 0
    for i in range(groups):
        centre, arm_i, size_i = step[i], arm[i], size[i]
        while 2 * time[centre] - time[step[first]] > tau + tolerance:
            partners, first = partners - size[first], first + 1
        for j in range(i, min(i + 2, groups)):
            if step[j] == centre:  # from here on, j is at the start of the window
                near[0, j], near[1, j] = left[centre, 0], left[centre, 1]
        for j in range(np.uint64(first), np.uint64(groups)):  # unsigned, so not checked for a negative index
            end = far[centre, step[j]]
            curves[ends + j, 0], curves[ends + j, 1] = curves[end, 0], curves[end, 1]
        size[i] -= 1  # an event is no pair with itself
        for j in range(np.uint64(first), np.uint64(groups)):
            treated = arm_i + arm[j]
            inside0, m0 = abs(near[0, j] - curves[ends + j, 0]) - (2 - treated), n0 - (2 - treated)
            inside1, m1 = abs(near[1, j] - curves[ends + j, 1]) - treated, n1 - treated
            contrast, inside = inside0 * m1 - inside1 * m0, inside0 + inside1
            below = inside * (n0 + n1 - 2 - inside) * (m0 * m1)
            term = size_i * size[j] * contrast * contrast / max(below, 1e-6)
            sums[j] += term if below > 1e-6 else 0.0
        size[i], pairs = size_i, pairs + size_i * partners
    return (n0 + n1 - 2) * sums.sum() / pairs
