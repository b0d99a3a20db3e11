"""Checks of an estimate against the true value that its method declares (Morris, White and Crowther 2019)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..engine.rows import NUMBER_COLUMNS
from ..performance.measures import exceeds
from ..support.arrays import Array
from .subject import Failed, Skipped, Subject, Warned

_TRIALS, _PATIENTS, _HAZARD_RATIO = 2000, 400, 0.6
_SURE = 3.1
"""Monte Carlo errors, for one false alarm in 1,000."""
_NOTABLE_BIAS, _HARMFUL_BIAS = 0.2, 0.4
"""In standard errors. They take a 95% interval's coverage to 94.5% and 93.1%."""
_SE_TOLERANCE = 0.1
_MISSES, _FEWEST_MISSES, _MOST_MISSES = 0.05, 0.025, 0.075


@dataclass(frozen=True)
class _Estimates:
    """Of the trials that have one, less the true value. For a ratio, all is on the log scale."""

    error: Array
    se: Array
    low: Array
    high: Array
    true_value: float
    ratio: bool

    @property
    def empirical_se(self) -> float:
        return float(self.error.std(ddof=1))

    @property
    def scale(self) -> str:
        return " on the log scale" if self.ratio else ""


@lru_cache(maxsize=1)
def _estimates(subject: Subject) -> _Estimates:
    design = subject.scenario(_HAZARD_RATIO, _PATIENTS)
    first = subject.rows(design.simulate(1, 0, 4).chunk, design=design)
    if np.isnan(first["estimate"]).all():
        raise Skipped("it gives no estimate")
    if np.isnan(first["true_value"]).all():
        raise Skipped("it declares no true value for its estimate")
    numbers = subject.numbers(design, _TRIALS, "estimate", design=design)
    column = dict(zip(NUMBER_COLUMNS, numbers[:, np.isfinite(numbers[NUMBER_COLUMNS.index("true_value")])]))
    values = np.array([column[name] for name in ("estimate", "true_value", "ci_low", "ci_high")])
    if first.ratio:
        if (values[:2] <= 0).any():
            raise Failed(
                "It declares a ratio, but its estimate or true value is not positive. Return the ratio "
                "itself, not its logarithm."
            )
        values = np.log(np.maximum(values, np.finfo(float).tiny))
    error, _, low, high = values - values[1]
    return _Estimates(error, column["se"], low, high, float(column["true_value"].mean()), first.ratio)


def bias(subject: Subject) -> str:
    found = _estimates(subject)
    mean, spread, trials = found.error.mean(), found.empirical_se, len(found.error)
    seen = (
        f"over {trials:,} trials with a true value of {found.true_value:.3g}, the bias{found.scale} is "
        f"{mean:.2g} and the empirical standard error {spread:.2g}"
    )
    at_least = abs(mean) - _SURE * spread / math.sqrt(trials)
    if at_least > _HARMFUL_BIAS * spread:
        raise Failed(
            f"{_sentence(seen)} Check that the estimate and its true value are the same quantity, with the "
            "arms in the same order."
        )
    if at_least > _NOTABLE_BIAS * spread:
        raise Warned(f"{_sentence(seen)} A bias of this size lowers the coverage a little.")
    return seen


def standard_error(subject: Subject) -> str:
    found = _estimates(subject)
    if not len(variances := found.se[np.isfinite(found.se)] ** 2):
        raise Skipped("it gives no standard error")
    model, empirical = math.sqrt(variances.mean()), found.empirical_se
    seen = f"the method's standard error{found.scale} is {model:.3g}, and the empirical one {empirical:.3g}"
    squares = (found.error - found.error.mean()) ** 2
    with np.errstate(all="ignore"):
        relative = [each.var() / each.mean() ** 2 / len(each) for each in (variances, squares)]
    noise = _SURE * math.sqrt(np.nansum(relative)) / 2
    if model < empirical * (1 - _SE_TOLERANCE) * math.exp(-noise):
        raise Failed(f"{_sentence(seen)} The variance is too small, so the estimate looks surer than it is.")
    if model > empirical * (1 + _SE_TOLERANCE) * math.exp(noise):
        raise Warned(f"{_sentence(seen)} The variance may be too large, or on another scale.")
    return seen


def coverage(subject: Subject) -> str:
    found = _estimates(subject)
    if not (trials := int((np.isfinite(found.low) | np.isfinite(found.high)).sum())):
        raise Skipped("it gives no confidence interval")
    misses = int(((found.low > 0) | (found.high < 0)).sum())
    seen = f"{1 - misses / trials:.1%} of {trials:,} intervals at 95% cover the true value"
    if exceeds(misses, trials, _MOST_MISSES):
        raise Failed(f"{seen}. The intervals are too narrow, or are centred on something else.")
    if exceeds(misses, trials, _MISSES):
        raise Warned(f"{seen}. That is a little too few for trials of {_PATIENTS} patients.")
    if exceeds(trials - misses, trials, 1 - _FEWEST_MISSES):
        raise Warned(f"{seen}. That is valid, but they are wider than they need be.")
    return seen


def _sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."
