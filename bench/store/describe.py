"""What is stored about a real trial: how it was read, and its arms' curves. Patients' rows are not."""

from statistics import NormalDist
from typing import Any

import numpy as np

from ..arrays import Array, Pair
from ..chunk import Chunk
from ..dataset import Dataset
from ..nonparametric.risk_table import NOISE

HANDFUL = 10
"""With fewer patients than this at risk, a curve and its interval are not to be relied on."""

_MOST_POINTS = 600


def describe(dataset: Dataset, confidence: float = 0.95) -> dict[str, Any]:
    """A patient is at risk until their event is seen: with intervals, until the right end point."""
    trial, chunk, horizon = dataset.trial, Chunk.of([dataset.trial]), dataset.horizon
    ticks = _round_times(float(trial.time.max()))
    arms = []
    for arm, label in enumerate((dataset.control, dataset.treatment)):
        patients = chunk.only_arm(arm)
        times = np.sort(patients.time)
        curve = (
            _kaplan_meier(patients, arm, horizon, confidence)
            if trial.left is None
            else _turnbull(patients, horizon)
        )
        if horizon:
            curve["at_horizon"]["at_risk"] = _at_risk(times, horizon)
        arms.append(
            {
                "label": label,
                "patients": len(times),
                "events": int(patients.event.sum()),
                "at_risk": [_at_risk(times, tick) for tick in ticks],
                "handful_after": float(times[-HANDFUL]) if len(times) >= HANDFUL else -1.0,
                "last_time": float(times[-1]),
                "median_follow_up": _median_follow_up(patients),
                **curve,
            }
        )
    return {
        **{
            key: value for key, value in vars(dataset).items() if key not in ("trial", "control", "treatment")
        },
        "data_hash": dataset.data_hash,
        "interval_censored": trial.left is not None,
        "strata": 0 if trial.stratum is None else int(trial.stratum.max()) + 1,
        "confidence": confidence,
        "median_follow_up": _median_follow_up(chunk),
        "ticks": ticks,
        "arms": arms,
    }


def _at_risk(times: Array, time: float) -> int:
    return int((times >= time * (1 - NOISE)).sum())


def _round_times(end: float) -> list[float]:
    if end <= 0:
        return [0.0]
    magnitude = 10 ** np.floor(np.log10(end / 7))
    step = next(factor * magnitude for factor in (1, 2, 5, 10) if end / (factor * magnitude) <= 7)
    return [float(f"{step * index:.12g}") for index in range(int(end / step + 1e-9) + 1)]


def _thinned(*columns: Array) -> list[list[float]]:
    count = len(columns[0])
    kept = np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int))
    return [column[kept].tolist() for column in columns]


def _median(time: Array, curve: Array) -> float | None:
    """Where a step function reaches one half; if it stays exactly there, the middle of that stretch."""
    reached, below = time[curve <= 0.5 + 1e-9], time[curve < 0.5 - 1e-9]
    return float(reached[0] + (below[0] if len(below) else time[-1])) / 2 if len(reached) else None


def _median_follow_up(patients: Chunk) -> float | None:
    """The median of the Kaplan-Meier curve with censoring as the event (Schemper and Smith 1996)."""
    table = patients.risk_table
    return _median(table.time, np.cumprod(1 - np.add(*table.censored) / table.pooled_at_risk))


def _log_log_limits(survival: Array, greenwood: Array, confidence: float) -> Pair:
    """S ** exp(±z se), where se is Greenwood's error of log(−log S); NaN where S is 0 or 1."""
    inside = np.where((survival > 0) & (survival < 1), survival, np.nan)
    spread = NormalDist().inv_cdf((1 + confidence) / 2) * np.sqrt(greenwood) / -np.log(inside)
    return inside ** np.exp(spread), inside ** np.exp(-spread)


def _kaplan_meier(patients: Chunk, arm: int, horizon: float | None, confidence: float) -> dict[str, Any]:
    """The median's interval is where the pointwise limits reach one half (Brookmeyer and Crowley 1982)."""
    table = patients.risk_table
    time, survival, censored = table.time, table.survival[arm], table.censored[arm] > 0
    low, high = _log_log_limits(survival, np.cumsum(table.greenwood[arm]), confidence)
    at_horizon: dict[str, Any] | None = None
    if horizon:
        at_horizon = dict.fromkeys(("survival", "ci_low", "ci_high"))
        for key, values, initial in zip(at_horizon, (survival, low, high), (1.0, np.nan, np.nan)):
            value = float(table.value_at(values, horizon, initial)[0])
            if horizon * (1 - NOISE) <= table.known_until(arm)[0] and np.isfinite(value):
                at_horizon[key] = value
    banded = np.isfinite(low) & (table.events[arm] > 0)
    return {
        "median": _median(time, survival),
        "median_interval": [_median(time, low), _median(time, high)],
        "at_horizon": at_horizon,
        "curve": _thinned(time, time, survival),
        "band": _thinned(time[banded], low[banded].round(5), high[banded].round(5)),
        "censored": _thinned(time[censored], survival[censored]),
    }


def _turnbull(patients: Chunk, horizon: float | None) -> dict[str, Any]:
    """The curve is taken as straight across an interval that holds mass. It has no Greenwood error."""
    fit = patients.turnbull
    before, after, bounded = fit.previous(fit.survival, 1.0), fit.survival, np.isfinite(fit.upper)
    row, median = int(np.argmax(after <= 0.5 + 1e-9)), None
    if bounded[row]:
        along = min((before[row] - 0.5) / (before[row] - after[row]), 1)
        median = float(fit.lower[row] + along * (fit.upper[row] - fit.lower[row]))
    at_horizon = None
    if horizon:
        row, survival = int((fit.upper <= horizon * (1 + NOISE)).sum()), None
        if row == len(after):
            survival = 0.0
        elif horizon * (1 - NOISE) <= fit.lower[row]:
            survival = float(before[row])
        elif bounded[row]:
            survival = float(np.interp(horizon, (fit.lower[row], fit.upper[row]), (before[row], after[row])))
        at_horizon = {"survival": survival, "ci_low": None, "ci_high": None}
    columns = (fit.lower, np.where(bounded, fit.upper, fit.lower), np.where(bounded, after, before))
    return {
        "median": median,
        "at_horizon": at_horizon,
        "curve": _thinned(*(column[before > after] for column in columns)),
        "censored": [[], []],
    }
