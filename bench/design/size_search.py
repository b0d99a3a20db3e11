"""Where power reaches its target, found by simulation.

On the probit scale, power is close to linear in the root of the size. Small pilots walk towards the target;
then two large batches either side of the guess fix that line, and Fieller's theorem gives the interval.
The answer is then tried on fresh trials, and sought again between closer sizes if the line was bent.
"""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from .resizing import SizeAxis

_PILOT_REPS, _SCANNED = 400, 8
_CLEAR = 2.58


@dataclass(frozen=True)
class Point:
    """What the trials of one size gave. `weight` is the number of replicates that its precision is worth."""

    size: int
    reps: int
    rejections: float
    weight: float
    source: Any = None

    @property
    def power(self) -> float:
        return (self.rejections + 0.5) / (self.reps + 1)

    def excess(self, power: float) -> float:
        """How many standard errors it lies above `power`."""
        return (self.rejections / self.reps - power) / math.sqrt(power * (1 - power) / self.weight)


@dataclass(frozen=True)
class Found:
    """A size and its interval, with the points that fix them or show why there is none."""

    status: str
    points: list[Point]
    sizes: tuple[float, float, float] | None = None
    peaked: bool = False


Search = Generator[list[tuple[float, int]], list[Point], Found]
"""Asks for (size, replicates) pairs, is sent what they gave, and returns its answer."""


def crossing(points: Sequence[Point], power: float) -> tuple[float, float, float] | None:
    """Where a probit line in √size meets `power`, with a 95% interval; None without a clear slope."""
    x, y = np.sqrt([point.size for point in points]), ndtri([point.power for point in points])
    weight = np.array([point.weight for point in points]) * np.exp(-y * y) / (2 * np.pi * ndtr(y) * ndtr(-y))
    centre, level = np.average(x, weights=weight), np.average(y, weights=weight)
    spread = weight @ (x - centre) ** 2
    if not spread > 0:
        return None
    slope, gap, z2 = weight @ ((x - centre) * y) / spread, ndtri(power) - level, 1.96**2
    leading = slope**2 - z2 / spread
    if not (slope > 0 and leading > 0):
        return None
    half = math.sqrt(z2 * (gap**2 / spread + leading / weight.sum()))
    roots = [gap / slope, (gap * slope - half) / leading, (gap * slope + half) / leading]
    estimate, low, high = (max(centre + root, 0) ** 2 for root in roots)
    return estimate, low, high


def search(axis: SizeAxis, one_sided_alpha: float, power: float, reps: int) -> Search:
    """Where an effect wears off, longer follow-up costs power, so a failure is followed by a scan."""
    found = yield from _walk(axis, one_sided_alpha, power, reps)
    if axis.solve == "patients" or found.status not in ("not reached", "unclear"):
        return found
    sizes = np.linspace(axis.fewest, axis.most, _SCANNED + 2)[1:-1].tolist()
    scan = yield [(size, max(reps // 10, min(_PILOT_REPS, reps))) for size in sizes]
    peak, last = max(scan, key=lambda point: point.power), found.points[-1]
    noise = math.sqrt(peak.power * (1 - peak.power) * (1 / peak.weight + 1 / last.weight))
    if found.status == "not reached" and peak.power - last.power < _CLEAR * noise:
        return found
    if peak.excess(power) < -1.96:
        return Found("not reached", [peak], peaked=peak is not scan[-1])
    first = next((point for point in scan if point.power >= power), peak)
    rising = [point for point in scan if point.size <= peak.size]
    again = yield from _close_in(axis, peak.size, power, reps, first.size, rising)
    return replace(again, peaked=again.status == "not reached" and peak is not scan[-1])


def _walk(axis: SizeAxis, one_sided_alpha: float, power: float, reps: int) -> Search:
    critical, target = -ndtri(one_sided_alpha), ndtri(power)
    guess, points, damping = float(axis.start), list[Point](), 1.0
    for step in range(10):
        (point,) = yield [(guess, min(_PILOT_REPS, reps))]
        if step and (point.power - power) * (points[-1].power - power) < 0:
            damping /= 2  # power may rise much faster than under proportional hazards
        points.append(point)
        factor = np.clip(((critical + target) / max(critical + ndtri(point.power), 1e-3)) ** 2, 1 / 4, 4)
        if guess >= axis.most and factor > 1.3 and point.excess(power) < -_CLEAR:
            # The power is quoted, so it gets more trials, unless they are very large.
            if (more := int(reps / 4 * min(2 * axis.start / guess, 1))) > point.reps:
                (point,) = yield [(guess, more)]
            if point.excess(power) < -_CLEAR:
                return Found("not reached", [point])
        previous, guess = guess, float(np.clip(guess * factor**damping, axis.fewest, axis.most))
        if axis.spread**-1.75 < guess / previous < axis.spread**1.75:
            break
    return (yield from _close_in(axis, axis.most, power, reps, guess, points))


def _close_in(
    axis: SizeAxis, most: int, power: float, reps: int, guess: float, points: list[Point]
) -> Search:
    spread = axis.spread
    for _ in range(6):
        low, high = yield [
            (max(guess / spread, axis.fewest), reps // 2),
            (min(guess * spread, most), reps // 2),
        ]
        points += [low, high]
        at_ceiling = guess * spread >= most
        if guess / spread <= axis.fewest and low.power > power:
            return Found("out of range", [low])
        if at_ceiling and high.excess(power) < -1.96:
            return Found("not reached", [high])
        reach = min(spread, axis.spread) ** 1.35
        near = [point for point in points if low.size / reach <= point.size <= high.size * reach]
        if not (found := crossing(near, power)):
            spread *= 1.15
            continue
        if at_ceiling and found[0] > high.size:  # the most that can be had is the target, within error
            return Found("ok", near, (most, min(found[1], high.size, most), most))
        guess = float(np.clip(found[0], max(guess / 2, axis.fewest), min(2 * guess, most)))
        if low.size <= found[0] <= high.size:
            (tried,) = yield [(guess, max(reps // 4, 100))]
            if abs(tried.excess(power)) < _CLEAR or abs(tried.power - power) < 0.005 or guess < 100:
                return Found("ok", near, (guess, found[1], min(found[2], most)))
            points.append(tried)
            spread = math.sqrt(spread)
    return Found("unclear", [low, high])
