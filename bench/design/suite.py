"""The default suite: the trials that every test meets, and the further ones that settle checks.

No step adds a trial with an effect or changes a level, so a test's score does not depend on who else runs.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sqlite_utils import Database

from ..engine.machine import Machine
from ..engine.plan import Plan
from ..performance.league_families import Suite
from ..performance.ranking import Ranking, Standing
from ..performance.rules import Rules
from ..performance.summary import Memory, Summary, summarise
from ..plugin.registry import DISTRIBUTION, Registry
from ..plugin.specs import MethodChoice, Spec
from ..simulation.scenario import Scenario
from ..store.records import RunRecord
from . import opening
from .choice import Planner
from .effort import Effort
from .step import RankingStep
from .worst_curve import Search

VERSION = 1
"""Any change to the suite's scenarios, to their trials or to the score makes a new one."""
EFFORT = Effort(curve=150, racing=0, checking=3000, confirming=1500, budget=24_000)
SHAPE, APART, NULL, HALVES = 120, 250, 500, 40
"""Trials of each effect in a family, of each other effect, and of each null; and halves of a real trial."""
THOROUGH = 4
"""A thorough run has so many times the trials with an effect, and the halves."""


def plan_suite(
    plan: Plan,
    machine: Machine,
    suite: list[Scenario],
    methods: MethodChoice,
    rules: Rules,
    reps: int | None,
    thorough: bool,
    changed: bool,
) -> dict[str, Any]:
    """Return the request for its steps. A suite that the user has `changed` is ranked as any other run."""
    opening.check(suite, plan.settings, rules)
    specs, request = [each.rationed() for each in machine.specs(methods, suite)], {"thorough": thorough}
    if scored := [] if changed else [each.name for each in suite if _is_scored(each, machine.registry)]:
        yardstick = _yardstick(machine.registry)
        yardstick = next((each for each in specs if each.means(yardstick)), yardstick)
        specs += [] if yardstick in specs else [yardstick]
        request |= Suite(VERSION, yardstick.text, scored).stored()
    for each in suite:
        plan.add(each, specs, _trials(each, thorough) if reps is None else reps)
    _add_probes(plan, suite, specs, rules, EFFORT.curve if reps is None else reps)
    return request


def _is_scored(scenario: Scenario, registry: Registry) -> bool:
    """A plugin's scenarios are reported apart, so that a score means the same on every machine."""
    origin = registry.origin_of.get(("scenarios", scenario.name))
    return bool(scenario.outline.family and origin and origin.plugin == DISTRIBUTION)


def _yardstick(registry: Registry) -> Spec:
    built_in = (each for each in registry.methods.values() if registry.origin(each).plugin == DISTRIBUTION)
    return registry.specs(next(each.name for each in built_in if each.role == "yardstick"))[0]


def _trials(scenario: Scenario, thorough: bool) -> int:
    if scenario.is_null:
        return NULL
    return (SHAPE if scenario.outline.family else APART) * (THOROUGH if thorough else 1)


def _add_probes(plan: Plan, suite: list[Scenario], specs: list[Spec], rules: Rules, reps: int) -> None:
    """False claims are sought in one design. They grow with the events, and with the share who have one.

    The tests are one-sided there, as in a choice. A two-sided test that reports the stronger of two opposite
    findings would hide its claims of benefit behind the early harm.
    """
    outcome, rivals = opening.ranked(suite, specs)
    nulls = [each for each in suite if each.is_null and not (each.design.visits or each.design.interim)]
    if nulls and not outcome.endpoints:
        null = max(nulls, key=lambda each: each.expectation.events**2 / each.design.n)
        opening.add_probes(plan, null, outcome, rivals, rules, reps, alternative=rules.goal)


def suite_steps(db: Database, run: RunRecord, specs: Mapping[str, Spec]) -> Iterator[RankingStep]:
    checker = _Checker(EFFORT, Search(db, EFFORT.curve), bool((run.request or {}).get("thorough")))
    memory = Memory()
    while step := checker.next_step(summarise(db, run.id, brief=True, memory=memory, provisional=True)):
        yield step


@dataclass
class _Checker(Planner):
    """A `thorough` one settles the checks of every test."""

    thorough: bool

    def next_step(self, summary: Summary) -> RankingStep:
        step = RankingStep(summary)
        if ranking := summary.ranking:
            self.seek_false_claims(step, ranking)
            self._try_the_liberal(step, ranking)
            if not step:
                self._settle(step, ranking)
        return step

    def _try_the_liberal(self, step: RankingStep, ranking: Ranking) -> None:
        """A test that rejects too often, in one null or over all of them, meets fresh trials of its worst."""
        for each in ranking.standings:
            nulls = [(row, row.check) for row in step.summary.rows_of(each.method, "null") if row.check]
            if each.type_i_error and self._is_in_doubt(step, each):
                row, worst = max(nulls, key=lambda pair: pair[1].rate)
                if max(worst.low, each.type_i_error.low) > worst.nominal:
                    step.afresh(row, self.effort.confirming)

    def _settle(self, step: RankingStep, ranking: Ranking) -> None:
        """The leader's checks, and those of a plugin, whose author wants them wherever it stands."""
        step.stage, summary = "settling the checks", step.summary
        for each in ranking.standings:
            is_guest = summary.methods[each.method].plugin != DISTRIBUTION
            if (self.thorough or is_guest or each is ranking.leader) and self._is_in_doubt(step, each):
                # False claims come first: they take fewer trials, and rule out more tests.
                asked = len(step.cells)
                if not each.objections:
                    self.search.advance(step, each.method, 2 * self.effort.curve)
                for part in ("false claims", "null"):
                    for row in summary.rows_of(each.method, part) if len(step.cells) == asked else ():
                        if row.applies:
                            self.pursue(step, row)

    def _is_in_doubt(self, step: RankingStep, standing: Standing) -> bool:
        """Whether further trials could change its verdict, and can be afforded."""
        affordable = self.thorough or step.summary.methods[standing.method].one_in == 1
        faults = {each.fault for each in standing.objections} - {"no direction", "not applicable"}
        return affordable and not faults
