"""Estimators of one arm's survival curve (Hebeisen 2014).

Each gives S at `time`, or the time at which S falls to `quantile`, or, in a simulation, the root mean
squared error of the whole curve from 0 to `error_until`.
"""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np

from bench import Chunk, Duration, Estimand, NotApplicable, Range, Results, Time, Truth, method
from bench.survival import NOISE, Array, families, fit_weibulls

Arm = Literal["control", "treatment"]
Level = Annotated[float, Range(0, 1, open_low=True)]
Reader = Callable[[Array], Array]
"""Maps arguments [trial, k] to values [trial, k], with NaN where there is no estimate."""

_ERROR_POINTS = 500


def _one_target(time: float | None, quantile: float | None, error_until: float | None, **_: object) -> None:
    if [time, quantile, error_until].count(None) < 2:
        raise ValueError("give only one of time, quantile and error_until.")


def _read(
    chunk: Chunk,
    arm: int,
    survival: Reader,
    time_of: Reader,
    time: float | None,
    quantile: float | None,
    error_until: float | None,
    horizon: float | None,
    truth: Truth | None,
    unfitted: dict[str, Array],
) -> Results:
    column = np.ones((len(chunk), 1))
    if error_until is not None:
        if truth is None:
            raise NotApplicable("error_until needs the true curve, which only a scenario has")
        grid = (np.arange(_ERROR_POINTS) + 0.5) * error_until / _ERROR_POINTS
        estimate = np.sqrt(np.mean((survival(column * grid) - truth.survival(arm, grid)) ** 2, axis=1))
        estimand, params, reason = (
            Estimand("root mean squared error of the curve", lambda _: 0.0),
            {},
            "past follow-up",
        )
    elif quantile is None and (at := time if time is not None else horizon) is not None:
        estimate, params, reason = survival(column * at)[:, 0], {"time": at}, "past follow-up"
        estimand = Estimand("survival", lambda truth: truth.survival(arm, at))
    else:
        level = 0.5 if quantile is None else quantile
        estimate, params, reason = time_of(column * level)[:, 0], {"quantile": level}, "not reached"
        estimand = Estimand("survival quantile", lambda truth: truth.quantile(arm, level))
    return Results(
        estimand=estimand,
        estimate=estimate,
        params=params,
        undefined={**unfitted, reason: np.isnan(estimate)},
    )


def _trial_of(arguments: Array) -> Array:
    return np.repeat(np.arange(len(arguments)), arguments.shape[1])


@method(
    "km-curve",
    family=families.CURVES,
    chunked=True,
    role="estimator",
    variants=[],
    validate=_one_target,
    times={"point": "time"},
    adjusted=False,
    stratified=False,
)
def km_curve(
    chunk: Chunk,
    *,
    arm: Arm = "control",
    time: Duration | None = None,
    quantile: Level | None = None,
    error_until: Time | None = None,
    horizon: float | None = None,
    truth: Truth | None = None,
) -> Results:
    """One arm's Kaplan-Meier curve: S at a time, or the first time at which S ≤ quantile."""
    index = int(arm == "treatment")
    table = chunk.only_arm(index).risk_table
    curve, starts, stops = table.survival[index], table.offsets[:-1, None], table.offsets[1:, None]

    def survival(times: Array) -> Array:
        row = table.row_after(times.ravel(), _trial_of(times)).reshape(times.shape)
        known = times * (1 - NOISE) <= table.known_until(index)[:, None]
        return np.where(known, np.where(row > starts, curve[row - 1], 1.0), np.nan)

    def time_of(levels: Array) -> Array:
        row = table.first_below(curve, levels[:, 0] + NOISE)[:, None]
        return np.where(row < stops, np.take(table.time, row, mode="clip"), np.nan)

    return _read(chunk, index, survival, time_of, time, quantile, error_until, horizon, truth, {})


@method(
    "turnbull-curve",
    family=families.CURVES,
    chunked=True,
    intervals=True,
    role="estimator",
    variants=[],
    validate=_one_target,
    times={"point": "time"},
    adjusted=False,
    stratified=False,
)
def turnbull_curve(
    chunk: Chunk,
    *,
    arm: Arm = "control",
    time: Duration | None = None,
    quantile: Level | None = None,
    error_until: Time | None = None,
    reading: Literal["linear", "lower", "upper"] = "linear",
    horizon: float | None = None,
    truth: Truth | None = None,
) -> Results:
    """One arm's Turnbull curve: S at a time, or the first time at which S ≤ quantile.

    Inside an innermost interval the curve is not determined. It is read as falling at the interval's
    start (lower), at its end (upper), or along a straight line.
    """
    index = int(arm == "treatment")
    fit = chunk.only_arm(index).turnbull
    after, before, last = fit.survival, fit.previous(fit.survival, 1.0), fit.offsets[1:, None] - 1

    def survival(times: Array) -> Array:
        unfinished = fit.first_above(fit.upper, times.ravel() * (1 + NOISE), _trial_of(times)).reshape(
            times.shape
        )
        row = np.minimum(unfinished, last)
        inside = times * (1 - NOISE) > fit.lower[row]
        fallen = {
            "lower": 1.0,
            "upper": 0.0,
            "linear": (times - fit.lower[row]) / (fit.upper[row] - fit.lower[row]),
        }
        value = np.where(inside, before[row] - fallen[reading] * (before[row] - after[row]), before[row])
        return np.where(unfinished > last, 0.0, np.where(inside & np.isinf(fit.upper[row]), np.nan, value))

    def time_of(levels: Array) -> Array:
        row = fit.first_below(after, levels[:, 0] + 1e-8)[:, None]
        along = {
            "lower": 0.0,
            "upper": 1.0,
            "linear": np.minimum((before[row] - levels) / (before[row] - after[row]), 1),
        }
        value = fit.lower[row] + along[reading] * (fit.upper[row] - fit.lower[row])
        return np.where(np.isinf(fit.upper[row]), np.nan, value)

    unfitted = {"the Turnbull estimate did not converge": ~fit.converged}
    return _read(chunk, index, survival, time_of, time, quantile, error_until, horizon, truth, unfitted)


@method(
    "weibull-curve",
    family=families.CURVES,
    chunked=True,
    intervals=True,
    role="estimator",
    variants=[],
    validate=_one_target,
    times={"point": "time"},
    adjusted=False,
    stratified=False,
)
def weibull_curve(
    chunk: Chunk,
    *,
    arm: Arm = "control",
    time: Duration | None = None,
    quantile: Level | None = None,
    error_until: Time | None = None,
    horizon: float | None = None,
    truth: Truth | None = None,
) -> Results:
    """One arm's Weibull curve: S at a time, or the time at which S = quantile."""
    index = int(arm == "treatment")
    patients = chunk.only_arm(index)

    def fit_all() -> Array:
        fits, unit = fit_weibulls(patients, *patients.intervals)
        intercept, shape = fits.coefficients.T
        return np.column_stack([unit * np.exp(-intercept / shape), shape])

    scale, shape = np.hsplit(patients.shared("weibull curve", fit_all), 2)
    return _read(
        chunk,
        index,
        lambda times: np.exp(-((times / scale) ** shape)),
        lambda levels: scale * (-np.log(levels)) ** (1 / shape),
        *(time, quantile, error_until, horizon, truth),
        {"the arm has no Weibull fit": np.isnan(shape[:, 0])},
    )
