"""A sample size as a paragraph for a protocol."""

from collections.abc import Iterator
from typing import Any

from ...data.question import Question
from ...design.protocol import Protocol, spec_as_run, spent_by, with_levels
from ...design.size_rows import SizeRow
from ...performance.sequential import overall_level
from ...simulation.scenario import Scenario
from ...store.records import MethodRecord
from ...store.settings import Settings
from ..advice.plan_looks import Looks
from ..advice.plan_method import Procedure
from ..documents.formats import number, rate_text
from ..scenarios.fitted import fit_cautions, fit_sentences
from ..scenarios.look_words import own_events_text
from ..scenarios.phrases import ENDPOINT_NAMES
from ..scenarios.wording import in_words

_SHOWN = {"benefit": "benefit", "harm": "harm", "difference": "a difference in either direction"}


def _enrolment(row: SizeRow, scenario: Scenario) -> str:
    n = scenario.design.n
    if row.patients != n:
        return f"The trial will enrol up to {n:,} patients, about {row.patients:,} by the final analysis."
    may_stop = any(each.patients < n - 0.5 for each in scenario.interim_expectations)
    arms = f"{row.patients_control:,} on control and {row.patients_treatment:,} on treatment"
    return f"The trial will enrol {'up to ' if may_stop else ''}{n:,} patients ({arms})."


def _findings(row: SizeRow, scenario: Scenario) -> Iterator[str]:
    unit = row.time_unit or "time units"
    shown = "non-inferiority" if row.hazard_ratio_margin else _SHOWN[row.direction or "difference"]
    whose = f" of {ENDPOINT_NAMES[scenario.design.endpoint]}" if scenario.design.endpoints else ""
    yield (
        f"The trial then has {100 * row.power:g}% power to show {shown}, and can expect {row.events:,} "
        f"events{whose} by its final analysis, at about {number(row.duration)} {unit}."
    )
    yield from own_events_text([row.own_events])
    if (short := row.short_of_events or 0) > 0.01:
        yield f"That power allows for the {short:.0%} of trials that fall short of the event target."
    if (row.not_ok or 0) > 0.01:
        yield f"The test cannot be computed in {row.not_ok:.0%} of trials, which count as failures."
    interval = {
        "patients": f"{row.patients_low:,} to {row.patients_high:,} patients",
        "events": f"{row.events_low:,} to {row.events_high:,} events",
        "time": f"{number(row.duration_low)} to {number(row.duration_high)} {unit}",
    }[row.solve]
    yield f"The size rests on {row.reps:,} simulated trials, and its 95% Monte Carlo interval is {interval}."
    if row.plan_reps:
        power = f"{rate_text(row.plan_power)} in {row.plan_reps:,} trials"
        yield f"Simulated exactly as it is stated here, the plan had a power of {power}."
    if (check := row.check) and not check.mostly_undefined:
        null = "at the margin" if row.hazard_ratio_margin else "without an effect"
        doubt = f", too few to rule out {rate_text(check.high)}" if check.outcome == "open" else ""
        yield f"The type I error was {rate_text(check.rate)} in {check.reps:,} trials {null}{doubt}."
    else:
        yield "The type I error could not be checked, since most null trials had no result."


def _as_run(basis: dict[str, Any], scenario: Scenario) -> tuple[MethodRecord, Question]:
    method = MethodRecord.of(basis["method"])
    if "asks" in basis:
        return method, Question.of(basis["asks"])
    return method, method.declared.on(scenario.outline, basis["params"])


def size_protocol(row: SizeRow) -> Protocol | None:
    """None without an answer, or if the test's margin changes with the data."""
    if row.status != "ok" or not (basis := row.basis):
        return None
    scenario, settings = Scenario(row.scenario, basis["scenario"]), Settings(**basis["settings"])
    if (spec := spec_as_run(*_as_run(basis, scenario), scenario)) is None:
        return None
    alpha = settings.alpha
    if scenario.interim and scenario.interim.states_every_level:
        alpha = row.alpha_spent or overall_level(scenario.interim, alpha, spent_by(scenario, settings.sides))
    planned = with_levels(scenario, row.levels, None)
    return Protocol([planned], spec, alpha, settings.alternative, row.direction or "difference")


def size_plan(row: SizeRow) -> str | None:
    if (plan := size_protocol(row)) is None or not (basis := row.basis):
        return None
    (scenario,), rule = plan.scenarios, Scenario(row.scenario, basis["scenario"]).interim
    used = Procedure(
        plan,
        *_as_run(basis, scenario),
        basis["params"],
        row.times,
        basis["estimand"],
        Looks(rule, basis["correlation_from"], row.missing_at_looks) if rule else None,
    )
    sentences = [
        *used.sentences(_enrolment(row, scenario)),
        "The sample size assumes the following.",
        *in_words(scenario),
        *fit_sentences(scenario),
        *fit_cautions(scenario),
        *_findings(row, scenario),
    ]
    if row.caveat:
        sentences.append(f"A caution on the method: {row.caveat}")
    sentences.append(
        f"The simulations used survbench {basis['code']}, with the method {plan.method} and seed "
        f"{basis['settings']['seed']}."
    )
    return " ".join(sentences)
