"""Checking the counts that users give."""

import numbers

from .errors import BenchError

MAX_REPS = 100_000_000


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise BenchError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")
    return int(value)
