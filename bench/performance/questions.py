"""The question that a test answers, and what a scenario therefore measures of it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..store.records import MethodRecord
from .rows import Part

if TYPE_CHECKING:
    from ..simulation.scenario import Scenario

INCIDENCE = "incidence"


class Reading(NamedTuple):
    """`tempting`: the arm that is never better gains for a while, so that a test may be misled."""

    effect: str
    part: Part
    tempting: bool


def of_incidence(question: str) -> bool:
    return INCIDENCE in question.split("+")


def endpoints_of(question: str) -> list[str]:
    return [each for each in question.split("+") if each not in ("", INCIDENCE)]


def question_in(scenarios: Sequence["Scenario"], question: str) -> str:
    """Without what makes no difference in these scenarios; empty for the survival of their main endpoint."""
    designs, endpoints = [each.design for each in scenarios], endpoints_of(question)
    competing = of_incidence(question) and any(each.competing for each in designs)
    main = all(each.endpoints and [each.endpoint] == endpoints for each in designs)
    return "+".join([INCIDENCE] * competing + endpoints * (not main))


def ranked_question(questions: Sequence[str]) -> str:
    """Power to show one thing is no rival of power to show another, so one question is ranked."""
    return "" if "" in questions or not questions else questions[0]


def has_own_margin(method: MethodRecord, scenario: "Scenario") -> bool:
    return method.margin is not None and scenario.margin is None


@lru_cache(maxsize=4096)
def reading(scenario: "Scenario", question: str, goal: str) -> Reading:
    design, favoured = scenario.design, int(goal != "harm")
    # A test of an endpoint that the scenario lacks does not apply, and has no result to be read.
    known = set(endpoints_of(question)) <= set(design.endpoints)
    course = scenario.course_for(question if known else "")
    if course.effect == "null":
        return Reading("null", "null", False)
    if of_incidence(question) and goal == "benefit" and course.leads[1] and trades_causes(scenario):
        return Reading("never-better", "false claims", True)
    if course.leads[favoured] or goal == "difference":
        return Reading(course.effect, "power", False)
    return Reading(course.effect, "false claims", course.gains[favoured])


def trades_causes(scenario: "Scenario") -> bool:
    """Whether treatment raises the competing hazard so far that it never leaves more patients event-free."""
    if not scenario.competing_harm:
        return False
    times, truth = np.linspace(0, scenario.follow_up, 201), scenario.truth
    control, treated = (truth.incidence(arm, times, 1) + truth.incidence(arm, times, 2) for arm in (0, 1))
    return bool((treated > control - 1e-9).all())
