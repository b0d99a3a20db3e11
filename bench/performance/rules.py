"""How stored rows are judged. A run keeps its rules, and a report may try others."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, get_args

from ..support.errors import BenchError, unknown

if TYPE_CHECKING:
    from ..simulation.interim import Interim

DEFAULT_REFERENCE = "logrank"
"""The test that others are set against, unless the user names another."""

Goal = Literal["benefit", "harm", "difference"]


@dataclass(frozen=True)
class Rules:
    """`goal` is the rejections that count as power. `tolerance` times a nominal level is the most allowed.

    `spending`, `gamma`, `futility` and `boundaries` replace those of the scenarios' `[interim]` tables.
    A run that settles its leader's checks has a `budget` of replicates for each, and may do without
    never-better scenarios (`twins`). It may also try the leader with a `misjudged` median, and measure its
    `fresh_power`.
    """

    goal: str = "benefit"
    tolerance: float = 1.2
    spending: str | None = None
    gamma: float | None = None
    futility: Sequence[float] | None = None
    boundaries: str | None = None
    budget: int | None = None
    twins: bool = True
    misjudged: bool = False
    fresh_power: bool = True

    @classmethod
    def of(cls, alternative: str, stored: dict[str, Any] | None = None, **given: Any) -> "Rules":
        rules = cls(**stored) if stored else cls("harm" if alternative == "harm" else "benefit")
        rules = replace(rules, **{key: value for key, value in given.items() if value is not None})
        if rules.goal not in get_args(Goal):
            raise unknown("goal", str(rules.goal), get_args(Goal))
        if alternative not in ("two-sided", rules.goal):
            raise BenchError(
                f"Tests that are one-sided for {alternative} cannot be ranked on the goal '{rules.goal}'. "
                "Leave --goal out, or run them with --alternative two-sided."
            )
        if not (isinstance(rules.tolerance, int | float) and 1 <= rules.tolerance < math.inf):
            raise BenchError(
                "The tolerance is a multiple of the nominal level, at least 1, such as 1.2 to allow 3% for "
                f"2.5%; not {rules.tolerance!r}."
            )
        return rules

    def stored(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def stopping(self) -> dict[str, Any]:
        keys = ("spending", "gamma", "futility", "boundaries")
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}

    def applied_to(self, interim: "Interim") -> "Interim":
        futility = {} if self.futility is None else {"futility": list(self.futility)}
        return interim.changed(self.stopping | futility)
