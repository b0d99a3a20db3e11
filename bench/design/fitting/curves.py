"""Curves of constant hazards that follow a trial's survival, or its censoring."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import nnls

from ...support.arrays import Array, Ragged, offsets_of
from ...survival.nonparametric.risk_table import RiskTable
from .effect import Effect, Events

Table = dict[str, Any]

_MOST_PIECES, _CLOSE_ENOUGH = 8, 0.08
_TAIL_EVENTS = 10
"""The last hazard goes on past the data, so it rests on at least so many events."""
_GRID = 1000


def rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


def _grid(end: float) -> Array:
    return (np.arange(_GRID) + 0.5) * end / _GRID


def censoring_curve(time: Array, left: Array) -> Table:
    table = RiskTable.build(Ragged(offsets_of(np.array([len(time)]))), time, left, np.zeros(len(time)))
    grid = _grid(time.max())
    curve = np.append(1, table.pooled_survival)[np.searchsorted(table.time, grid, side="right")]
    return _piecewise(time, left, -np.log(curve), curve)


def control_curve(
    time: Array, event: Array, arm: Array, events: Events, effect: Effect, pieces: int | None
) -> Table:
    """Breslow's estimate, to which both arms contribute."""
    ratio = effect.ratio_at(events.time)
    steps = 1 / (events.control + events.treated * ratio)
    reached = np.searchsorted(events.time, _grid(time.max()), side="right")
    control, treated = (np.append(0, np.cumsum(each))[reached] for each in (steps, steps * ratio))
    moves_treated = np.exp(-treated) * np.divide(treated, control, out=np.ones(_GRID), where=control > 0)

    def tail(start: float) -> float | None:
        """Events over time at risk from then on, with treatment's time weighted by its hazard ratio."""
        if (count := (event & (time > start)).sum()) < _TAIL_EVENTS:
            return None
        edges = np.maximum([0, *effect.breaks, np.inf], start)
        exposure = np.clip(time[:, None] - edges[:-1], 0, np.diff(edges))
        return float(count / (exposure * np.exp(np.outer(arm, effect.log_ratios))).sum())

    return _piecewise(time, event, control, np.hypot(np.exp(-control), moves_treated) / 2**0.5, pieces, tail)


def _piecewise(
    time: Array,
    event: Array,
    cumulative: Array,
    weight: Array,
    pieces: int | None = None,
    tail: Callable[[float], float | None] | None = None,
) -> Table:
    """Constant hazards nearest to a `cumulative` one, by least squares over the follow-up.

    The `weight` turns an error in it into one in survival. Breaks are added one at a time where they help
    most, until the distance is a small part of the curve's own error. Equal numbers of events per piece
    would blur a long tail, which is where curves cross. Given the last break, `tail` gives the hazard after
    it, or None if too little is known of that.
    """
    grid = _grid(time.max())
    if not cumulative.any():  # every event is at the very end
        return {"distribution": "exponential", "rate": rounded(event.sum() / time.sum())}
    spread = np.quantile(time[event], np.linspace(0, 1, 60), method="nearest")
    candidates, breaks = {rounded(each) for each in spread if grid[0] < each < grid[-1]}, list[float]()
    tails = {each: rate for each in candidates if tail and (rate := tail(each))}
    if tail:
        candidates = set(tails)

    def fit(breaks: list[float]) -> tuple[float, Array]:
        edges = np.array([0, *breaks, np.inf])
        exposure = np.clip(grid[:, None] - edges[:-1], 0, np.diff(edges))
        known = [tails[breaks[-1]]] if tails and breaks else []
        free, settled = np.hsplit(exposure, [exposure.shape[1] - len(known)])
        rates, distance = nnls(free * weight[:, None], (cumulative - settled @ known) * weight)
        return distance / _GRID**0.5, np.append(rates, known)

    enough = 0 if pieces else _CLOSE_ENOUGH / len(time) ** 0.5
    while candidates and len(breaks) + 1 < (pieces or _MOST_PIECES) and fit(breaks)[0] > enough:
        breaks = min((sorted([*breaks, each]) for each in sorted(candidates)), key=lambda each: fit(each)[0])
        candidates -= set(breaks)
    rates = list(map(rounded, fit(breaks)[1]))
    if not breaks:
        return {"distribution": "exponential", "rate": rates[0]}
    return {"distribution": "piecewise", "rates": rates, "breaks": breaks}
