"""Integrals of true curves, by Gauss's rule between times at which the curves are smooth."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...support.arrays import Array
from .laws import Law

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class Race:
    """The chance that a time from `law` has come by tau, and before one from `other`. Ties count half."""

    def __init__(self, law: Law, other: Law, panels: Array) -> None:
        self._law, self._other, self._panels = law, other, panels
        self._won = np.append(0, np.cumsum(self._between(panels[:-1], panels[1:])))

    def __call__(self, tau: Any) -> Array:
        panel = np.searchsorted(self._panels, tau, side="right") - 1
        return self._won[panel] + self._between(np.asarray(self._panels[panel]), np.asarray(tau, dtype=float))

    def _between(self, start: Array, end: Array) -> Array:
        """∫ S(other) dF(law) over (start, end], where both curves are smooth except at `end`."""
        law, other, half = self._law, self._other, (end - start) / 2
        time = start[..., None] + half[..., None] * (1 + _NODES)
        both = law.survival(time) * other.survival(time)
        with np.errstate(all="ignore"):
            smooth = np.where((both > 0) & (half[..., None] > 0), both * law.hazard(time), 0.0)
        just_before = np.maximum(np.nextafter(end, 0), start)
        jump = law.survival(just_before) - law.survival(end)
        waiting = (other.survival(just_before) + other.survival(end)) / 2
        return half * (smooth * _WEIGHTS).sum(axis=-1) + jump * waiting


class Area:
    """The area under a curve from 0 to tau."""

    def __init__(self, curve: Callable[[Array], Array], panels: Array) -> None:
        self._curve, self._panels, self._known = curve, panels, dict[float, Array]()
        self._before = np.append(0, np.cumsum(self._between(panels[:-1], panels[1:])))

    def __call__(self, tau: Any) -> Array:
        if np.ndim(tau) == 0:  # asked again for every chunk
            if float(tau) not in self._known:
                self._known[float(tau)] = self(np.array([tau]))[0]
            return self._known[float(tau)]
        panel = np.searchsorted(self._panels, tau, side="right") - 1
        return self._before[panel] + self._between(self._panels[panel], np.asarray(tau))

    def _between(self, start: Array, end: Array) -> Array:
        half = (end - start) / 2
        area = np.zeros(np.shape(half))
        for node, weight in zip(_NODES, _WEIGHTS):
            area += half * weight * self._curve(start + half * (1 + node))
        return area
