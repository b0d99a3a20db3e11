"""A test with the settings that it used, and the hypothesis that it tests, in the words of a protocol."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...data.question import Margin, Outcome, Question
from ...design.protocol import Protocol
from ...performance.rows import Span
from ...simulation.scenario import Scenario
from ...simulation.truth.recorded import is_coarse
from ...store.records import MethodRecord
from ..documents.formats import SIDES, number
from ..scenarios.wording import joined
from .plan_looks import Looks, final_analysis, interim_analyses, stated
from .words import ENDPOINTS

_TIMES = {"end": "The restriction time {key}", "point": "The time point"}


@dataclass(frozen=True)
class Procedure:
    """A `plan` for one scenario, with what the test reported of itself when that plan was run."""

    plan: Protocol
    about: MethodRecord
    asks: Question
    params: dict[str, Any]
    times: dict[str, Span]
    estimand: str | None
    looks: Looks | None

    @property
    def scenario(self) -> Scenario:
        return self.plan.scenarios[0]

    def sentences(self, enrolment: str) -> Iterator[str]:
        """How the arms are compared, and when; the sentence on `enrolment` stands between the two."""
        scenario, alternative = self.scenario, self.plan.alternative
        sides = SIDES[alternative]
        if self.asks.margin and alternative == "benefit":
            sides = "one-sided for non-inferiority"
        level = f"{'an overall' if self.looks else 'a'} level of {self.plan.alpha:g}"
        yield (
            f"The arms will be compared{_endpoint(self.asks.outcome, scenario)}, {sides} at {level}, "
            f"by this test: {_named(self)}."
        )
        yield from _times(self)
        yield from _details(self)
        if self.asks.margin:
            yield from _hypothesis(self.asks.margin, scenario)
        gives = f"estimates the {self.estimand}" if self.estimand else "gives a p-value but no effect size"
        yield f"The method {gives}."
        yield enrolment
        yield final_analysis(scenario)
        if self.looks:
            yield from interim_analyses(scenario, self.looks, alternative)


def _value(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).lower() if value is True else str(value)


def _said_in_words(asks: Question) -> set[str | None]:
    """The keys that have sentences of their own."""
    keys = {"endpoint", "impute", asks.margin_key, asks.adjusted_key, asks.stratified_key}
    keys |= {key for each in asks.limits for key in (each.key, f"{each.key}_rule")}
    if asks.margin:
        keys |= {"margin", "margin_scale"}
    if asks.adjusted is not None:
        keys |= {"adjusted", "covariates"}
    return keys if asks.stratified is None else keys | {"stratified"}


def _named(used: Procedure) -> str:
    """The method's own description, with those of its settings that had an effect."""
    left_out = {*used.about.unused, *_said_in_words(used.asks)}
    settings = [
        f"{key} = {_value(value)}"
        for key, value in used.params.items()
        if value is not None and value is not False and key not in left_out
    ]
    name = used.about.summary.rstrip(".") or used.about.name
    return f"{name}. Its setting{'s are' if settings[1:] else ' is'} {joined(settings)}" if settings else name


def _endpoint(outcome: Outcome, scenario: Scenario) -> str:
    """What the arms are compared on, with a leading space; nothing where the design has one kind of event."""
    design = scenario.design
    names = " and then ".join(ENDPOINTS.get(name, name) for name in outcome.endpoints or [design.endpoint])
    if outcome.incidence:
        events = f"events in {names}" if outcome.endpoints else "the event of interest"
        return f" on the cumulative incidence of {events}"
    if outcome.endpoints or design.endpoints:
        return f" on {names}"
    return " on the cause-specific hazard of the event of interest" if design.competing else ""


def _times(used: Procedure) -> Iterator[str]:
    unit = used.scenario.design.time_unit
    for time in used.asks.limits:
        subject, span = _TIMES[time.role].format(key=time.key), used.times.get(time.key)
        if time.rule or (span and span.low < span.high):
            rule = f", as {time.rule}" if time.rule else ""
            seen = f"; in the simulations it averaged {number(span.mean)} {unit}".rstrip() if span else ""
            yield f"{subject} is not fixed in advance but comes from the data{rule}{seen}."
        elif time.value is not None and time.key not in used.about.unused:
            yield f"{subject} is fixed at {time.value:g} {unit}".rstrip() + "."


def _details(used: Procedure) -> Iterator[str]:
    asks, design = used.asks, used.scenario.design
    if asks.stratified:
        yield f"The test is stratified by the {len(design.strata)} strata."
    if asks.covariates:
        names = joined(list(asks.covariates))
        yield f"The test is adjusted for {names}; numbers enter linearly, and factors as indicators."
    elif design.covariates and asks.adjusted is not None:
        yield f"The test is {'adjusted' if asks.adjusted else 'not adjusted'} for covariates."
    if design.visits and (imputed := used.params.get("impute")) in ("right", "midpoint"):
        dated = "at the visit that finds it" if imputed == "right" else "midway between the visits around it"
        yield f"An event is dated {dated}."
    if design.competing and not asks.outcome.incidence:
        yield "A competing event censors follow-up, so the test says nothing about such events."
    if design.endpoints and asks.outcome.endpoints:
        role = "time the trial" if design.target_events else "the design counts"
        yield f"The events that {role} are those of {ENDPOINTS[design.endpoint]}."
    if design.switching and (asks.outcome.endpoints or (design.endpoint,)) != ("pfs",):
        yield "Patients are analysed as randomised, with no adjustment for switching."


def _hypothesis(against: Margin, scenario: Scenario) -> Iterator[str]:
    """The null hypothesis on the method's own scale, if it names one."""
    margin, scale, unit = against.value, against.scale, scenario.design.time_unit
    if margin is None or not scale:
        given = (
            f"{margin:g}, on the test's own scale"
            if against.own
            else f"a hazard ratio of {scenario.margin:g}"
        )
        yield f"The margin of non-inferiority is {given}."
        return
    shown = stated(margin)
    null = {
        "hazard ratio": f"the hazard ratio of treatment to control is {shown} or more",
        "time lost": f"treatment shortens restricted mean survival by {f'{shown} {unit}'.strip()} or more",
        "survival lost": f"treatment lowers survival by {stated(100 * margin)} percentage points or more",
        "RMST ratio": f"the ratio of restricted mean survival, treatment to control, is {shown} or less",
    }.get(scale, f"treatment is worse by {shown} ({scale}) or more")
    yield f"The null hypothesis is that {null}, and rejecting it shows non-inferiority."
    if not scenario.margin or (scale, shown) == ("hazard ratio", stated(scenario.margin)):
        return
    design, ratio = scenario.design, f"a hazard ratio of {scenario.margin:g}"
    if design.covariates:
        ratio += " between patients with the same covariates"
    elif design.strata:
        ratio += " within strata"
    if against.own:
        yield f"The type I error is measured with treatment at {ratio}."
        return
    recorded = ", for the times as they are recorded" if is_coarse(design) else ""
    yield f"That margin stands for {ratio}, and was derived from the assumed control curve{recorded}."
