"""The choices that hold for a whole run."""

import numbers
import typing
from dataclasses import dataclass

from ..errors import BenchError, unknown
from ..methods import Alternative

MAX_REPS = 100_000_000


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise BenchError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")
    return int(value)


@dataclass(frozen=True)
class Settings:
    seed: int = 1
    alpha: float = 0.05
    alternative: str = "two-sided"

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", whole_number("seed", self.seed, 0, 2**63 - 1))
        if self.alternative not in typing.get_args(Alternative):
            raise unknown("alternative", str(self.alternative), typing.get_args(Alternative))
        if not (isinstance(self.alpha, int | float) and 0 < self.alpha < 0.5):
            raise BenchError(f"alpha must be above 0 and below 0.5, such as 0.05 for 5%, not {self.alpha!r}.")

    @property
    def one_sided_alpha(self) -> float:
        return self.alpha / 2 if self.alternative == "two-sided" else self.alpha

    @property
    def sought_effect(self) -> str:
        """The kind of scenario in which a rejection is power."""
        return "never-better" if self.alternative == "harm" else "effect"

    @property
    def confidence(self) -> float:
        """The level of the two-sided interval that agrees with the test."""
        return 1 - 2 * self.one_sided_alpha
