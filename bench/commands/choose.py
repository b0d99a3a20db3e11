"""Choosing a test from the plausible effects alone."""

from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from ..design import choice, opening
from ..design.effort import CHOICE
from ..engine import runner
from ..engine.machine import Machine
from ..engine.plan import Plan
from ..engine.progress import Reporter
from ..performance.rows import ScenarioRow
from ..performance.rules import Rules
from ..performance.summary import summarise
from ..plugin.lookup.scenarios import select_scenarios
from ..plugin.specs import MethodChoice
from ..reporting.advice.analysis_plan import confirmed_plan
from ..store.settings import Settings
from ..support.errors import BenchError
from ..support.limits import MAX_REPS, whole_number
from . import common
from .common import Caller
from .keywords import Changes, PathName, Simulating
from .plan_file import check_plan_file, write_plan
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
    plan: PathName | None = None,
    **options: Unpack[Simulating],
) -> Report:
    """Pick a test for these effects and confirm it; return rows as `run` does.

    The verdict is in `attrs["recommendation"]`. Its "plan" holds keywords for `run`, and is also written to
    the file `plan`. `reps` is the most that one check gets. Tests are one-sided for benefit at 0.025 unless
    told otherwise.
    """
    check_plan_file(plan)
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
    first = Plan("choose", caller.command, settings, rules=rules.stored())
    opening.plan_choice(first, given, specs, rules, min(choice.SCREENING, budget), partial(_pilot, machine))
    with common.new_store(options) as store:
        found = report_on(caller, store, runner.start(store, first, machine, steps_of(first)), pages)
    if plan is None:
        return found
    written = write_plan(confirmed_plan(found.summary), plan, list(found.summary.run.plugin_files))
    return replace(found, remarks=[*found.remarks, *written])


def _pilot(machine: Machine, plan: Plan) -> list[ScenarioRow]:
    """So few trials need no workers."""
    alone = replace(machine, jobs=1, scheduler=None, reporter=Reporter(progress=False))
    with common.new_store({"db": None}) as store:
        return summarise(store, runner.start(store, plan, alone), brief=True).scenarios
