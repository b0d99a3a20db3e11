"""What is stored about a real trial: how it was read, and its arms' curves. Patients' rows are not."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..chunk import Chunk
from ..dataset import Dataset
from ..survival.risk_table import NOISE

_MOST_POINTS = 600


def describe(dataset: Dataset) -> dict[str, Any]:
    trial, chunk = dataset.trial, Chunk.of([dataset.trial])
    ticks = _round_times(float(trial.time.max()))
    arms = []
    for arm, label in enumerate((dataset.control, dataset.treatment)):
        patients = chunk.only_arm(arm)
        curve = _kaplan_meier(patients, arm) if trial.left is None else _turnbull(patients)
        counts = {"patients": len(patients.time), "events": int(patients.event.sum())}
        at_risk = [int((patients.time >= tick * (1 - NOISE)).sum()) for tick in ticks]
        arms.append({"label": label, **counts, "at_risk": at_risk, **curve})
    return {
        **{
            key: value for key, value in vars(dataset).items() if key not in ("trial", "control", "treatment")
        },
        "data_hash": dataset.data_hash,
        "interval_censored": trial.left is not None,
        "strata": 0 if trial.stratum is None else int(trial.stratum.max()) + 1,
        "ticks": ticks,
        "arms": arms,
    }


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


def _kaplan_meier(patients: Chunk, arm: int) -> dict[str, Any]:
    table = patients.risk_table
    time, survival, median = table.time, table.survival[arm], None
    reached, below = time[survival <= 0.5 + 1e-9], time[survival < 0.5 - 1e-9]
    if len(reached):  # where the curve lies at exactly one half, the middle of that stretch, as in R
        median = float(reached[0] + (below[0] if len(below) else time[-1])) / 2
    censored = table.censored[arm] > 0
    marks = _thinned(time[censored], survival[censored])
    return {"median": median, "curve": _thinned(time, time, survival), "censored": marks}


def _turnbull(patients: Chunk) -> dict[str, Any]:
    fit = patients.turnbull
    before, after = fit.previous(fit.survival, 1.0), fit.survival
    row, median = int(np.argmax(after <= 0.5 + 1e-9)), None
    if np.isfinite(fit.upper[row]):
        along = min((before[row] - 0.5) / (before[row] - after[row]), 1)
        median = float(fit.lower[row] + along * (fit.upper[row] - fit.lower[row]))
    bounded, kept = np.isfinite(fit.upper), before > after
    columns = (fit.lower, np.where(bounded, fit.upper, fit.lower), np.where(bounded, after, before))
    return {"median": median, "curve": _thinned(*(column[kept] for column in columns)), "censored": [[], []]}
