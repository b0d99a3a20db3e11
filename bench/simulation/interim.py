"""The `[interim]` table of a scenario file: when a trial is looked at, and when it stops."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ..support.errors import BenchError
from ..support.strict import Strict, validated
from .distributions import Positive, increasing

Spending = Literal["obrien-fleming", "pocock", "hwang-shih-decani", "power"]
Boundaries = Literal["spending", "calibrated"]

MOST_LOOKS = 19
_LOOKS = Field(min_length=1, max_length=MOST_LOOKS)
TIMING = ("shares", "events", "times")
"""The keys that decide what is stored. The others are applied when a run is reported."""


class Cut(NamedTuple):
    """An analysis: at an event count, at a calendar time, or at whichever of them `rule` picks."""

    events: int | None = None
    time: float | None = None
    rule: str | None = None


class Interim(Strict):
    shares: Annotated[list[Annotated[float, Field(gt=0, lt=1)]], _LOOKS] | None = None
    events: Annotated[list[Annotated[int, Field(gt=0)]], _LOOKS] | None = None
    times: Annotated[list[Positive], _LOOKS] | None = None
    spending: Spending = "obrien-fleming"
    gamma: Annotated[float, Field(ge=-40, le=40)] | None = None
    levels: Annotated[list[Annotated[float, Field(ge=0, lt=0.5)]], Field(min_length=1)] | None = None
    futility: list[float] = Field(default=[])
    boundaries: Boundaries = "spending"

    @property
    def count(self) -> int:
        """The number of looks before the final analysis."""
        return len(self.shares or self.events or self.times or ())

    @property
    def states_every_level(self) -> bool:
        return len(self.levels or ()) > self.count

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(given := self.given(*TIMING)) != 1:
            raise ValueError(
                "give exactly one of shares, events or times, for the looks before the final one"
            )
        increasing(getattr(self, given[0]), given[0])
        if (self.spending in ("hwang-shih-decani", "power")) != (self.gamma is not None):
            raise ValueError('give gamma with spending = "hwang-shih-decani" or "power", and only then')
        if self.spending == "power" and (self.gamma or 0) <= 0:
            raise ValueError('gamma must be above 0 for spending = "power"')
        if len(self.futility) > self.count:
            raise ValueError(
                f"futility has {len(self.futility)} values for {self.count} interim looks; give one for each "
                "look before the final one, or for the first few"
            )
        if self.levels:
            self._check_levels(len(self.levels))
        return self

    def _check_levels(self, given: int) -> None:
        if given not in (self.count, self.count + 1):
            raise ValueError(
                f"levels needs {self.count} values, one for each look before the final analysis, or "
                f"{self.count + 1} to fix the final level too; it has {given}"
            )
        if self.spending != "obrien-fleming":
            raise ValueError("levels take the place of spending; give one or the other")
        if given > self.count and self.boundaries == "calibrated":
            raise ValueError(
                "levels fix every boundary, which leaves none to calibrate; leave out the final level, or "
                'boundaries = "calibrated"'
            )

    @property
    def spending_text(self) -> str:
        if self.levels:
            return "stated levels"
        return self.spending + ("" if self.gamma is None else f", gamma {self.gamma:g}")

    def changed(self, changes: Mapping[str, Any]) -> "Interim":
        """The same looks under another stopping rule."""
        own = self.model_dump(exclude_none=True)
        if "levels" in changes or changes.get("spending", self.spending) != self.spending:
            del own["spending"]
            own.pop("gamma", None)
        if "spending" in changes:
            own.pop("levels", None)
        return validated(Interim, own | dict(changes), "The stopping rule")

    def check_alpha(self, alpha: float) -> None:
        if self.levels and max(self.levels) > alpha:
            raise BenchError(
                f"interim.levels has {max(self.levels):g}, which is more than alpha ({alpha:g}). Levels are "
                "compared with the run's p-values, so they are one-sided only if --alternative is."
            )

    def check_against(self, events: int | None, time: float | None, rule: str | None, n: int) -> None:
        if self.shares and events is None:
            raise ValueError(
                "interim.shares are shares of analysis.events, which is not given; add it, or give "
                "interim.events or interim.times instead"
            )
        counts = [cut.events for cut in self.cuts(events) if cut.events is not None]
        last = n if events is None or rule == "last" else events
        if counts and np.any(np.diff([0, *counts, last]) <= 0):
            raise ValueError(
                f"the interim looks, at {', '.join(map(str, counts))} events, must differ and come before "
                f"the final analysis, which has at most {last}"
            )
        if self.times and time is not None and rule != "last" and self.times[-1] >= time:
            raise ValueError(f"interim.times must come before the final analysis at {time:g}")

    def cuts(self, final_events: int | None) -> list[Cut]:
        if self.times:
            return [Cut(time=time) for time in self.times]
        counts = self.events or [int(share * (final_events or 0) + 0.5 + 1e-9) for share in self.shares or ()]
        return [Cut(events=count) for count in counts]
