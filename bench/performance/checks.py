"""Whether an error rate is within tolerance: passed, failed, or left open by its confidence bounds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

CONFIDENCE = 0.99
"""Of each one-sided bound. A rate that is just too high passes once in 100."""

Outcome = Literal["passed", "open", "failed"]
Measure = Literal["type I error", "false claims"]


@dataclass(frozen=True)
class Check:
    """`low` and `high` are Clopper-Pearson bounds on `rate`; `limit` is the most that is tolerated.

    A test that mostly gives no answer rarely rejects. That shows nothing if the check `needs_results`.
    """

    measure: Measure
    rate: float
    reps: int
    valid: int
    low: float
    high: float
    nominal: float
    limit: float
    outcome: Outcome
    needs_results: bool = True

    @property
    def mostly_undefined(self) -> bool:
        return self.needs_results and 2 * self.valid < self.reps


def check(
    measure: Measure,
    count: int,
    reps: int,
    valid: int,
    nominal: float,
    tolerance: float,
    needs_results: bool = True,
) -> Check:
    from scipy.special import betaincinv

    low = float(betaincinv(count, reps - count + 1, 1 - CONFIDENCE)) if count else 0.0
    high = float(betaincinv(count + 1, reps - count, CONFIDENCE)) if count < reps else 1.0
    limit = nominal * tolerance
    telling = 2 * valid >= reps or not needs_results
    outcome: Outcome = "failed" if low > limit else "passed" if high <= limit and telling else "open"
    return Check(measure, count / reps, reps, valid, low, high, nominal, limit, outcome, needs_results)


def pooled(checks: Sequence[Check]) -> Check | None:
    """As if all their trials were of one scenario. Those of another nominal level than the first stay out."""
    if not checks:
        return None
    first = checks[0]
    alike = [each for each in checks if each.nominal == first.nominal]
    count = sum(round(each.rate * each.reps) for each in alike)
    reps, valid = sum(each.reps for each in alike), sum(each.valid for each in alike)
    return check(first.measure, count, reps, valid, first.nominal, first.limit / first.nominal)
