"""What is true of a design over the follow-up that its trials really reach."""

import copy
from collections.abc import Callable
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ...data.question import Outcome
from ...support.arrays import Array
from ...support.errors import NotApplicable
from ..design import Design
from ..disease.covariates import risk_of
from ..expectation import expect, sample
from .course import Course
from .risk import Risk
from .values import Profile, Truth


def follow_up(design: Design, endpoint: str) -> float:
    """The longest time under observation in the median trial; the design's limit, if that is within 5%."""
    limit = design.longest_follow_up
    if design.is_visited(endpoint):
        limit = min(limit, max(design.schedule(arm)[0][-1] for arm in (0, 1)))
    chunks = (drawn.chunk.endpoint(endpoint) if design.endpoints else drawn.chunk for drawn in sample(design))
    longest = [chunk.largest(chunk.time) for chunk in chunks if len(chunk)]
    reached = float(np.median(np.concatenate(longest))) if longest else 0.0
    return float(limit) if reached > 0.95 * limit else float(f"{reached:.3g}") or min(float(limit), 1.0)


class DesignTruth(Truth):
    """The truth about one endpoint, with what only the design can tell.

    `null` gives the null's truth: about the true times for "none", and else about those that are so imputed.
    """

    _impute = "none"

    def __init__(self, design: Design, endpoint: str, window: float, null: Callable[[str], Truth]) -> None:
        super().__init__(design.laws_of(endpoint), design.shares.tolist(), window, design.competing_laws)
        self._design, self._endpoint, self._null = design, endpoint, null
        self.margin = design.margin if endpoint == design.endpoint else None
        if design.endpoints or design.competing:
            self.tolerance = 1e-7  # these curves are integrals

    @property
    def at_margin(self) -> Truth | None:
        return self._null(self._impute) if self.margin else None

    def imputed(self, how: str) -> Truth:
        if not self.margin:
            return self
        view = copy.copy(self)
        view._impute = how
        return view

    @cached_property
    def endpoints(self) -> dict[str, "DesignTruth"]:
        """The truth about each endpoint; empty without progression."""
        design = self._design
        return {
            name: self
            if name == self._endpoint
            else DesignTruth(design, name, follow_up(design, name), self._null)
            for name in design.endpoints
        }

    def endpoint(self, name: str) -> Truth:
        if not self._design.endpoints:
            return super().endpoint(name)
        if name not in self._design.endpoints:
            raise NotApplicable(f"needs the endpoint '{name}', and the scenario has only os and pfs")
        if self.margin and name != self._endpoint:
            raise NotApplicable(f"tests {name}, and the scenario's margin is for {self._endpoint}")
        return self if name == self._endpoint else self.endpoints[name]

    def course_for(self, outcome: Outcome) -> Course:
        """A question that the scenario cannot answer gets the main course; such methods do not apply."""
        asked = Outcome() if self.margin else outcome
        named = [name for name in asked.endpoints if name in self._design.endpoints]
        truths = [self.endpoints[name] for name in named] or [self]
        courses = [each.incidence_course if asked.incidence else each.course for each in truths]
        return reduce(Course.__or__, courses)

    @cached_property
    def competing_course(self) -> Course:
        """How the arms run in freedom from the competing event."""
        if not self._competing:
            return Course((False, False), (False, False), False)
        return Course.of([[law.survival for law in self._competing]], *self._course_times)

    @cached_property
    def _cut(self) -> float:
        return expect(self._design)[0].cut

    def followed(self, arm: int, time: Any) -> Array:
        design = self._design
        share = design.arm_share(arm) * design.staying(arm, time) * design.share_entered(self._cut - time)
        return np.where(time <= design.longest_follow_up, share, 0.0)

    def _risks(self, observed: bool) -> Risk:
        return risk_of(each for each in self._design.covariates.values() if each.observed == observed)

    def _given(self, log_risk: float) -> Truth:
        """Among the patients whose observed covariates carry that risk."""
        laws = self._design.laws_of(self._endpoint, self._risks(False).times(Risk.fixed(log_risk)))
        return Truth(laws, self.shares.tolist(), self._window)

    @cached_property
    def _low_and_high_risk(self) -> list[Truth]:
        risk = self._risks(True)
        middle = float(risk.shares @ risk.logs)
        return [self._given(middle + side * risk.sd) for side in (-1, 1)] if risk.sd else [self]

    def conditional_hazard_ratio(self, stratified: bool = False) -> float | None:
        ratios = [each.hazard_ratio(stratified) for each in self._low_and_high_risk]
        known = [ratio for ratio in ratios if ratio is not None]
        return known[0] if len(known) == len(ratios) and np.ptp(known) <= 1e-6 * known[0] else None

    def _profiles(self) -> list[Profile]:
        risk = self._risks(True)
        if not risk.sd:
            return super()._profiles()
        few = risk.merged(risk.sd / 3)
        return [
            ((log,), share, self._given(log)._pairs)
            for log, share in zip(few.logs.tolist(), few.shares.tolist())
            if share > 1e-5
        ]

    def progressed(self, arm: int) -> tuple[float, float]:
        """The share of the arm that ever progresses, and the share that does so in follow-up."""
        design, totals = self._design, np.zeros(2)
        for size, pair in zip(self.shares, design.pathways):
            time, share = pair[arm].progressions()
            alive = self._competing[arm].survival(time) if self._competing else 1.0
            totals += size * np.array([(share * alive).sum(), share @ self.followed(arm, time)])
        entered = design.arm_share(arm) * float(design.share_entered(self._cut))
        return float(totals[0]), float(totals[1] / (entered or 1))
