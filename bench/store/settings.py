"""The choices that hold for a whole run."""

import typing
from dataclasses import dataclass, replace

from ..plugin.methods import Alternative
from ..support.errors import BenchError, unknown
from ..support.limits import whole_number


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

    def given(
        self, seed: int | None, alpha: float | None = None, alternative: str | None = None
    ) -> "Settings":
        """These settings as defaults, under the values that are not None."""
        values: dict[str, typing.Any] = {"seed": seed, "alpha": alpha, "alternative": alternative}
        return replace(self, **{key: value for key, value in values.items() if value is not None})

    @property
    def sides(self) -> int:
        return 2 if self.alternative == "two-sided" else 1

    @property
    def one_sided_alpha(self) -> float:
        return self.alpha / self.sides

    @property
    def confidence(self) -> float:
        """The level of the two-sided interval that agrees with the test."""
        return 1 - 2 * self.one_sided_alpha
