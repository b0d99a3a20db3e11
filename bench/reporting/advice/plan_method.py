"""A test with the settings that it used, and the hypothesis that it tests, in the words of a protocol."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...performance.rows import Span
from ...simulation.scenario import Scenario
from ...store.records import MethodRecord
from ..documents.formats import SIDES, number
from ..scenarios.wording import joined
from .plan_looks import Looks, final_analysis, interim_analyses

_SAID_IN_WORDS = {"stratified", "adjusted", "covariates", "margin", "margin_scale", "endpoint", "impute"}
_TIMES = {"tau": "The restriction time tau", "time": "The time point"}
_ENDPOINTS = {"os": "overall survival", "pfs": "progression-free survival"}


@dataclass(frozen=True)
class Procedure:
    """A test as it was run in a scenario."""

    scenario: Scenario
    about: MethodRecord
    params: dict[str, Any]
    times: dict[str, Span]
    estimand: str | None
    alpha: float
    alternative: str
    looks: Looks | None

    def sentences(self, enrolment: str) -> Iterator[str]:
        """How the arms are compared, and when; the sentence on `enrolment` stands between the two."""
        scenario, sides = self.scenario, SIDES[self.alternative]
        if self.params.get("margin_scale") and self.alternative == "benefit":
            sides = "one-sided for non-inferiority"
        level = f"{'an overall' if self.looks else 'a'} level of {self.alpha:g}"
        yield (
            f"The arms will be compared{_endpoint(self.about, scenario)}, {sides} at {level}, by this test: "
            f"{_named(self.about, self.params)}."
        )
        yield from _details(self)
        yield from _hypothesis(self.params, scenario)
        gives = f"estimates the {self.estimand}" if self.estimand else "gives a p-value but no effect size"
        yield f"The method {gives}."
        yield enrolment
        yield final_analysis(scenario)
        if self.looks:
            yield from interim_analyses(scenario, self.looks, self.alternative)


def _value(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).lower() if value is True else str(value)


def _named(about: MethodRecord, params: dict[str, Any]) -> str:
    """The method's own description, with those of its settings that had an effect."""
    settings = [
        f"{key} = {_value(value)}"
        for key, value in params.items()
        if value is not None and value is not False
        if key not in {*about.unused, *_SAID_IN_WORDS, *_TIMES} and not key.endswith("_rule")
    ]
    said = f". Its setting{'s are' if len(settings) > 1 else ' is'} {joined(settings)}" * bool(settings)
    return (about.summary.rstrip(".") or about.name) + said


def _endpoint(about: MethodRecord, scenario: Scenario) -> str:
    """What the arms are compared on, with a leading space; nothing where the design has one kind of event."""
    design = scenario.design
    if about.question == "incidence":
        return " on the cumulative incidence of the event of interest"
    if about.question or design.endpoints:
        names = (about.question or design.endpoint).split("+")
        return " on " + " and then ".join(_ENDPOINTS.get(name, name) for name in names)
    return " on the cause-specific hazard of the event of interest" * bool(design.competing)


def _details(used: Procedure) -> Iterator[str]:
    about, params, design = used.about, used.params, used.scenario.design
    unit = design.time_unit
    for key, subject in _TIMES.items():
        span = used.times.get(key)
        if rule := params.get(f"{key}_rule"):
            seen = f"; in the simulations it averaged {number(span.mean)} {unit}".rstrip() if span else ""
            yield f"{subject} is not fixed in advance but comes from the data, as {rule}{seen}."
        elif isinstance(params.get(key), int | float) and key not in about.unused:
            yield f"{subject} is fixed at {params[key]:g} {unit}".rstrip() + "."
    if params.get("stratified") and design.strata:
        yield f"The test is stratified by the {len(design.strata)} strata."
    if params.get("adjusted") and (terms := params.get("covariates")):
        names = list(dict.fromkeys(term.partition("=")[0] for term in terms.split(", ")))
        yield f"The test is adjusted for {joined(names)}; numbers enter linearly, and factors as indicators."
    elif design.covariates:
        yield "The test is not adjusted for covariates."
    if design.visits and (imputed := params.get("impute")) in ("right", "midpoint"):
        dated = "at the visit that finds it" if imputed == "right" else "midway between the visits around it"
        yield f"An event is dated {dated}."
    if design.competing and about.question != "incidence":
        yield "A competing event censors follow-up, so the test says nothing about such events."
    if design.endpoints and about.question not in ("", design.endpoint):
        yield f"The events that time the analysis are those of {_ENDPOINTS[design.endpoint]}."
    if design.switching and (about.question or design.endpoint) != "pfs":
        yield "Patients are analysed as randomised, with no adjustment for switching."


def _hypothesis(params: dict[str, Any], scenario: Scenario) -> Iterator[str]:
    """With a margin, the null hypothesis on the method's own scale."""
    if not (scale := params.get("margin_scale")):
        return
    margin, unit = params.get("margin"), scenario.design.time_unit
    source = (
        f"equivalent, under the assumed control curve, to a hazard ratio of {scenario.margin:g}"
        if scenario.margin
        else ""
    )
    if margin is None:
        yield (
            f"The margin ({scale}) depends on that time, being {source}. A protocol should fix the time, so "
            "that the margin is known in advance."
        )
        return
    shown = f"{margin:.3g}"
    null = {
        "hazard ratio": f"the hazard ratio of treatment to control is {shown} or more",
        "time lost": f"treatment shortens restricted mean survival by {f'{shown} {unit}'.strip()} or more",
        "survival lost": f"treatment lowers survival by {100 * margin:.3g} percentage points or more",
        "RMST ratio": f"the ratio of restricted mean survival, treatment to control, is {shown} or less",
    }.get(scale, f"treatment is worse by {shown} ({scale}) or more")
    yield f"The null hypothesis is that {null}, and rejecting it shows non-inferiority."
    if scenario.margin and scale != "hazard ratio":
        yield f"That margin is {source}."
    elif scenario.margin and shown != f"{scenario.margin:.3g}":
        yield f"For this test, that is the equivalent of a conditional hazard ratio of {scenario.margin:g}."
