"""What a source of trials measures of a test, given what the test asks."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..data.question import Outcome, Question
from .rows import Part

if TYPE_CHECKING:
    from ..simulation.source import Source


class Measurement(NamedTuple):
    """`tempting`: the arm that is never better gains for a while, so that a test may be misled."""

    effect: str
    part: Part
    tempting: bool


def overall(outcomes: Iterable[Outcome]) -> Outcome:
    """A spec's outcome over several sources: it is the plain one only if it is so in each."""
    own = list(outcomes)
    return Outcome(max((each.endpoints for each in own), default=()), any(each.incidence for each in own))


def ranked_outcome(outcomes: Sequence[Outcome]) -> Outcome:
    """Power to show one thing is no rival of power to show another, so one outcome is ranked."""
    return Outcome() if Outcome() in outcomes or not outcomes else outcomes[0]


@lru_cache(maxsize=4096)
def measured(source: "Source", asks: Question, goal: str) -> Measurement:
    """Whether rejections towards the goal are power there, type I errors or false claims."""
    outcome, favoured = asks.outcome, int(goal != "harm")
    # A test of an endpoint that the source lacks does not apply, and has no result to be judged.
    known = set(outcome.endpoints) <= set(source.outline.endpoints)
    course = source.course_for(outcome if known else Outcome())
    if course.effect == "null":
        found = Measurement("null", "null", False)
    elif outcome.incidence and goal == "benefit" and course.leads[1] and trades_causes(source):
        found = Measurement("never-better", "false claims", True)
    elif course.leads[favoured] or goal == "difference":
        found = Measurement(course.effect, "power", False)
    else:
        found = Measurement(course.effect, "false claims", course.gains[favoured])
    return found._replace(part="own margin") if asks.margin and source.margin is None else found


def trades_causes(source: "Source") -> bool:
    """Whether treatment raises the competing hazard so far that it never leaves more patients event-free."""
    if not source.competing_harm or (truth := source.truth) is None:
        return False
    times = np.linspace(0, source.follow_up, 201)
    control, treated = (truth.incidence(arm, times, 1) + truth.incidence(arm, times, 2) for arm in (0, 1))
    return bool((treated > control - 1e-9).all())
