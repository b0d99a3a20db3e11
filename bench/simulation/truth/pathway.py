"""A patient's course in one arm and stratum, and the law of each endpoint that follows from it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...support.arrays import Array, Pair
from .composed import FirstOf, Pace, Paced, Tabulated, knots
from .laws import HazardRatio, Law, Mixture
from .risk import Risk
from .values import LEVELS

Path = tuple[list[float], list[float]]
"""Hazard ratios, and the times at which they change."""

# The tanh-sinh rule on (0, 1), which allows a hazard to be infinite at either end.
_STEPS = np.linspace(-4, 4, 41)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = 0.2 * np.pi * np.cosh(_STEPS) * _NODES * _NODES[::-1]
_LANDMARKS = np.array([0.9, 0.5, 0.05, 1e-4, 1e-9])


@dataclass(frozen=True, eq=False)
class Pathway:
    """The reference patient's transitions, and the `risk` that multiplies them all in other patients.

    With `progression`, `event` is death before it, and `after` is death on a clock that starts at it.
    `switching` is the share of those who progress whose hazard of death is then multiplied, and by what.
    With `os_ratios`, the whole course runs at the pace that multiplies the hazard of OS by them.
    """

    event: Law
    progression: Law | None = None
    after: Law | None = None
    switching: tuple[float, float] | None = None
    os_ratios: Path | None = None
    risk: Risk = field(default_factory=Risk.fixed)
    _overall: dict[Risk, Law] = field(default_factory=dict, init=False)

    @cached_property
    def first(self) -> Law:
        """The reference patient's time to the first transition."""
        return FirstOf(self.event, self.progression) if self.progression else self.event

    @cached_property
    def pace(self) -> Pace | None:
        if self.os_ratios is None:
            return None
        own = self._overall_survival(self.risk)
        return Pace(own, HazardRatio(own, *self.os_ratios))

    def law(self, endpoint: str, risk: Risk | None = None) -> Law:
        """The law of "os" or "pfs" over all patients, or over those with that `risk`."""
        if endpoint == "os" and self.pace and risk is None:
            return self.pace.wanted
        risk = risk or self.risk
        overall = endpoint == "os" and self.progression
        law = self._overall_survival(risk) if overall else risk.marginal(self.first)
        return Paced(law, self.pace) if self.pace else law

    def endless(self, endpoint: str) -> bool:
        """Whether some patients never reach the endpoint."""
        return self._lasts(endpoint) or (self.os_ratios is not None and self.os_ratios[0][-1] == 0)

    def _lasts(self, endpoint: str) -> bool:
        stages = [self.first, self.after] if endpoint == "os" else [self.first]
        return any(law is not None and law.survival(1e15) > 1e-12 for law in stages)

    def progressions(self) -> Pair:
        """Times spread over the first transitions, each with the share of patients who progress then."""
        assert self.progression is not None
        time = self.risk.marginal(self.first).quantile(LEVELS)
        time = time[np.isfinite(time)]
        with np.errstate(all="ignore"):
            share = np.nan_to_num(self.progression.hazard(time) / self.first.hazard(time)) / len(LEVELS)
        return self.pace(time) if self.pace else time, share

    def _overall_survival(self, risk: Risk) -> Law:
        if risk not in self._overall:
            assert self.after is not None
            share, ratio = self.switching or (0.0, 1.0)
            ways = [(self.after, 1 - share), (HazardRatio(self.after, [ratio]), share)]
            laws = [self._tabulated(after, risk) for after, weight in ways if weight]
            self._overall[risk] = laws[0] if len(laws) == 1 else Mixture(laws, [1 - share, share])
        return self._overall[risk]

    def _tabulated(self, after: Law, risk: Risk) -> Law:
        typical = np.concatenate([_landmarks(law)[:3] for law in (self.first, after)] + [[]])
        typical = typical if len(typical) else np.ones(1)
        own, later = np.unique(self.first.breaks), np.unique(after.breaks)
        breaks, far = np.union1d(own, later), 100 * typical.max()
        times = np.unique(
            np.concatenate(
                [
                    knots(1e-7 * typical.min() / risk.mean_ratio, far),
                    far * np.geomspace(1.2, 1e5, 50),
                    breaks,
                    breaks * (1 - 1e-12),
                    np.add.outer(own, later).ravel()[:400],
                ]
            )
        )
        return Tabulated(times, *self.deaths(times, after, risk), breaks.tolist(), self._lasts("os"))

    def deaths(self, times: Array, after: Law, risk: Risk) -> Pair:
        """The cumulative hazard and the hazard of OS, by integration over the time of progression."""
        assert self.progression is not None
        ends = times[:, None]
        own, later = (np.append(_landmarks(law), law.breaks) for law in (self.first, after))
        cuts = np.sort(np.clip(np.hstack([0 * ends, ends, 0 * ends + own, ends - later]), 0, ends))
        row, panel = np.nonzero(np.diff(cuts))
        start, end = cuts[row, panel, None], cuts[row, panel + 1, None]
        when, since = start + (end - start) * _NODES, (ends[row] - end) + (end - start) * _NODES[::-1]
        selected = risk.at_events.unit_law

        def integral(values: Array) -> Array:
            parts = np.where(np.isfinite(values), values, 0) @ _WEIGHTS * (end - start)[:, 0]
            return np.bincount(row, parts, len(times))

        with np.errstate(all="ignore"):
            exposure = self.first.cumulative_hazard(when) + after.cumulative_hazard(since)
            living = self.progression.hazard(when) * risk.mean_ratio * selected.survival(exposure)
            progressed = integral(living)
            dying = integral(living * selected.hazard(exposure) * after.hazard(since))
            so_far = self.first.cumulative_hazard(times)
            dying += np.nan_to_num(self.event.hazard(times) * risk.mean_ratio * selected.survival(so_far))
            log_free = -risk.unit_law.cumulative_hazard(so_far)
            dead, alive = -np.expm1(log_free) - progressed, np.exp(log_free) + progressed
            return np.where(dead < 0.5, -np.log1p(-dead), -np.log(alive)), dying / alive


def _landmarks(law: Law) -> Array:
    """Times that part the early, the typical and the late events, even if the curve levels off."""
    floor = law.survival(1e15)
    times = law.quantile(floor + (1 - floor) * _LANDMARKS)
    return times[np.isfinite(times) & (times > 0)]
