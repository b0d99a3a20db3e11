"""The trials with which a choice opens: those that every test meets."""

from collections.abc import Sequence
from typing import Any

from ..data.question import Outcome, Question
from ..engine.plan import Plan
from ..performance.questions import measured, overall, ranked_outcome
from ..performance.rules import Rules
from ..plugin.specs import Spec
from ..simulation.scenario import Scenario
from ..simulation.source import Source
from ..store.settings import Settings
from ..support.errors import BenchError
from ..support.lists import grouped
from .effort import CALIBRATING, CHOICE, is_calibrated
from .fitting.uncertainty import plausible
from .fixed_numbers import Pilot, fixed_numbers
from .never_better import nulls_of, probes_of
from .protocol import check_levels


def check(scenarios: Sequence[Source], settings: Settings, rules: Rules) -> None:
    """Refuse, before anything is simulated, what could not be judged."""
    for each in scenarios:
        if each.interim:
            each.interim.check_alpha(settings.alpha)
        if each.margin and rules.goal != "benefit":
            raise BenchError(
                f"{each.name} has a margin, so its tests are of non-inferiority, which is one-sided in "
                "favour of treatment. Leave out --goal and --alternative, or remove the margin."
            )


def plan_choice(
    plan: Plan, given: list[Scenario], specs: list[Spec], rules: Rules, reps: int, pilot: Pilot
) -> None:
    check(given, plan.settings, rules)
    for each in given:
        check_levels(each, plan.settings, rules.tolerance)
    if len({each.margin is None for each in given}) > 1:
        raise BenchError(
            "Some of these scenarios have a margin and some have none. Choose a test of non-inferiority and "
            "a test of no difference in two separate runs."
        )
    if given[0].margin is None and all(each.declared.margin for each in specs):
        raise BenchError(
            "These tests have a margin and the scenarios have none, so their error rates cannot be checked. "
            "Write the margin at the top of the scenario, as in margin = 1.3, and leave it out of --methods."
        )
    outcome, rivals = ranked(given, specs)
    _require_power(given, outcome, rules.goal)
    # An effect that was fitted to a trial is known only roughly, and the choice must hold over that range.
    names = {each.name for each in given}
    given = [*given, *(other for each in given for other in plausible(each) if other.name not in names)]
    nulls = nulls_of(given)
    for each in given:
        plan.add(each, specs, reps)
    for null in nulls:
        plan.add(null, specs, reps * (CALIBRATING if is_calibrated(null) else 1))
    for null in nulls if rules.twins else ():
        add_probes(plan, null, outcome, rivals, rules, min(CHOICE.curve, reps))
    _hold_to_the_plan(plan, given, nulls, specs, pilot)


def _hold_to_the_plan(
    plan: Plan, given: list[Scenario], nulls: list[Scenario], specs: list[Spec], pilot: Pilot
) -> None:
    """Scenarios that differ only in what nobody controls are tried with one margin and one set of levels."""
    by_question = grouped((_question(null), null) for null in nulls if null.margin)
    fixed = {key: fixed_numbers(own, specs, plan.settings, pilot) for key, own in by_question.items()}
    leading = {_conduct(null): null.name for null in reversed(nulls)}
    for each in (*given, *nulls):
        noted = {"levels_from": leading[_conduct(each)], "screened": plan.reps[each.kind, each.name]}
        plan.derived[each.name] = "", noted
    for name, (_, derivation) in plan.derived.items():
        if own := fixed.get(_question(plan.sources["scenario", name])):
            derivation["fixed"] = own


def _question(source: Source) -> tuple[Any, ...]:
    return source.margin, source.horizon, source.outline.endpoint


def _conduct(scenario: Scenario) -> str:
    """What decides the levels of the looks, of the things that a protocol lays down."""
    table = scenario.table
    table.get("interim", {}).pop("futility", None)
    return repr(
        [_question(scenario), *(table.get(key) for key in ("n", "allocation", "analysis", "interim"))]
    )


def ranked(scenarios: list[Scenario], specs: list[Spec]) -> tuple[Outcome, list[Spec]]:
    """The outcome on which tests are ranked, and the tests that compare it."""
    tests = [each for each in specs if each.method.role == "test"]
    asked = [overall(test.asks(each.outline).outcome for each in scenarios) for test in tests]
    outcome = ranked_outcome(asked)
    return outcome, [each for each, own in zip(tests, asked) if own == outcome]


def add_probes(
    plan: Plan, null: Scenario, outcome: Outcome, tests: list[Spec], rules: Rules, reps: int, **noted: str
) -> None:
    if tests and rules.goal != "difference":
        for each in probes_of(null, rules.goal, outcome, {name for _, name in plan.sources}, **noted):
            plan.add(each.scenario, tests, reps)
            plan.derived[each.scenario.name] = each.purpose, each.derivation


def _require_power(given: list[Scenario], outcome: Outcome, goal: str) -> None:
    if any(measured(each, Question(outcome), goal).part == "power" for each in given):
        return
    sought = {"benefit": "treatment is ever better", "harm": "control is ever better"}.get(
        goal, "the arms differ"
    )
    trap = (
        " A lower incidence that comes from more competing events is no benefit."
        if any(each.competing_harm for each in given)
        else ""
    )
    raise BenchError(
        f"There is no scenario in which {sought}{' than the margin' if given[0].margin else ''} during "
        f"follow-up, so no test has power.{trap} Add the effects that you find plausible."
    )
