"""When a planned trial is analysed, and when it stops, in the words of a protocol."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...simulation.interim import Cut, Interim
from ...simulation.scenario import Scenario
from ..scenarios.look_words import OFTEN, spending_name
from ..scenarios.wording import joined

_CORRELATION = {
    "information": "the correlation between analyses is taken from the test's own information",
    "events": "the correlation between analyses is taken from the numbers of events",
    "null trials": "the boundaries were calibrated on simulated trials under the null hypothesis",
}


def _either(parts: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _when(cut: Cut, unit: str) -> str:
    date = f"{cut.time:g} {unit or 'time units'} after enrolment opens" if cut.time else ""
    events = f"at {cut.events:,} events" if cut.events else ""
    if date and events:
        return f"{events} or {date}, whichever comes {cut.rule}"
    return events or date or "when follow-up is complete"


def final_analysis(scenario: Scenario) -> str:
    design = scenario.design
    name = "final analysis" if design.interim else "analysis"
    return f"The {name} will take place {_when(design.final_cut, design.time_unit)}."


@dataclass(frozen=True)
class Looks:
    """`levels` are those that were checked on the null; `missing` the shares of trials without a result."""

    rule: Interim
    levels: list[float]
    correlation_from: str
    missing: list[float]


def interim_analyses(scenario: Scenario, looks: Looks, alternative: str) -> Iterator[str]:
    design, rule, levels = scenario.design, looks.rule, looks.levels
    unit = design.time_unit
    cuts = design.interim_cuts
    if rule.times:
        dates = joined([f"{each:g}" for each in rule.times])
        when = f"{dates} {unit or 'time units'} after enrolment opens"
    else:
        when = f"at {joined([f'{cut.events:,}' for cut in cuts])} events"
        if design.target_events:
            shares = [f"{(cut.events or 0) / design.target_events:.0%}" for cut in cuts]
            when += f" ({joined(shares)} of the events planned)"
    yield f"{'Interim analyses' if len(cuts) > 1 else 'An interim analysis'} will take place {when}."

    source = _CORRELATION[looks.correlation_from]
    if not any(levels[:-1]):
        yield (
            "All of alpha is kept for the final analysis"
            + f", and {source}" * (looks.correlation_from == "null trials")
            + "."
        )
    elif not rule.levels:
        yield f"Alpha is spent by the {spending_name(rule)}, and {source}."
    elif len(rule.levels) == len(cuts):
        yield f"The interim levels are fixed, the final analysis has the alpha that is left, and {source}."
    names = (
        [f"interim analysis {look + 1}" for look in range(len(cuts))]
        if len(cuts) > 1
        else ["the interim analysis"]
    )
    digits = "g" if levels == rule.levels else ".3g"
    tested = [
        f"p ≤ {level:{digits}} at {name}"
        for level, name in zip(levels, [*names, "the final analysis"])
        if level
    ]
    yield f"The null hypothesis is rejected if {_either(tested)}."
    for name, level, missing in zip(names, levels, looks.missing):
        often = f"could not be computed in {missing:.0%} of the simulated trials"
        if not level:
            yield f"No test of efficacy is made at {name}" + f", where it {often}" * (missing > OFTEN) + "."
        elif missing > OFTEN:
            yield f"At {name} the test {often}; the trial then goes on with the same later levels."
    if rule.futility:
        bounds = _either([f"{bound:g} at {name}" for bound, name in zip(rule.futility, names)])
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
