"""Newton's step for the interval-censored baseline, among the jumps that are above zero.

Between two such jumps Λ has one level. Each patient ties the level at the left end of their interval to
that at the right, so the curvature in the levels is a matrix with a narrow band.
"""

import numpy as np

from ...support.arrays import Array
from ...support.kernels import kernel

_MOST_WORK = 400  # multiplications per patient, beyond which the step costs more than the cycles it saves


@kernel
def newton_jumps(jump: Array, first: Array, stop: Array, gradient: Array, bend: Array, change: Array) -> bool:
    """Fill `change` with the step in each jump; return whether it was affordable and could be solved for.

    `gradient` is the derivative in Λ before each jump, and `bend` each patient's curvature.
    """
    level = np.zeros(len(jump) + 1, np.int64)
    for j in range(len(jump)):
        level[j + 1] = level[j] + (jump[j] > 0)
    levels = level[len(jump)] + 1
    # Row k of the lower triangle is kept from column k − reach[k] on, and its diagonal is at end[k].
    reach, end = np.zeros(levels, np.int64), np.zeros(levels, np.int64)
    for i in range(len(first)):
        high = level[stop[i]]
        reach[high] = max(reach[high], high - level[first[i]])
    work = 0
    for k in range(1, levels):
        end[k] = end[k - 1] + reach[k] + 1
        work += reach[k] * reach[k] // 2
    if work > _MOST_WORK * len(first):
        return False
    matrix, step = np.zeros(end[levels - 1] + 1), np.zeros(levels)
    for i in range(len(first)):
        low, high = level[first[i]], level[stop[i]]
        matrix[end[low]] += bend[i]
        matrix[end[high]] += bend[i]
        matrix[end[high] - (high - low)] -= bend[i]
    for j in range(len(jump) + 1):
        step[level[j]] += gradient[j]
    if not _solve(matrix, reach, end, step):
        return False
    for j in range(len(jump)):
        change[j] = step[level[j + 1]] - step[level[j]]
    return True


@kernel
def _solve(matrix: Array, reach: Array, end: Array, step: Array) -> bool:
    """Solve by L D Lᵀ in place, with level 0 held at 0. The diagonal is left holding 1 / D."""
    matrix[0] = step[0] = 0.0
    for k in range(1, len(step)):
        row, start = matrix[end[k] - reach[k] : end[k] + 1], k - reach[k]
        for a in range(1, reach[k]):
            shared, total = min(a, reach[start + a]), 0.0
            own, other = np.uint64(a - shared), np.uint64(end[start + a] - shared)
            for b in range(shared):
                total += row[own + np.uint64(b)] * matrix[other + np.uint64(b)]
            row[a] -= total
        pivot = row[reach[k]]
        for a in range(reach[k]):
            factor = row[a] * matrix[end[start + a]]
            pivot -= factor * row[a]
            step[k] -= factor * step[start + a]
            row[a] = factor
        if not pivot > 0:
            return False
        row[reach[k]] = 1 / pivot
    for k in range(1, len(step)):
        step[k] *= matrix[end[k]]
    for k in range(len(step) - 1, 0, -1):
        for a in range(1, reach[k] + 1):
            step[k - a] -= matrix[end[k] - a] * step[k]
    return True
