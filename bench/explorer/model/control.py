"""One control of the page, and the values that it takes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...data.trial import MAX_PATIENTS
from ...support.errors import BenchError


class Allowed(NamedTuple):
    words: str
    holds: Callable[[float], bool]


def _count(fewest: int) -> Allowed:
    words = f"a whole number from {fewest} to {MAX_PATIENTS:,}"
    return Allowed(words, lambda value: fewest <= value <= MAX_PATIENTS and value % 1 == 0)


_POSITIVE = Allowed("a number above 0", lambda value: value > 0)
_NOT_NEGATIVE = Allowed("a number that is not negative", lambda value: value >= 0)
_BELOW_ALL = Allowed("a percentage that is at least 0 and below 100", lambda value: 0 <= value < 100)
_ALLOWED = {
    "n": _count(2),
    "cure": _BELOW_ALL,
    "change": _NOT_NEGATIVE,
    "accrual": _NOT_NEGATIVE,
    "dropout": _BELOW_ALL,
    "events": _count(1),
    "share": Allowed("a percentage that is above 0 and at most 100", lambda value: 0 < value <= 100),
    "margin": Allowed("a hazard ratio above 1", lambda value: value > 1),
    "alpha": Allowed("a percentage that is above 0 and below 50", lambda value: 0 < value < 50),
}


@dataclass(frozen=True)
class Control:
    """A number on a slider from `low` to `high`, or one of `choices`. With a `reason`, it cannot be moved.

    `ruled_out` has the reason for each choice that cannot work in this design. `unused_at` names another
    control, and the values of it at which this one has no effect.
    """

    key: str
    group: str
    label: str
    value: float | str
    low: float = 0
    high: float = 1
    step: float = 1
    unit: str = ""
    choices: Mapping[str, str] | None = None
    reason: str = ""
    ruled_out: Mapping[str, str] = field(default_factory=dict)
    unused_at: tuple[str, ...] = ()

    def read(self, given: Any) -> float | str:
        name = f"Under “{self.group}”, “{self.label}”"
        if self.choices:
            if not (isinstance(given, str) and given in self.choices):
                raise BenchError(f"{name} needs one of its entries.")
            if given in self.ruled_out:
                raise BenchError(f"{self.ruled_out[given]} {name} needs another entry.")
            return given
        allowed = _ALLOWED.get(self.key, _POSITIVE)
        is_number = isinstance(given, int | float) and not isinstance(given, bool) and given < math.inf
        if not (is_number and allowed.holds(given)):
            raise BenchError(f"{name} needs {allowed.words}.")
        return given

    def is_unused(self, values: Mapping[str, Any]) -> bool:
        if not self.unused_at:
            return False
        other = values[self.unused_at[0]]
        return (other if isinstance(other, str) else f"{other:g}") in self.unused_at[1:]
