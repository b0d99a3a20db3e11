"""A confirmed test as a plan that runs, and that plan as a paragraph for a protocol."""

from collections.abc import Iterator
from dataclasses import replace

from ...design.protocol import Protocol, spec_as_run, with_levels
from ...performance.rows import ScenarioRow
from ...performance.sequential import overall_level
from ...performance.summary import Summary
from ...simulation.scenario import Scenario
from ...store.records import MethodRecord
from ..documents.formats import rate_text, times_text
from ..scenarios.fitted import fit_cautions, fit_sentences
from ..scenarios.look_words import missing_shares, own_events_text, spread_text
from ..scenarios.phrases import ENDPOINT_NAMES
from ..scenarios.wording import hazard_ratios, in_words, treatment_as_given
from .evidence import plan_evidence
from .plan_looks import Looks
from .plan_method import Procedure
from .words import aim, rivals_text


def _scenario(summary: Summary, row: ScenarioRow) -> Scenario:
    return next(each for each in summary.run.scenarios if each.name == row.scenario).scenario()


def _method(summary: Summary, method: str) -> MethodRecord:
    return next(each for each in summary.run.methods if each.spec == method)


def planned_rows(summary: Summary, method: str) -> list[ScenarioRow]:
    """A plan has one spec, so it leaves out the scenarios in which the test had another margin or time."""
    rows, about = summary.rows_of(method, "power"), _method(summary, method)
    specs = [spec_as_run(about, row.asks, _scenario(summary, row)) for row in rows]
    return [row for row, spec in zip(rows, specs) if spec and spec == specs[0]]


def plan_of(summary: Summary, method: str) -> Protocol | None:
    """What the test's rows of power were run with. None if its margin changed with the data."""
    if not (rows := planned_rows(summary, method)):
        return None
    scenarios, levels = [], []
    for row in rows:
        given = _scenario(summary, row)
        rule = given.interim and summary.rules.applied_to(given.interim)
        scenarios.append(with_levels(given, [look.level for look in row.looks], summary.rules.futility))
        levels.append(overall_level(rule, row.alpha, row.looks[-1].alpha_spent) if rule else row.alpha)
    spec = spec_as_run(_method(summary, method), rows[0].asks, scenarios[0]) or method
    return Protocol(scenarios, spec, max(levels), summary.settings.alternative, summary.rules.goal)


def confirmed_plan(summary: Summary) -> Protocol | None:
    ranking = summary.ranking
    if not (ranking and ranking.leader and ranking.confirmed):
        return None
    if any(each.is_generated for each in summary.run.scenarios):
        return None
    return plan_of(summary, ranking.leader.method)


def _places(scenarios: list[Scenario]) -> dict[str, str]:
    """Each scenario by its hazard ratios if those are the whole effect as given, and differ; else by name."""
    simple = [
        each
        for each in scenarios
        if not (each.design.competing or each.design.endpoints or treatment_as_given(each))
    ]
    ratios = [hazard_ratios(each, each.design.time_unit) for each in simple]
    if len(set(filter(None, ratios))) < len(scenarios):
        return {each.name: f"in {each.name}" for each in scenarios}
    return {each.name: f"at a hazard ratio of {ratio}" for each, ratio in zip(scenarios, ratios)}


def estimand_text(summary: Summary, method: str) -> str:
    row = summary.rows_of(method, "power")[0]
    times = times_text(row.times, _scenario(summary, row).design.time_unit)
    if row.estimand is None:
        return "This test gives a p-value but no effect size, so pre-specify a measure of the effect as well."
    return f"It estimates the {row.estimand}{f' ({times})' if times else ''}."


def _quoted(rows: list[ScenarioRow]) -> list[ScenarioRow]:
    """Of many scenarios, those with least and most power."""
    ordered = sorted(rows, key=lambda row: row.power or 0)
    return rows if len(rows) <= 6 else [ordered[0], ordered[-1]]


def power_text(rows: list[ScenarioRow], places: dict[str, str] | None = None) -> str:
    places = places or {row.scenario: f"in {row.scenario}" for row in rows}
    parts = [f"{rate_text(row.power)} {places[row.scenario]}" for row in _quoted(rows)]
    powers = "; ".join(parts) if len(parts) == len(rows) else f"from {parts[0]} to {parts[1]}"
    error = max(row.power_mcse or 0 for row in rows)
    trials = "trials" if rows[0].held_out is None else "fresh trials"
    each, up_to = (" each", "up to ") if len(rows) > 1 else ("", "")
    return (
        f"{powers} ({min(row.reps for row in rows):,} {trials}{each}; Monte Carlo "
        f"error {up_to}{100 * error:.1f} points)"
    )


