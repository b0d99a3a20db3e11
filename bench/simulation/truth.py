"""What is true of a design over the follow-up that its trials really reach."""

from dataclasses import dataclass

import numpy as np

from ..curves.truth import Truth
from .design import Design
from .expectation import sample


def follow_up(design: Design) -> float:
    """The longest time under observation in the median trial; the design's limit, if that is within 5%."""
    limit = design.longest_follow_up
    if design.visits:
        limit = min(limit, max(design.schedule(arm)[0][-1] for arm in (0, 1)))
    longest = [drawn.chunk.largest(drawn.chunk.time) for drawn in sample(design) if len(drawn.chunk)]
    reached = float(np.median(np.concatenate(longest))) if longest else 0.0
    return float(limit) if reached > 0.95 * limit else float(f"{reached:.3g}") or min(float(limit), 1.0)


def truth_of(design: Design, window: float) -> Truth:
    return Truth(design.laws, design.shares.tolist(), window)


@dataclass(frozen=True)
class Course:
    """How the arms' curves run. Each field has a flag for control and one for treatment.

    `leads`: the arm's survival is the higher at some time, in some stratum.
    `gains`: its hazard is the lower at some time, so that a test may mistake it for the better arm.
    """

    leads: tuple[bool, bool]
    gains: tuple[bool, bool]


def course_of(design: Design, window: float) -> Course:
    swapped = Truth([pair[::-1] for pair in design.laws], design.shares.tolist(), window)
    times = np.linspace(0, window, 401)
    with np.errstate(all="ignore"):
        gaps = np.array(
            [np.diff(np.log(one.survival(times) / zero.survival(times))) for zero, one in design.laws]
        )
    return Course(
        (swapped.effect == "effect", truth_of(design, window).effect == "effect"),
        (bool((gaps < -1e-9).any()), bool((gaps > 1e-9).any())),
    )
