"""The baseline hazard that maximises an interval-censored likelihood.

With jumps λ_j ≥ 0 on the innermost intervals and cumulative hazard Λ, a patient with relative risk r
adds −r Λ(left) + log(1 − exp(−r [Λ(right) − Λ(left)])) to a concave log-likelihood. EM steps alternate
with iterative convex minorant steps (Wellner and Zhan 1997), each linear in the number of patients.
Where it is affordable, Newton's step takes the place of EM.
A fit ends only when its optimality conditions hold, never because a step was small.
"""

import math

import numpy as np

from ...support.arrays import Array
from ...support.kernels import kernel
from .hazard_newton import newton_jumps

TOLERANCE = 1e-9
"""The largest derivative in a jump, as a share of the number at risk beyond it."""

_MAX_CYCLES = 20_000
_BOLD_CYCLES = 300
_NEWTON_CYCLES = 40


@kernel
def _over_expm1(x: float) -> float:
    """x / (exp(x) − 1). For the usual small x, Bernoulli's series is as exact and several times faster."""
    if x > 0.35:
        return x / math.expm1(x)
    u = x * x
    v = u * u
    return (
        1
        - x / 2
        + u
        * (
            (1 / 12 - u * (1 / 720))
            + v * ((1 / 30240 - u * (1 / 1209600)) + v * (1 / 47900160 - u * (691 / 1307674368000)))
        )
    )


@kernel
def _differentiate(
    jump: Array,
    first: Array,
    stop: Array,
    risk: Array,
    count: Array,
    leaving: Array,
    work: Array,
    bends: Array,
) -> bool:
    """Fill Λ, the gradient and the curvature in Λ; return whether the likelihood is above zero."""
    cumulative, gradient, curvature = work[0], work[1], work[2]
    for j in range(len(jump) + 1):
        cumulative[j] = cumulative[j - 1] + jump[j - 1] if j else 0.0
        gradient[j], curvature[j] = -leaving[j], 0.0
    for i in range(len(first)):
        width = jump[first[i]] if stop[i] == first[i] + 1 else cumulative[stop[i]] - cumulative[first[i]]
        if not width > 0:
            return False
        odds = _over_expm1(risk[i] * width) / width
        pull = count[i] * odds
        bend = bends[i] = pull * (odds + risk[i])
        gradient[stop[i]] += pull
        gradient[first[i]] -= pull
        curvature[stop[i]] += bend
        curvature[first[i]] += bend
    return True


@kernel
def _convex_minorant_jumps(size: int, work: Array, block_start: Array, target: Array) -> None:
    """The jumps of the non-decreasing, non-negative Λ nearest to a diagonal Newton step."""
    cumulative, gradient, curvature, level, weight = work[0], work[1], work[2], work[3], work[4]
    blocks = 0
    for j in range(1, size + 1):
        mass = max(curvature[j], 1e-12)
        value, start = cumulative[j] + gradient[j] / mass, j - 1
        while blocks and level[blocks - 1] >= value:
            blocks -= 1
            value = (level[blocks] * weight[blocks] + value * mass) / (weight[blocks] + mass)
            mass += weight[blocks]
            start = block_start[blocks]
        level[blocks], weight[blocks], block_start[blocks] = value, mass, start
        blocks += 1
        target[j - 1] = 0.0
    below = 0.0
    for block in range(blocks):
        if level[block] > below:
            target[block_start[block]] = level[block] - below
            below = level[block]


@kernel
def _slope(work: Array, direction: Array) -> float:
    slope, derivative = 0.0, 0.0
    for j in range(len(direction) - 1, -1, -1):
        derivative += work[1, j + 1]
        slope += derivative * direction[j]
    return slope