def _trials_text(summary: Summary, plan: Protocol) -> str:
    """Patients are those enrolled, who are fewer than n if the analysis comes before accrual ends."""
    designs, first = [summary.design_of[each.name] for each in plan.scenarios], plan.scenarios[0].design
    patients = spread_text([design.mean_patients or 0 for design in designs])
    events = spread_text([design.mean_events or 0 for design in designs])
    whose = f" of {ENDPOINT_NAMES[first.endpoint]}" if first.endpoints else ""
    return (
        f"In simulated trials with, on average, {patients} patients and {events} events{whose} at the final "
        "analysis"
    )


def _for_a_design(summary: Summary, plan: Protocol, scenario: Scenario, row: ScenarioRow) -> Iterator[str]:
    """What will be done, and what was assumed, apart from the effect."""
    looks = None
    if interim := _scenario(summary, row).interim:
        source = row.correlation_from or "events"
        looks = Looks(summary.rules.applied_to(interim), source, missing_shares(summary, row))
    used = Procedure(
        replace(plan, scenarios=[scenario]),
        _method(summary, row.method),
        row.asks,
        row.params,
        row.times,
        row.estimand,
        looks,
    )
    up_to = "up to " if (row.expected_patients or 0) < scenario.design.n - 0.5 else ""
    yield from used.sentences(f"The trial will enrol {up_to}{scenario.design.n:,} patients.")
    yield "The simulations assumed the following."
    yield from in_words(scenario, effect=False)


def _shared_design(summary: Summary, plan: Protocol, rows: list[ScenarioRow]) -> Iterator[str]:
    designs: dict[str, tuple[Scenario, ScenarioRow]] = {}
    for scenario, row in zip(plan.scenarios, rows):
        designs.setdefault(f"{scenario.null_key} {scenario.interim}", (scenario, row))
    first, *others = (list(_for_a_design(summary, plan, *each)) for each in designs.values())
    shared = [first[0], *(each for each in first[1:] if all(each in other for other in others))]
    yield from shared
    if any(len(shared) < len(each) for each in (first, *others)):
        yield (
            "The scenarios differ in other parts of the design, which are left out here; state those of the "
            "one that is adopted."
        )


def _effects(scenarios: list[Scenario], places: dict[str, str]) -> Iterator[str]:
    """Of the scenarios whose power is given by name."""
    for scenario in scenarios:
        if places[scenario.name] == f"in {scenario.name}":
            shared = in_words(scenario, effect=False)
            own = " ".join(each for each in in_words(scenario) if each not in shared)
            yield f"In the scenario {scenario.name}, {own[:1].lower()}{own[1:]}"


def analysis_plan(summary: Summary, method: str) -> str | None:
    if (plan := plan_of(summary, method)) is None:
        return None
    rows = [summary.rows[each.name, method] for each in plan.scenarios]
    places, quoted = _places(plan.scenarios), {row.scenario for row in _quoted(rows)}
    sentences = [
        *_shared_design(summary, plan, rows),
        *_effects([each for each in plan.scenarios if each.name in quoted], places),
        *dict.fromkeys(
            text for each in plan.scenarios for text in (*fit_sentences(each), *fit_cautions(each))
        ),
    ]
    if len(summary.tests) > 1:
        sentences.append(
            f"The test was chosen from {len(summary.tests)}: of {rivals_text(summary)}, it loses least power "
            "across the effects considered, to within Monte Carlo error."
        )
    shown = "a difference in either direction" if plan.goal == "difference" else aim(summary)
    sentences += [
        f"{_trials_text(summary, plan)}, the test's power to show {shown} was {power_text(rows, places)}.",
        *own_events_text([each.events_tested(row.asks.outcome) for each, row in zip(plan.scenarios, rows)]),
        *plan_evidence(summary, method),
    ]
    if rows[0].caveat:
        sentences.append(f"A caution on the method: {rows[0].caveat}")
    sentences.append(
        f"The simulations used survbench {summary.run.code}, with the method {plan.method} and seed "
        f"{summary.settings.seed}."
    )
    return " ".join(sentences)
