"""Which rejections a sample size is to count, or why a test has none that should be counted."""

from typing import NamedTuple

from ..plugin.specs import Spec
from ..simulation.scenario import Scenario


class Aim(NamedTuple):
    """A `direction`; or else the `status` and `reason` of a row without an answer."""

    direction: str | None
    status: str = "ok"
    reason: str | None = None


def aim(scenario: Scenario, spec: Spec, goal: str | None) -> Aim:
    """Without a `goal` the true direction counts; where each arm leads for a while, that is benefit."""
    margin, own = scenario.margin, spec.traits["margin"]
    if own is not None and own != margin:
        return Aim(
            None,
            "not_applicable",
            "its own margin is not the scenario's, so there is no null to check it on. Leave margin= out and "
            "give the scenario a hazard ratio, as in --set margin=1.3; each test then gets the equivalent "
            "margin on its own scale",
        )
    if margin and goal not in (None, "benefit"):
        return Aim(None, "not_applicable", f"a margin asks for non-inferiority, and the goal is {goal}")
    if spec.question == "incidence" and scenario.competing_harm:
        return Aim(
            None,
            "not_applicable",
            "treatment raises the competing hazard, which by itself lowers the incidence, so this test would "
            "count a harm as a benefit. Use a cause-specific test, or give both arms the same "
            "competing hazard",
        )
    course = scenario.course_for(spec.question)
    true = [name for name, leads in zip(("harm", "benefit"), course.leads) if leads]
    if goal == "difference" and true:
        return Aim(goal)
    if sought := [name for name in true if ("benefit" if margin else goal) in (None, name)]:
        return Aim(sought[-1])
    if margin:
        return Aim(None, "no effect", f"treatment is never better than the margin of {margin:g}")
    on = ""
    if scenario.design.endpoints and spec.question != "incidence":
        on = f" in {(spec.question or scenario.design.endpoint).upper()}"
    elif scenario.design.competing and spec.question != "incidence":
        on = " in the hazard of the event of interest"
    if true:
        return Aim(None, "no effect", f"{'control' if goal == 'harm' else 'treatment'} is never better{on}")
    harm = ", and treatment raises the competing hazard" * scenario.competing_harm
    return Aim(None, "no effect", f"the arms do not differ{on}{harm}")
