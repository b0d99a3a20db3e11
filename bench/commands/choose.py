"""Choosing a test from the plausible effects alone."""

from typing import Any, Unpack

from ..design import choice, opening
from ..design.effort import CHOICE
from ..engine import runner
from ..engine.plan import Plan
from ..performance.rules import Rules
from ..plugin.lookup.scenarios import select_scenarios
from ..plugin.specs import MethodChoice
from ..store.settings import Settings
from ..support.errors import BenchError
from ..support.limits import MAX_REPS, whole_number
from . import common
from .common import Caller
from .keywords import Changes, Simulating
from .report import Pages, Report, report_on
from .steps import steps_of


def choose(
    caller: Caller,
    scenarios: Any,
    methods: MethodChoice = "all",
    *,
    reps: int = CHOICE.budget,
    twins: bool = True,
    set: Changes = None,
    goal: str | None = None,
    tolerance: float | None = None,
    horizon: float | None = None,
    **options: Unpack[Simulating],
) -> Report:
    """Pick a test for these effects and confirm it; return rows as `run` does.

    The verdict is in `attrs["recommendation"]`. `reps` is the most that one check gets. Tests are one-sided
    for benefit at 0.025 unless told otherwise.
    """
    pages, machine = Pages.of(options), common.machine(options)
    alternative = options.get("alternative") or {"difference": "two-sided", "harm": "harm"}.get(
        goal or "", "benefit"
    )
    settings = common.settings(
        {**options, "alternative": alternative}, Settings(alpha=0.05 if alternative == "two-sided" else 0.025)
    )
    budget = whole_number("reps", reps, 100, MAX_REPS // 4)
    rules = Rules.of(
        alternative, goal=goal, tolerance=tolerance, budget=budget, twins=bool(twins), misjudged=True
    )
    given = select_scenarios(machine.registry, scenarios, common.grid(set), horizon)
    specs = [spec for spec in machine.specs(methods, given) if spec.method.role == "test"]
    if not specs:
        raise BenchError(
            "None of those methods is a test of the effect. `bench list methods` shows the tests."
        )
    plan = Plan("choose", caller.command, settings, rules=rules.stored())
    opening.plan_choice(plan, given, specs, rules, min(choice.SCREENING, budget))
    with common.new_store(options) as store:
        return report_on(caller, store, runner.start(store, plan, machine, steps_of(plan)), pages)
