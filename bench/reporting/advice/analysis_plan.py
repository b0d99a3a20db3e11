"""A confirmed test as a paragraph for a statistical analysis plan."""

from collections.abc import Iterator

from ...performance.rows import ScenarioRow
from ...performance.summary import Summary
from ...simulation.scenario import Scenario
from ..documents.formats import rate_text, times_text
from ..scenarios.look_words import missing_shares
from ..scenarios.wording import hazard_ratios, in_words
from .evidence import plan_evidence
from .fitted import fit_sentences
from .plan_looks import Looks
from .plan_method import Procedure
from .words import aim


def _scenario(summary: Summary, row: ScenarioRow) -> Scenario:
    return next(each for each in summary.run.scenarios if each.name == row.scenario).scenario()


def _places(summary: Summary, rows: list[ScenarioRow], described: bool) -> dict[str, str]:
    """Each scenario by its name, or by its hazard ratios if those are the whole effect and differ."""
    scenarios = [_scenario(summary, row) for row in rows if described]
    simple = [each for each in scenarios if not (each.design.competing or each.design.endpoints)]
    ratios = [hazard_ratios(each, each.design.time_unit) for each in simple]
    if len(set(filter(None, ratios))) < len(rows):
        return {row.scenario: f"in {row.scenario}" for row in rows}
    return {row.scenario: f"at a hazard ratio of {ratio}" for row, ratio in zip(rows, ratios)}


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


def power_text(summary: Summary, method: str, described: bool = False) -> str:
    rows = summary.rows_of(method, "power")
    places = _places(summary, rows, described)
    parts = [f"{rate_text(row.power)} {places[row.scenario]}" for row in _quoted(rows)]
    each = "; ".join(parts) if len(parts) == len(rows) else f"from {parts[0]} to {parts[1]}"
    error, fresh = max(row.power_mcse or 0 for row in rows), "fresh " * (rows[0].held_out is not None)
    several = len(rows) > 1
    return (
        f"{each} ({min(row.reps for row in rows):,} {fresh}trials{' each' * several}; Monte Carlo "
        f"error {'up to ' * several}{100 * error:.1f} points)"
    )


def _trials_text(summary: Summary) -> str:
    """Patients are those enrolled, who are fewer than n if the analysis comes before accrual ends."""

    def spread(means: list[float | None]) -> str:
        low, high = (round(pick(mean or 0 for mean in means)) for pick in (min, max))
        return f"{low:,}" + f" to {high:,}" * (high > low)

    designs = [design for design in summary.designs if design.part == "power"]
    patients = spread([design.mean_patients for design in designs])
    events = spread([design.mean_events for design in designs])
    return (
        f"In simulated trials with, on average, {patients} patients and {events} events at the final analysis"
    )


def _looks(summary: Summary, row: ScenarioRow) -> Looks | None:
    if not (interim := _scenario(summary, row).design.interim):
        return None
    null = summary.rows.get((summary.design_of[row.scenario].null or "", row.method), row)
    levels, source = [look.level for look in null.looks], null.correlation_from or "events"
    return Looks(summary.rules.applied_to(interim), levels, source, missing_shares(summary, row))


def _for_a_design(summary: Summary, row: ScenarioRow) -> Iterator[str]:
    """What will be done, and what was assumed, apart from the effect."""
    scenario, alternative = _scenario(summary, row), summary.settings.alternative
    about = next(each for each in summary.run.methods if each.spec == row.method)
    used = Procedure(
        scenario,
        about,
        row.asks,
        row.params,
        row.times,
        row.estimand,
        row.alpha,
        alternative,
        _looks(summary, row),
    )
    fewer = (row.expected_patients or 0) < scenario.design.n - 0.5
    yield from used.sentences(f"The trial will enrol {'up to ' * fewer}{scenario.design.n:,} patients.")
    yield "The simulations assumed the following."
    yield from in_words(scenario, effect=False)


def _effects(summary: Summary, rows: list[ScenarioRow]) -> Iterator[str]:
    """Of the scenarios whose power is given by name."""
    places = _places(summary, rows, described=True)
    for row in _quoted(rows):
        if places[row.scenario] == f"in {row.scenario}":
            shared = in_words(scenario := _scenario(summary, row), effect=False)
            own = " ".join(each for each in in_words(scenario) if each not in shared)
            yield f"In the scenario {row.scenario}, {own[:1].lower()}{own[1:]}"


def analysis_plan(summary: Summary, method: str) -> str:
    rows, goal = summary.rows_of(method, "power"), summary.rules.goal
    keys = {source.name: source.null_key for source in summary.run.scenarios}
    designs = {keys[row.scenario]: row for row in reversed(rows)}
    first, *others = (list(_for_a_design(summary, row)) for row in reversed(designs.values()))
    sentences = [first[0], *(each for each in first[1:] if all(each in other for other in others))]
    if len(sentences) < len(first):
        sentences.append(
            "The scenarios differ in other parts of the design, which are left out here; state those of the "
            "one that is adopted."
        )
    sentences += _effects(summary, rows)
    sentences += dict.fromkeys(each for row in rows for each in fit_sentences(_scenario(summary, row)))
    if len(summary.tests) > 1:
        sentences.append(
            f"The test was chosen from {len(summary.tests)}: of those that keep their error rates, it loses "
            "least power across the effects considered, to within Monte Carlo error."
        )
    shown = "a difference in either direction" if goal == "difference" else aim(summary)
    power = power_text(summary, method, described=True)
    sentences += [
        f"{_trials_text(summary)}, the test's power to show {shown} was {power}.",
        *plan_evidence(summary, method),
        *[f"A caution on the method: {rows[0].caveat}"] * bool(rows[0].caveat),
        f"The simulations used survbench {summary.run.code}, with the method {method} and seed "
        f"{summary.settings.seed}.",
    ]
    return " ".join(sentences)
