"""The true values of a scenario."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import NotApplicable
from .laws import Law, Mixture

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_MOST_QUANTILES = 3000  # those of many strata lie far closer together than integration needs
LEVELS = (np.arange(2**15) + 0.5) / 2**15
"""Evenly spaced survival levels: a mean over their quantiles is an integral over the distribution."""


class Truth:
    """The true curves of the arms, 0 for control and 1 for treatment, over all strata together."""

    def __init__(
        self, pairs: Sequence[tuple[Law, Law]], shares: Sequence[float], window: float = np.inf
    ) -> None:
        self._pairs, self._window = pairs, window
        self.laws = pairs[0] if len(pairs) == 1 else tuple(Mixture(laws, shares) for laws in zip(*pairs))
        self.shares = np.divide(shares, sum(shares))
        """Each stratum's share of the patients."""
        self._net_benefits: dict[float, float] = {}
        self._means: dict[tuple[int, float], Array] = {}

    @cached_property
    def strata(self) -> list["Truth"]:
        """The truth within each stratum; without strata, just the whole."""
        return (
            [self] if len(self._pairs) == 1 else [Truth([pair], [1.0], self._window) for pair in self._pairs]
        )

    def endpoint(self, name: str) -> "Truth":
        """The true curves of one of several endpoints."""
        raise NotApplicable(f"needs the endpoint '{name}', and the scenario has only one endpoint")

    def survival(self, arm: int, time: Any) -> Array:
        return self.laws[arm].survival(time)

    def hazard(self, arm: int, time: Any) -> Array:
        """The arm's hazard just after `time`."""
        with np.errstate(all="ignore"):
            return self.laws[arm].hazard(np.asarray(time, dtype=float))

    def quantile(self, arm: int, survival: Any) -> Array:
        """The time at which the arm's curve falls to `survival`; infinite if it never does."""
        return self.laws[arm].quantile(survival)

    @cached_property
    def _panels(self) -> Array:
        """Times between which both curves are smooth and change little."""
        levels = np.exp(-np.geomspace(1e-9, 40, 150))
        laws = [law for pair in self._pairs for law in pair]
        times = np.unique(np.concatenate([law.quantile(levels) for law in laws]))
        times = times[:: len(times) // _MOST_QUANTILES + 1]
        edges = np.unique(
            np.concatenate([times, *(law.breaks for law in laws), [0.0], np.geomspace(1e-12, 1e12, 161)])
        )
        return edges[np.isfinite(edges)]

    def _area(self, arm: int, start: Array, end: Array) -> Array:
        half = (end - start) / 2
        area = np.zeros(np.shape(half))
        for node, weight in zip(_NODES, _WEIGHTS):
            area += half * weight * self.survival(arm, start + half * (1 + node))
        return area

    @cached_property
    def _areas(self) -> list[Array]:
        return [
            np.append(0, np.cumsum(self._area(arm, self._panels[:-1], self._panels[1:]))) for arm in (0, 1)
        ]

    def rmst(self, arm: int, tau: Any) -> Array:
        """The area under the arm's curve from 0 to tau."""
        if np.ndim(tau) == 0:  # asked again for every chunk
            if (arm, float(tau)) not in self._means:
                self._means[arm, float(tau)] = self.rmst(arm, np.array([tau]))[0]
            return self._means[arm, float(tau)]
        panel = np.searchsorted(self._panels, tau, side="right") - 1
        return self._areas[arm][panel] + self._area(arm, self._panels[panel], np.asarray(tau))

    def _first_between(self, arm: int, start: Array, end: Array) -> Array:
        """∫ S(other arm) dF(arm) over (start, end], where both curves are smooth except at `end`."""
        half = (end - start) / 2
        time = start[..., None] + half[..., None] * (1 + _NODES)
        both = self.survival(0, time) * self.survival(1, time)
        with np.errstate(invalid="ignore"):
            smooth = np.where((both > 0) & (time > 0), both * self.hazard(arm, time), 0.0)
        just_before = np.maximum(np.nextafter(end, 0), start)
        jump = self.survival(arm, just_before) - self.survival(arm, end)
        other = (self.survival(1 - arm, just_before) + self.survival(1 - arm, end)) / 2
        return half * (smooth * _WEIGHTS).sum(axis=-1) + jump * other

    @cached_property
    def _firsts(self) -> list[Array]:
        starts, ends = self._panels[:-1], self._panels[1:]
        return [np.append(0, np.cumsum(self._first_between(arm, starts, ends))) for arm in (0, 1)]

    def first_event(self, arm: int, tau: Any) -> Array:
        """P(a patient of `arm` has an event by tau, and before one of the other arm). Ties count half."""
        panel = np.searchsorted(self._panels, tau, side="right") - 1
        return self._firsts[arm][panel] + self._first_between(
            arm, np.asarray(self._panels[panel]), np.asarray(tau, dtype=float)
        )

    def net_benefit(self, threshold: float = 0.0) -> float:
        """P(T1 > T0 + threshold) − P(T0 > T1 + threshold), with nobody censored."""
        if threshold not in self._net_benefits:
            times = [self.quantile(arm, LEVELS) for arm in (0, 1)]
            wins = [
                self.survival(arm, times[1 - arm][np.isfinite(times[1 - arm])] + threshold).sum()
                for arm in (0, 1)
            ]
            self._net_benefits[threshold] = float(wins[1] - wins[0]) / len(LEVELS)
        return self._net_benefits[threshold]

    @cached_property
    def _grid(self) -> Array:
        times = np.append((self._panels[1:] + self._panels[:-1]) / 2, self._window)
        return times[(times <= self._window) & np.isfinite(times)]

    @cached_property
    def _hazard_ratio(self) -> float | None:
        with np.errstate(divide="ignore", over="ignore"):
            hazards = np.array([law.cumulative_hazard(self._grid) for law in self.laws])
        control, treated = hazards[:, (hazards.max(axis=0) > 1e-9) & (hazards.max(axis=0) < 30)]
        if not len(control) or not control.all():
            return None
        ratios = treated / control
        return float(np.median(ratios)) if np.ptp(ratios) <= 1e-6 * ratios.max() else None

    def hazard_ratio(self, stratified: bool = False) -> float | None:
        """The hazard ratio if it is constant over follow-up (and common to the strata), else None."""
        ratios = [part._hazard_ratio for part in (self.strata if stratified else [self])]
        known = [ratio for ratio in ratios if ratio is not None]
        return known[0] if len(known) == len(ratios) and np.ptp(known) <= 1e-6 * known[0] else None

    @cached_property
    def effect(self) -> str:
        """Over follow-up: "null" if the arms are alike, "never-better", or else "effect"."""
        gaps = [part.survival(1, self._grid) - part.survival(0, self._grid) for part in self.strata]
        if np.abs(gaps).max() < 1e-9:
            return "null"
        return "never-better" if np.max(gaps) < 1e-9 else "effect"