@kernel
def _ascend(
    jump: Array, first: Array, stop: Array, risk: Array, count: Array, leaving: Array, exposed: Array
) -> bool:
    size = len(jump)
    work, block_start = np.empty((8, size + 1)), np.empty(size, np.int64)
    direction, origin, leap, bends = work[5, :size], work[6, :size], work[7, :size], np.empty(len(first))
    _differentiate(jump, first, stop, risk, count, leaving, work, bends)
    for cycle in range(_MAX_CYCLES):
        derivative, beyond, optimal = 0.0, 0.0, True
        for j in range(size - 1, -1, -1):
            derivative += work[1, j + 1]
            beyond += leaving[j + 1]
            if not (abs(derivative) if jump[j] > 0 else derivative) <= TOLERANCE * beyond:
                optimal = False
            origin[j] = jump[j] * (1.0 + derivative / exposed[j])  # the EM step
        if optimal:
            return True
        # Newton's step takes the place of EM where it does not overshoot. It cannot raise a jump from 0.
        leapt = False
        if cycle < _NEWTON_CYCLES and newton_jumps(jump, first, stop, work[1], bends, direction):
            for j in range(size):
                direction[j] = max(direction[j], -jump[j])
                leap[j] = jump[j] + direction[j]
            promised = _slope(work, direction)
            feasible = _differentiate(leap, first, stop, risk, count, leaving, work, bends)
            leapt = feasible and promised > 0 and _slope(work, direction) >= -promised
        if leapt:
            for j in range(size):
                origin[j] = leap[j]
        else:
            _differentiate(origin, first, stop, risk, count, leaving, work, bends)
        _convex_minorant_jumps(size, work, block_start, direction)
        for j in range(size):
            direction[j] -= origin[j]
        # Slopes judge a step, since near the optimum the likelihood's gain is lost in rounding.
        # A slope still at or above 0 proves a gain; a little overshoot is faster, so it is tried first.
        floor = -0.5 * max(_slope(work, direction), 0.0) if cycle < _BOLD_CYCLES else 0.0
        step = 1.0
        while True:
            for j in range(size):
                jump[j] = origin[j] + step * direction[j]
            feasible = _differentiate(jump, first, stop, risk, count, leaving, work, bends)
            if step == 0 or (feasible and _slope(work, direction) >= floor):
                break
            step = step / 2 if step > 1e-3 else 0.0
    return False


@kernel
def maximise_hazards(
    patients: Array,
    rows: Array,
    first: Array,
    stop: Array,
    risk: Array,
    cold: bool,
    hazard: Array,
    todo: Array,
) -> None:
    """Fit `hazard` in place for each trial flagged in `todo`, and clear the flag on convergence."""
    for trial in range(len(todo)):
        if not todo[trial]:
            continue
        base, size = rows[trial], rows[trial + 1] - rows[trial] - 1
        # Patients whose interval ends before the last row, with like ones counted together.
        links = np.empty((2, patients[trial + 1] - patients[trial]), np.int64)
        amounts = np.empty((2, links.shape[1]))
        latest = np.empty((2, size + 1), np.int64)
        sums = np.zeros((5, size + 1))
        leaving, exposed, spread, censored, failing = sums[0], sums[1], sums[2], sums[3], sums[4]
        for j in range(size + 1):
            latest[0, j], latest[1, j] = -1, -1
        used, exact = 0, True
        for i in range(patients[trial], patients[trial + 1]):
            low, high = first[i] - base, stop[i] - base
            leaving[low] += risk[i]
            exposed[high if high <= size else low] += risk[i]
            if high > size:
                censored[low] += 1.0
            else:
                exact &= high == low + 1
                failing[low] += risk[i]
                spread[high] += 1.0 / (high - low)
                spread[low] -= 1.0 / (high - low)
                side = 1 if risk[i] > 1 else 0
                like = latest[side, low]
                if like < 0 or links[1, like] != high or amounts[0, like] != risk[i]:
                    like = latest[side, low] = used
                    links[0, like], links[1, like], amounts[0, like], amounts[1, like] = (
                        low,
                        high,
                        risk[i],
                        0.0,
                    )
                    used += 1
                amounts[1, like] += 1.0
        at_risk, events, survivors = exposed[size], spread[size], censored[size]
        beyond = 0.0
        for j in range(size - 1, -1, -1):
            beyond += leaving[j + 1]
            if exact:  # the answer itself, unless tied events differ in risk (Kalbfleisch and Prentice 1973)
                hazard[base + j] = math.log1p(failing[j] / beyond) * events / failing[j]
            elif cold:  # events spread evenly over their intervals
                hazard[base + j] = math.log1p(events / survivors)
            survivors += events + censored[j]
            events += spread[j]
            at_risk, exposed[j] = at_risk + exposed[j], at_risk
        hazard[base + size] = np.inf
        jump = hazard[base : base + size]
        todo[trial] = not _ascend(
            jump, links[0, :used], links[1, :used], amounts[0, :used], amounts[1, :used], leaving, exposed
        )
