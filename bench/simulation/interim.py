"""The `[interim]` table of a scenario file: when a trial is looked at, and when it stops."""

from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ..support.strict import Strict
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
    futility: list[float] = Field(default=[])
    boundaries: Boundaries = "spending"

    @property
    def count(self) -> int:
        """The number of looks before the final analysis."""
        return len(self.shares or self.events or self.times or ())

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
        return self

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
