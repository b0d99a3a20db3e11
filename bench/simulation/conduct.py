"""The tables of a scenario file that say how a trial is run: allocation, accrual, analysis and visits."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..support.arrays import Array
from ..support.strict import Strict
from .distributions import NonNegative, Positive, increasing

Count = Annotated[int, Field(gt=0)]
MOST_VISITS = 1000
MOST_BLOCK_PLACES = 100_000_000  # every place in a block is drawn, taken or not
BLOCK_LIMIT = f'the limit of {MOST_BLOCK_PLACES:,}; use smaller blocks, or method = "coin"'


class Allocation(Strict):
    method: Literal["fixed", "coin", "blocks"] = "fixed"
    ratio: Positive = 1.0
    block_size: Count | None = None
    strata: Literal["fixed", "random"] = "fixed"

    @property
    def treated_share(self) -> float:
        return self.ratio / (1 + self.ratio)

    @property
    def block(self) -> int:
        """As given, or else twice the smallest block that holds the ratio."""
        return self.block_size or 2 * next((size for size in range(2, 101) if self._fits(size)), 0)

    def _fits(self, size: int) -> bool:
        treated = size * self.treated_share
        return abs(treated - round(treated)) < 1e-4 and 0 < round(treated) < size

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.block_size is not None and self.method != "blocks":
            raise ValueError('block_size needs method = "blocks"')
        if (self.block_size or 0) > MOST_BLOCK_PLACES:
            raise ValueError(f"block_size is more than {BLOCK_LIMIT}")
        if self.method == "blocks" and not self._fits(self.block):
            raise ValueError(f"choose a block_size that can be split {self.ratio:g} to 1")
        return self


class Accrual(Strict):
    duration: NonNegative | None = None
    durations: Annotated[list[Positive], Field(min_length=1)] | None = None
    rates: list[NonNegative] | None = None
    per_month: Count | Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1)] | None = None
    month: Positive = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.given("duration", "durations", "per_month")) != 1:
            raise ValueError("give exactly one of duration, durations with rates, or per_month")
        if len(self.durations or ()) != len(self.rates or ()) or (self.rates and not any(self.rates)):
            raise ValueError("give one rate for each of the durations, not all 0")
        if isinstance(self.per_month, list) and self.per_month[-1] == 0:
            raise ValueError("the last number of per_month goes on until all have entered, so it cannot be 0")
        if self.month != 1 and self.per_month is None:
            raise ValueError("month is the length of a month for per_month; remove it")
        return self

    def entry_months(self, n: int) -> Array:
        counts = self.per_month if isinstance(self.per_month, list) else [self.per_month or n]
        counts = [min(count, n) for count in counts] + counts[-1:] * (n // counts[-1])
        return np.searchsorted(np.cumsum(counts), np.arange(n), side="right")

    def curve(self, n: int) -> tuple[Array, Array]:
        """The corners of the share that has entered by each calendar time: (times, shares)."""
        if self.per_month is not None:
            entering = np.bincount(self.entry_months(n)).astype(float)
            lengths = np.full(len(entering), self.month)
        else:
            lengths = np.array(self.durations or [self.duration or 0.0])
            entering = lengths * self.rates if self.rates else np.ones(1)
        return np.append(0, np.cumsum(lengths)), np.append(0, np.cumsum(entering)) / entering.sum()


class Analysis(Strict):
    events: Count | None = None
    event_fraction: Annotated[float, Field(gt=0, le=1)] | None = None
    time: Positive | None = None
    rule: Literal["first", "last"] | None = None
    follow_up: Positive | None = None
    keep_times_past_cut: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.given("events", "event_fraction")) > 1:
            raise ValueError("give events or event_fraction, not both")
        if (len(self.given("events", "event_fraction", "time")) == 2) != (self.rule is not None):
            raise ValueError('with both events and time, and only then, add rule = "first" or "last"')
        return self


class Schedule(Strict):
    times: Annotated[list[Positive], Field(min_length=1, max_length=MOST_VISITS)] | None = None
    every: Positive | None = None
    until: Positive | None = None
    jitter: NonNegative | None = None
    death_share: Annotated[float, Field(ge=0, le=1)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        increasing(self.times or [], "times")
        if self.times and self.given("every", "until"):
            raise ValueError("give times, or every with until, not both")
        return self


class Visits(Schedule):
    """A schedule for both arms; an arm's own table overrides its keys."""

    control: Schedule | None = None
    treatment: Schedule | None = None
