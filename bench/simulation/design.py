"""The content of a scenario file."""

from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ..data.trial import MAX_PATIENTS
from ..support.arrays import Array
from ..support.strict import Strict
from .conduct import (
    BLOCK_LIMIT,
    MOST_BLOCK_PLACES,
    MOST_VISITS,
    Accrual,
    Allocation,
    Analysis,
    Schedule,
    Visits,
)
from .disease.model import Disease
from .distributions import Dropout, NonNegative, Positive
from .interim import Cut, Interim
from .truth.laws import Law

LABELS = frozenset(
    {
        "description",
        "family",
        "fitted",
        "time_unit",
        "horizon",
        "margin",
        "reconstructed",
        "default_suite",
        "interim",
    }
)
"""Keys that do not change the trials, and so stay out of their random streams."""


class Fitted(Strict):
    """The trial that `scenario fit` took the effect from, with each piece's hazard ratio and 95% interval.

    Its data end at `follow_up`. `censoring` has the first hazard of each dropout curve that was fitted to it.
    """

    trial: str
    events: Annotated[int, Field(ge=1)]
    hazard_ratio: list[Positive]
    low: list[Positive]
    high: list[Positive]
    follow_up: Positive | None = None
    censoring: list[NonNegative] = Field(default=[])


class Design(Disease):
    n: Annotated[int, Field(ge=2, le=MAX_PATIENTS)]
    margin: Positive | None = None
    allocation: Allocation = Allocation.model_construct()
    accrual: Accrual | None = None
    dropout: Dropout | None = None
    analysis: Analysis = Analysis.model_construct()
    interim: Interim | None = None
    visits: Visits | None = None
    resolution: Positive | None = None
    horizon: Positive | None = None
    description: str = ""
    family: str = ""
    time_unit: str = ""
    reconstructed: list[str] = Field(default=[])
    fitted: Fitted | None = None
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
        if (self.allocation.block_size or 0) * len(self.strata) > MOST_BLOCK_PLACES:
            raise ValueError(f"block_size times the number of strata is more than {BLOCK_LIMIT}")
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
        self.check_disease()
        self._check_combinations()
        cut = self.analysis.time or self.target_events
        ends = self.is_visited(self.endpoint) or self.analysis.follow_up
        ends = ends or (cut and not self.analysis.keep_times_past_cut)
        for arm in (0, 1):
            endless = any(pair[arm].endless(self.endpoint) for pair in self.pathways)
            if self.staying(arm, 1e15) > 1e-12 and endless and not ends:
                raise ValueError(
                    "some patients never have the event, so follow-up must end: add [analysis] with a time"
                )
            if self.visits:
                self.schedule(arm)
        return self

    def _check_combinations(self) -> None:
        if self.margin is not None and self.margin <= 1:
            raise ValueError(
                "margin is the hazard ratio by which treatment may be worse than control, so it is above 1, "
                "as in margin = 1.3"
            )
        if self.margin and self.switching and self.endpoint == "os":
            raise ValueError(
                "a margin on OS cannot be used with switching, because nothing says what switching to a "
                'treatment at the margin would do; remove one, or set endpoint = "pfs"'
            )
        if self.analysis.keep_times_past_cut and (self.endpoints or self.competing):
            raise ValueError(
                "analysis.keep_times_past_cut cannot be used with progression or competing events"
            )
        if self.endpoints and self.visits and any(self.schedule(arm)[2] for arm in (0, 1)):
            raise ValueError("with progression the model says which events are deaths; remove death_share")

    def is_visited(self, endpoint: str) -> bool:
        """Whether the endpoint's events wait for a visit. Those of OS never do."""
        return self.visits is not None and (endpoint == "pfs" or not self.endpoints)

    def staying(self, arm: int, time: Any) -> Array:
        """The chance that neither dropout nor a competing event has ended follow-up by `time`."""
        chance = np.ones(np.shape(time))
        for law in (self.dropout_laws[arm], self.competing_laws and self.competing_laws[arm]):
            chance = chance * law.survival(time) if law else chance
        return chance

    @cached_property
    def dropout_laws(self) -> tuple[Law | None, Law | None]:
        if self.dropout is None:
            return None, None
        control = self.dropout.of_arm(0)
        return control, self.dropout.of_arm(1) if self.dropout.given("control", "treatment") else control

    def arm_share(self, arm: int) -> float:
        return self.allocation.treated_share if arm else 1 - self.allocation.treated_share

    @cached_property
    def entry_curve(self) -> tuple[Array, Array]:
        """The corners of the share that has entered by each calendar time: (times, shares)."""
        return self.accrual.curve(self.n) if self.accrual else (np.zeros(2), np.arange(2.0))

    def share_entered(self, date: Any) -> Array:
        return np.asarray(np.interp(date, *self.entry_curve, left=0, right=1))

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
            if not 1 <= until / plan.every <= MOST_VISITS:
                raise ValueError(f"visits.every needs an until that allows 1 to {MOST_VISITS} visits")
            times = plan.every * np.arange(1, int(until / plan.every + 1e-9) + 1)
        elif plan.times is not None:
            times = np.array(plan.times)
        else:
            raise ValueError("visits need times, or every, for each arm")
        jitter = self.visits.jitter if own.jitter is None else own.jitter
        deaths = self.visits.death_share if own.death_share is None else own.death_share
        return times, jitter or 0.0, deaths or 0.0
