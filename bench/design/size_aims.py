"""Which rejections a sample size is to count, or why a test has none that should be counted."""

from typing import NamedTuple

from ..data.question import Question
from ..performance.questions import measured
from ..plugin.specs import Spec
from ..simulation.scenario import Scenario


class Aim(NamedTuple):
    """A `direction`; or else the `status` and `reason` of a row without an answer."""

    direction: str | None
    status: str = "ok"
    reason: str | None = None


def aim(scenario: Scenario, spec: Spec, goal: str | None) -> Aim:
    """Without a `goal` the true direction counts; where each arm leads for a while, that is benefit."""
    margin, asks = scenario.margin, spec.asks(scenario.outline)
    if asks.margin and asks.margin.own and not margin:
        return Aim(
            None,
            "not_applicable",
            "it has a margin and the scenario has none, so there is no null to check it on. Leave margin= "
            "out and give the scenario a hazard ratio, as in --set margin=1.3; each test then gets the "
            "equivalent margin on its own scale",
        )
    if margin and goal not in (None, "benefit"):
        return Aim(None, "not_applicable", f"a margin asks for non-inferiority, and the goal is {goal}")
    for direction in ["benefit"] if margin else [goal] if goal else ["benefit", "harm"]:
        if measured(scenario, asks, direction).part == "power":
            return Aim(direction)
    if asks.outcome.incidence and scenario.competing_harm and goal != "harm":
        return Aim(
            None,
            "not_applicable",
            "treatment raises the competing hazard, which by itself lowers the incidence, so this test would "
            "count a harm as a benefit. Use a cause-specific test, or give both arms the same "
            "competing hazard",
        )
    return Aim(None, "no effect", _why_no_power(scenario, asks, goal))


def _why_no_power(scenario: Scenario, asks: Question, goal: str | None) -> str:
    if scenario.margin:
        return f"treatment is never better than the margin of {scenario.margin:g}"
    outline, outcome, on = scenario.outline, asks.outcome, ""
    if outline.endpoints and (outcome.endpoints or not outcome.incidence):
        on = f" in {' or '.join(each.upper() for each in outcome.endpoints or [outline.endpoint])}"
    elif outline.has_competing and not outcome.incidence:
        on = " in the hazard of the event of interest"
    if any(scenario.course_for(outcome).leads):
        return f"{'control' if goal == 'harm' else 'treatment'} is never better{on}"
    harm = ", and treatment raises the competing hazard" if scenario.competing_harm else ""
    return f"the arms do not differ{on}{harm}"
