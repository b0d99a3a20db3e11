"""When a planned trial is analysed, and when it stops, in the words of a protocol."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ...simulation.design import Design
from ...simulation.interim import Interim
from ...simulation.scenario import Scenario
from ..scenarios.look_words import OFTEN, spending_name
from ..scenarios.phrases import ENDPOINT_NAMES, joined, unit_of

_CORRELATION = {
    "information": "the correlation between analyses is taken from the test's own information",
    "events": "the correlation between analyses is taken from the numbers of events",
    "null trials": "the boundaries were calibrated on simulated trials under the null hypothesis",
}


def _either(parts: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def stated(value: float) -> str:
    """In full if someone chose it, and to three digits if it was computed."""
    return f"{value:g}" if math.isclose(float(f"{value:g}"), value, rel_tol=1e-12) else f"{value:.3g}"


def _events(design: Design) -> str:
    """Those that time the analyses."""
    return f"events of {ENDPOINT_NAMES[design.endpoint]}" if design.endpoints else "events"


def final_analysis(scenario: Scenario) -> str:
    design = scenario.design
    cut, name = design.final_cut, "final analysis" if design.interim else "analysis"
    date = f"{cut.time:g} {unit_of(design)} after enrolment opens" if cut.time else ""
    events = f"at {cut.events:,} {_events(design)}" if cut.events else ""
    when = f"{events} or {date}, whichever comes {cut.rule}" if date and events else events or date
    return f"The {name} will take place {when or 'when follow-up is complete'}."


@dataclass(frozen=True)
class Looks:
    """How a plan's levels were found, and at each interim look the share of trials without a result."""

    rule: Interim
    correlation_from: str
    missing: list[float]


def _timing(design: Design, plan: Interim) -> str:
    cuts = design.interim_cuts
    if plan.times:
        when = f"{joined([f'{each:g}' for each in plan.times])} {unit_of(design)} after enrolment opens"
    else:
        when = f"at {joined([f'{cut.events:,}' for cut in cuts])} {_events(design)}"
        if design.target_events:
            shares = [f"{(cut.events or 0) / design.target_events:.0%}" for cut in cuts]
            when += f" ({joined(shares)} of the events planned)"
    return f"{'Interim analyses' if len(cuts) > 1 else 'An interim analysis'} will take place {when}."


def _origin(levels: list[float], looks: Looks) -> str:
    rule, source = looks.rule, _CORRELATION[looks.correlation_from]
    if rule.states_every_level:
        return f"The level of each analysis is fixed, and for the overall level {source}."
    if not any(levels[:-1]):
        calibration = f", and {source}" if looks.correlation_from == "null trials" else ""
        return f"All of alpha is kept for the final analysis{calibration}."
    if rule.levels:
        return f"The interim levels are fixed, the final analysis has the alpha that is left, and {source}."
    return f"The levels are fixed in advance. They come from the {spending_name(rule)}, and {source}."


def interim_analyses(scenario: Scenario, looks: Looks, alternative: str) -> Iterator[str]:
    """The `scenario` is a plan's, and so states every level."""
    plan = scenario.interim
    assert plan is not None
    levels = plan.levels or []
    yield _timing(scenario.design, plan)
    yield _origin(levels, looks)
    names = [f"interim analysis {look + 1}" for look in range(plan.count)]
    if plan.count == 1:
        names = ["the interim analysis"]
    tested = [
        f"p ≤ {stated(level)} at {name}"
        for level, name in zip(levels, [*names, "the final analysis"])
        if level
    ]
    yield f"The null hypothesis is rejected if {_either(tested)}."
    for name, level, missing in zip(names, levels, looks.missing):
        often = f"could not be computed in {missing:.0%} of the simulated trials"
        if not level:
            yield f"No test of efficacy is made at {name}{f', where it {often}' if missing > OFTEN else ''}."
        elif missing > OFTEN:
            yield f"At {name} the test {often}; the trial then goes on with the same later levels."
    if plan.futility:
        bounds = _either([f"{bound:g} at {name}" for bound, name in zip(plan.futility, names)])
        sought = "harm" if alternative == "harm" else "benefit"
        meaning = (
            "measured from the margin and positive for non-inferiority"
            if scenario.margin
            else f"positive for {sought}"
        )
        yield (
            f"The trial may stop for futility if z, which is {meaning}, is below {bounds}. This rule is not "
            "binding: the error rates are those without it, and the power is that with it."
        )
