"""A sample size as a paragraph for a protocol."""

from collections.abc import Iterator

from ...data.question import Question
from ...design.size_rows import SizeRow
from ...simulation.scenario import Scenario
from ...store.records import MethodRecord
from ...store.settings import Settings
from ..advice.fitted import fit_sentences
from ..advice.plan_looks import Looks
from ..advice.plan_method import Procedure
from ..documents.formats import number, rate_text
from ..scenarios.wording import in_words

_SHOWN = {"benefit": "benefit", "harm": "harm", "difference": "a difference in either direction"}


def _enrolment(row: SizeRow, scenario: Scenario) -> str:
    n = scenario.design.n
    if row.patients != n:
        return f"The trial will enrol up to {n:,} patients, about {row.patients:,} by the final analysis."
    may_stop = any(each.patients < n - 0.5 for each in scenario.interim_expectations)
    arms = f"{row.patients_control:,} on control and {row.patients_treatment:,} on treatment"
    return f"The trial will enrol {'up to ' * may_stop}{n:,} patients ({arms})."


def _findings(row: SizeRow) -> Iterator[str]:
    unit = row.time_unit or "time units"
    shown = "non-inferiority" if row.hazard_ratio_margin else _SHOWN[row.direction or "difference"]
    yield (
        f"The trial then has {100 * row.power:g}% power to show {shown}, and can expect {row.events:,} "
        f"events by its final analysis, at about {number(row.duration)} {unit}."
    )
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
    if (check := row.check) and not check.mostly_undefined:
        null = "at the margin" if row.hazard_ratio_margin else "without an effect"
        doubt = f", too few to rule out {rate_text(check.high)}" * (check.outcome == "open")
        yield f"The type I error was {rate_text(check.rate)} in {check.reps:,} trials {null}{doubt}."
    else:
        yield "The type I error could not be checked, since most null trials had no result."


def size_plan(row: SizeRow) -> str | None:
    if row.status != "ok" or not (basis := row.basis):
        return None
    scenario, settings = Scenario(row.scenario, basis["scenario"]), Settings(**basis["settings"])
    interim = scenario.design.interim
    method = MethodRecord.of(basis["method"])
    used = Procedure(
        scenario,
        method,
        Question.of(basis["asks"])
        if "asks" in basis
        else method.declared.on(scenario.outline, basis["params"]),
        basis["params"],
        row.times,
        basis["estimand"],
        settings.alpha,
        settings.alternative,
        Looks(interim, row.levels, basis["correlation_from"], row.missing_at_looks) if interim else None,
    )
    sentences = [
        *used.sentences(_enrolment(row, scenario)),
        "The sample size assumes the following.",
        *in_words(scenario),
        *fit_sentences(scenario),
        *_findings(row),
        *[f"A caution on the method: {row.caveat}"] * bool(row.caveat),
        f"The simulations used survbench {basis['code']}, with the method {row.method} and seed "
        f"{settings.seed}.",
    ]
    return " ".join(sentences)
