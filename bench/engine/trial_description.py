"""What is stored about a real trial: how it was read, and its arms' curves. Patients' rows are not."""

from statistics import NormalDist
from typing import Any

import numpy as np

from ..data.columns import OUTCOME
from ..data.dataset import Dataset
from ..data.trial import Trial
from ..support.arrays import Array, Pair, ratio
from ..survival.chunk import Chunk
from ..survival.competing import CompetingTable, competing_table
from ..survival.nonparametric.risk_table import NOISE, RiskTable

HANDFUL = 10
"""With fewer patients than this at risk, a curve and its interval are not to be relied on."""

_MOST_POINTS = 600


def describe(dataset: Dataset, confidence: float = 0.95) -> dict[str, Any]:
    """The main endpoint is described at the top level, and any others alike under `other_endpoints`."""
    trial, names = dataset.trial, dataset.trial.endpoint_names
    main = dataset.endpoint or next(
        (name for name in names if _same_outcome(trial, trial.endpoint(name))), None
    )
    return {
        **{
            key: value for key, value in vars(dataset).items() if key not in ("trial", "control", "treatment")
        },
        "data_hash": dataset.data_hash,
        "strata": 0 if trial.stratum is None else int(trial.stratum.max()) + 1,
        "covariates": list(dict.fromkeys(term.partition("=")[0] for term in trial.covariates)),
        "confidence": confidence,
        **_endpoint(main, trial, dataset, confidence),
        "other_endpoints": [
            _endpoint(name, trial.endpoint(name), dataset, confidence) for name in names if name != main
        ],
    }


def _same_outcome(first: Trial, second: Trial) -> bool:
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in OUTCOME)


def _endpoint(name: str | None, trial: Trial, dataset: Dataset, confidence: float) -> dict[str, Any]:
    """A patient is at risk until their event is seen: with intervals, until the right end point."""
    chunk, horizon, competing = Chunk.of([trial]), dataset.horizon, "competing" in trial.features
    ticks = _round_times(float(trial.time.max()))
    arms = []
    for arm, label in enumerate((dataset.control, dataset.treatment)):
        patients = chunk.only_arm(arm)
        times = np.sort(patients.time)
        if competing:
            curve = _aalen_johansen(patients, arm, horizon, confidence)
        elif trial.left is None:
            curve = _kaplan_meier(patients, arm, horizon, confidence)
        else:
            curve = _turnbull(patients, horizon)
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
        "endpoint": name,
        "interval_censored": trial.left is not None,
        "competing": {"z": _competing_z(chunk)} if competing else None,
        "median_follow_up": _median_follow_up(chunk),
        "ticks": ticks,
        "arms": arms,
    }


def _competing_z(chunk: Chunk) -> float | None:
    """The log-rank z of the competing event's own hazard. It is negative if treatment raises that hazard."""
    table = competing_table(chunk)
    score, variance = RiskTable(table.offsets, table.time, table.at_risk, table.competing).logrank_sums
    return float(score[0] / np.sqrt(variance[0])) if variance[0] > 0 else None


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
    table = competing_table(patients)
    return _median(table.time, np.cumprod(1 - np.add(*table.censored) / table.pooled_at_risk))


def _log_log_limits(survival: Array, greenwood: Array, confidence: float) -> Pair:
    """S ** exp(±z se), where se is Greenwood's error of log(−log S); NaN where S is 0 or 1."""
    inside = np.where((survival > 0) & (survival < 1), survival, np.nan)
    spread = NormalDist().inv_cdf((1 + confidence) / 2) * np.sqrt(greenwood) / -np.log(inside)
    return inside ** np.exp(spread), inside ** np.exp(-spread)


def _read(
    table: RiskTable, arm: int, horizon: float | None, **curves: tuple[Array, float]
) -> dict[str, Any] | None:
    """Each curve, given with its value before the first row, at the horizon; None where it is not known."""
    if not horizon:
        return None
    known = horizon * (1 - NOISE) <= table.known_until(arm)[0]
    values = {key: float(table.value_at(curve, horizon, first)[0]) for key, (curve, first) in curves.items()}
    return {key: value if known and np.isfinite(value) else None for key, value in values.items()}


def _kaplan_meier(patients: Chunk, arm: int, horizon: float | None, confidence: float) -> dict[str, Any]:
    """The median's interval is where the pointwise limits reach one half (Brookmeyer and Crowley 1982)."""
    table = patients.risk_table
    time, survival, censored = table.time, table.survival[arm], table.censored[arm] > 0
    low, high = _log_log_limits(survival, np.cumsum(table.greenwood[arm]), confidence)
    banded = np.isfinite(low) & (table.events[arm] > 0)
    return {
        "median": _median(time, survival),
        "median_interval": [_median(time, low), _median(time, high)],
        "at_horizon": _read(
            table, arm, horizon, survival=(survival, 1.0), ci_low=(low, np.nan), ci_high=(high, np.nan)
        ),
        "curve": _thinned(time, time, survival),
        "band": _thinned(time[banded], low[banded].round(5), high[banded].round(5)),
        "censored": _thinned(time[censored], survival[censored]),
    }


def _aalen_johansen(patients: Chunk, arm: int, horizon: float | None, confidence: float) -> dict[str, Any]:
    """Both causes' incidence. There is no median or survival: Kaplan-Meier's would not be a patient's."""
    table = competing_table(patients)
    return {
        "median": None,
        "at_horizon": {"survival": None} if horizon else None,
        "causes": [_cause(each, arm, horizon, confidence) for each in (table, table.with_causes_swapped())],
    }


def _cause(table: CompetingTable, arm: int, horizon: float | None, confidence: float) -> dict[str, Any]:
    """The variance at t is a quadratic in F(t), since what comes after u is F(t) − F(u)."""
    time, f, (of_rest, own, cross) = table.time, table.incidence[arm], table.variance_terms(arm)
    variance = (
        f**2 * np.cumsum(of_rest)
        - 2 * f * np.cumsum(f * of_rest + cross)
        + np.cumsum(f**2 * of_rest + 2 * f * cross + own)
    )
    low, high = _log_log_limits(f.round(12), ratio(np.maximum(variance, 0), f**2), confidence)
    steps, censored = table.of_interest[arm] > 0, table.censored[arm] > 0
    banded, drawn = np.isfinite(low) & steps, steps | (time == time[-1])
    return {
        "events": int(table.of_interest[arm].sum()),
        "at_horizon": _read(
            table, arm, horizon, incidence=(f, 0.0), ci_low=(low, np.nan), ci_high=(high, np.nan)
        ),
        "curve": _thinned(time[drawn], time[drawn], f[drawn]),
        "band": _thinned(time[banded], low[banded].round(5), high[banded].round(5)),
        "censored": _thinned(time[censored], f[censored]),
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
