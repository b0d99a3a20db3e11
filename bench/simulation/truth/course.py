"""Which arm is the better, and whether a test might take the other for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Array

Curve = Callable[[Array], Array]


@dataclass(frozen=True)
class Course:
    """How the arms' curves run. `leads` and `gains` have a flag for control and one for treatment.

    `leads`: the arm's survival is the higher at some time, in some stratum.
    `gains`: its hazard is the lower at some time, so that a test may mistake it for the better arm.
    `differs`: the curves are not the same.
    `known`: False where there are no true curves, and so either arm may lead.
    """

    leads: tuple[bool, bool]
    gains: tuple[bool, bool]
    differs: bool
    known: bool = True

    @classmethod
    def of(cls, strata: Sequence[Sequence[Curve]], times: Array, steps: Array, tolerance: float) -> "Course":
        """The curves are compared at `times`, and their hazards between the `steps`."""
        gaps = np.array([one(times) - zero(times) for zero, one in strata])
        with np.errstate(all="ignore"):
            slopes = np.array([np.diff(np.log(one(steps) / zero(steps))) for zero, one in strata])
        leads, gains = (
            (bool((each < -tolerance).any()), bool((each > tolerance).any())) for each in (gaps, slopes)
        )
        return cls(leads, gains if any(leads) else (False, False), any(leads))

    @property
    def effect(self) -> str:
        if not self.known:
            return "unknown"
        return "effect" if self.leads[1] else "never-better" if self.differs else "null"

    def within(self, other: "Course") -> "Course":
        """An arm leads only if it does so in `other` too."""
        control, treatment = (own and also for own, also in zip(self.leads, other.leads))
        return Course((control, treatment), self.gains, self.differs)

    def __or__(self, other: "Course") -> "Course":
        """Of two endpoints together."""
        leads = (self.leads[0] or other.leads[0], self.leads[1] or other.leads[1])
        gains = (self.gains[0] or other.gains[0], self.gains[1] or other.gains[1])
        return Course(leads, gains, self.differs or other.differs)
