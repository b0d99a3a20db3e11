"""The content of a scenario file."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..arrays import Array
from ..curves.laws import HazardRatio, Law
from ..support.strict import Strict
from ..trial import MAX_PATIENTS
from .distributions import Distribution, Dropout, NonNegative, Positive, Treatment, increasing
from .interim import Cut, Interim

Count = Annotated[int, Field(gt=0)]
_MOST_VISITS = 1000
_MOST_BLOCK_PLACES = 100_000_000  # every place in a block is drawn, taken or not
_BLOCK_LIMIT = f'the limit of {_MOST_BLOCK_PLACES:,}; use smaller blocks, or method = "coin"'

LABELS = frozenset({"description", "time_unit", "horizon", "reconstructed", "default_suite", "interim"})
"""Keys that do not change the trials, and so stay out of their random streams."""


class Stratum(Strict):
    name: str | None = None
    share: Positive = 1.0
    hazard_ratio: Positive = 1.0
    control: Distribution | None = None
    treatment: Treatment | None = None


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
        if (self.block_size or 0) > _MOST_BLOCK_PLACES:
            raise ValueError(f"block_size is more than {_BLOCK_LIMIT}")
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
    times: Annotated[list[Positive], Field(min_length=1, max_length=_MOST_VISITS)] | None = None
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


class Design(Strict):
    n: Annotated[int, Field(ge=2, le=MAX_PATIENTS)]
    control: Distribution | None = None
    treatment: Treatment = Treatment.model_construct()
    strata: list[Stratum] = Field(default=[], max_length=1000)
    allocation: Allocation = Allocation.model_construct()
    accrual: Accrual | None = None
    dropout: Dropout | None = None
    analysis: Analysis = Analysis.model_construct()
    interim: Interim | None = None
    visits: Visits | None = None
    resolution: Positive | None = None
    horizon: Positive | None = None
    description: str = ""
    time_unit: str = ""
    reconstructed: list[str] = Field(default=[])
    default_suite: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.analysis.events or 0) > self.n:
            raise ValueError(
                f"analysis.events = {self.analysis.events} is more than the {self.n} patients; "
                "lower it, or use analysis.event_fraction to scale it with n"
            )
        if (
            self.allocation.method != "coin"
            and not 0.5 <= self.n * self.allocation.treated_share < self.n - 0.5
        ):
            raise ValueError(f"{self.n} patients at a ratio of {self.allocation.ratio:g} leave an arm empty")
        if (self.allocation.block_size or 0) * len(self.strata) > _MOST_BLOCK_PLACES:
            raise ValueError(f"block_size times the number of strata is more than {_BLOCK_LIMIT}")
        if (self.resolution or 1) < 1e-200:
            raise ValueError(
                "resolution must be at least 1e-200; leave it out for times that are not rounded"
            )
        if self.visits and self.analysis.keep_times_past_cut:
            raise ValueError("analysis.keep_times_past_cut cannot be used with visits")
        if self.interim and self.analysis.keep_times_past_cut:
            raise ValueError("analysis.keep_times_past_cut cannot be used with interim looks")
        if self.interim:
            self.interim.check_against(self.target_events, self.analysis.time, self.analysis.rule, self.n)
        if len({stratum.name or index for index, stratum in enumerate(self.strata)}) < len(self.strata):
            raise ValueError("two strata have the same name")
        cut = self.analysis.time or self.target_events
        ends = self.visits or self.analysis.follow_up or (cut and not self.analysis.keep_times_past_cut)
        for arm in (0, 1):
            leaving = self.dropout_laws[arm]
            endless = any(pair[arm].survival(1e15) > 1e-12 for pair in self.laws)
            if endless and not ends and (leaving is None or leaving.survival(1e15) > 1e-12):
                raise ValueError(
                    "some patients never have the event, so follow-up must end: add [analysis] with a time"
                )
            if self.visits:
                self.schedule(arm)
        return self

    @cached_property
    def laws(self) -> list[tuple[Law, Law]]:
        """(control, treatment) for each stratum; one pair if there are no strata."""
        pairs = []
        for stratum in self.strata or [Stratum.model_construct()]:
            control = stratum.control or self.control
            if control is None:
                raise ValueError("add a [control] table, or give each stratum its own")
            baseline, treatment = control.law(), stratum.treatment or self.treatment

            def scaled(law: Law, ratio: float = stratum.hazard_ratio) -> Law:
                return law if ratio == 1 else HazardRatio(law, [ratio])

            derived = treatment.is_relative or treatment.difference is not None
            pairs.append(
                (
                    scaled(baseline),
                    treatment.against(scaled(baseline)) if derived else scaled(treatment.law()),
                )
            )
        return pairs

    @cached_property
    def dropout_laws(self) -> tuple[Law | None, Law | None]:
        if self.dropout is None:
            return None, None
        control = self.dropout.of_arm(0)
        return control, self.dropout.of_arm(1) if self.dropout.given("control", "treatment") else control

    @property
    def shares(self) -> Array:
        shares = np.array([stratum.share for stratum in self.strata] or [1.0])
        return shares / shares.sum()

    @property
    def block_places(self) -> int:
        """The places in all the permuted blocks that a trial may need; 0 for other allocations."""
        size = self.allocation.block if self.allocation.method == "blocks" else 0
        return size and (self.n // size + len(self.shares)) * size

    @property
    def footprint(self) -> int:
        """The length of the longest array that drawing a trial takes."""
        return max(self.n, self.block_places)

    @property
    def target_events(self) -> int | None:
        fraction = self.analysis.event_fraction
        return max(round(fraction * self.n), 1) if fraction else self.analysis.events

    @property
    def final_cut(self) -> Cut:
        return Cut(self.target_events, self.analysis.time, self.analysis.rule)

    @property
    def interim_cuts(self) -> list[Cut]:
        return self.interim.cuts(self.target_events) if self.interim else []

    @property
    def longest_follow_up(self) -> float:
        """A limit on anyone's time under observation that holds in every trial; it may be infinite."""
        analysis = self.analysis
        calendar = None if analysis.rule == "last" or analysis.keep_times_past_cut else analysis.time
        return min(analysis.follow_up or np.inf, calendar or np.inf)

    def schedule(self, arm: int) -> tuple[Array, float, float]:
        """An arm's planned visit times, the jitter of each gap, and the share of events that are deaths."""
        assert self.visits is not None
        own = (self.visits.treatment if arm else self.visits.control) or Schedule.model_construct()
        plan = own if own.given("times", "every") else self.visits
        if plan.every is not None:
            until = own.until or self.visits.until or self.longest_follow_up
            if not 1 <= until / plan.every <= _MOST_VISITS:
                raise ValueError(f"visits.every needs an until that allows 1 to {_MOST_VISITS} visits")
            times = plan.every * np.arange(1, int(until / plan.every + 1e-9) + 1)
        elif plan.times is not None:
            times = np.array(plan.times)
        else:
            raise ValueError("visits need times, or every, for each arm")
        jitter = self.visits.jitter if own.jitter is None else own.jitter
        deaths = self.visits.death_share if own.death_share is None else own.death_share
        return times, jitter or 0.0, deaths or 0.0
