"""A stored run as records of measures: what every table, page and JSON document is made from."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from sqlite_utils import Database

from ..data.question import Outcome
from ..store import queries
from ..store.records import CellRecord, MethodRecord, RunRecord, load_run
from ..store.settings import Settings
from ..support.errors import BenchError, unknown
from .league_families import Suite
from .measures import Pairs, cut_off_variance
from .ranking import Ranking, rank
from .real_trials import DatasetRow, dataset_rows
from .rows import DesignRow, ScenarioRow
from .rules import DEFAULT_REFERENCE, Rules
from .scenario_rows import Measurer
from .sequential import StoppingRule
from .subsamples import SubsampleRow, subsample_rows

Key = tuple[str, str]
"""A scenario's name and a spec."""
Measured = dict[Key, tuple[ScenarioRow, StoppingRule]]
Memory = dict[Any, Any]
"""What was read of a run that is still growing, under keys that change whenever it would."""


@dataclass(frozen=True)
class Summary:
    """`pairs` holds the tests' joint rejections in each scenario that counts as power.

    The tests that are ranked are those of the `outcome`. `outcomes` has each spec's.
    """

    run: RunRecord
    settings: Settings
    rules: Rules
    scenarios: list[ScenarioRow]
    datasets: list[DatasetRow]
    designs: list[DesignRow]
    tests: list[str]
    reference: str | None
    pairs: dict[str, Pairs]
    ranking: Ranking | None
    outcome: Outcome
    outcomes: dict[str, Outcome]
    subsamples: dict[str, SubsampleRow]
    subsamples_either_way: dict[str, SubsampleRow]
    """For any difference, where the default suite has tests without a direction."""

    @cached_property
    def design_of(self) -> dict[str, DesignRow]:
        return {each.scenario: each for each in self.designs}

    @cached_property
    def rows(self) -> dict[Key, ScenarioRow]:
        return {(row.scenario, row.method): row for row in self.scenarios}

    @cached_property
    def methods(self) -> dict[str, MethodRecord]:
        return {each.spec: each for each in self.run.methods}

    def rows_of(self, method: str, *parts: str) -> list[ScenarioRow]:
        return [row for row in self.scenarios if row.method == method and (not parts or row.part in parts)]


def summarise(
    db: Database,
    number: int | None = None,
    alpha: float | None = None,
    reference: str | None = None,
    brief: bool = False,
    memory: Memory | None = None,
    provisional: bool = False,
    **changed_rules: Any,
) -> Summary:
    """A `brief` summary of a run of tests has no bias, coverage or adjusted power, and is read faster.

    A `provisional` one ranks a run between two of its steps.
    """
    run = load_run(db, number)
    if provisional:
        run = dataclasses.replace(run, settled=True)
    measurer, memory = _reader(db, run, alpha, brief, changed_rules), {} if memory is None else memory
    run, tests = measurer.run, [method.spec for method in measurer.tests]
    designs = {source.name: measurer.design(source) for source in run.scenarios}
    measured = _measure(measurer, designs, memory)
    rows = [row for row, _ in measured.values()]
    rivals = _rivals(measurer, rows)
    reference = _reference(reference, rivals, tests)
    given = [each for each in designs.values() if not each.purpose]
    pairs, ranking, suite = {}, None, Suite.of(run)
    # Pairing needs every test in every scenario.
    crossed = all((each.scenario, test) in measured for each in given for test in tests)
    if reference and run.complete and crossed and run.traits.ranks:
        if not brief:
            _adjust_power(measurer, measured)
        paired = [*tests, suite.yardstick] if suite else tests
        for name in (each.scenario for each in given if each.part == "power"):
            pairs[name] = _pair(measurer, {test: measured[name, test] for test in paired}, reference, memory)
    # Showing non-inferiority and showing a difference are two aims, with no test that is best at both.
    if reference and rivals and len({designs[name].margin is None for name in pairs}) == 1:
        ranking = rank(
            rows,
            list(designs.values()),
            tests,
            pairs,
            measurer.rules,
            reference,
            measurer.outcome.label,
            suite,
        )
    either_way = {}
    if suite and ranking and not provisional and any(each.has_no_direction for each in ranking.standings):
        rules = dataclasses.replace(measurer.rules, goal="difference")
        either_way = subsample_rows(db, run, measurer.settings, rules, reference)
    return Summary(
        run,
        measurer.settings,
        measurer.rules,
        rows,
        _real_trials(measurer, memory),
        list(designs.values()),
        tests,
        reference,
        pairs,
        ranking,
        measurer.outcome,
        measurer.outcomes,
        {} if provisional else subsample_rows(db, run, measurer.settings, measurer.rules, reference),
        either_way,
    )


def _reader(
    db: Database, run: RunRecord, alpha: float | None, brief: bool, changed: dict[str, Any]
) -> Measurer:
    """With the run's level and rules, or those that a report tries in their place."""
    settings = run.settings if alpha is None else dataclasses.replace(run.settings, alpha=alpha)
    rules = Rules.of(settings.alternative, run.rules, **changed)
    if rules.goal != Rules.of(settings.alternative, run.rules).goal:
        run = _without_curves(run)
    if rules.stopping and not any(cell.interim for cell in run.cells):
        raise BenchError(
            f"--{next(iter(rules.stopping))} is for interim looks, and run {run.id} has none. "
            "Add [interim] to the scenario and run it again."
        )
    detailed = bool(run.study) or any(method.role == "estimator" for method in run.methods)
    return Measurer(db, run, settings, rules, detailed or not brief)


def _measure(measurer: Measurer, designs: dict[str, DesignRow], memory: Memory) -> Measured:
    measured = {
        (cells[0].source.name, spec): _read(measurer, cells, designs[cells[0].source.name], memory)
        for (_, spec), cells in measurer.run.looks.items()
        if cells[0].source.kind == "scenario" and cells[0].source.purpose != "search"
    }
    if measurer.rules.boundaries == "calibrated" and not any(
        rule.calibrated for _, rule in measured.values()
    ):
        raise BenchError(
            "Boundaries are calibrated on a matching null with enough trials (400 at a one-sided 0.025), and "
            f"run {measurer.run.id} has none. Run the scenario together with one that differs only in having "
            "no [treatment]."
        )
    return measured


def _rivals(measurer: Measurer, rows: list[ScenarioRow]) -> list[str]:
    """The tests that ask the same, and so can be ranked together."""
    apart = {row.method for row in rows if row.part == "own margin"}
    tests = (each.spec for each in measurer.tests)
    return [test for test in tests if measurer.outcomes[test] == measurer.outcome and test not in apart]


def _reference(named: str | None, rivals: list[str], tests: list[str]) -> str | None:
    if named is not None and named not in tests:
        raise unknown("reference test", named, tests)
    return named or (DEFAULT_REFERENCE if DEFAULT_REFERENCE in rivals else next(iter(rivals or tests), None))


def _adjust_power(measurer: Measurer, measured: Measured) -> None:
    """To the levels that spend exactly alpha, wherever a scenario that was given has a matching null."""
    for row, rule in measured.values():
        cell = rule.stopped.final
        if cell.source.purpose or not row.valid or not (row.looks or row.power is not None):
            continue
        if (null := measurer.null_cells(cell)) and measured[null[0].source.name, row.method][0].valid:
            measurer.adjust(row, rule, null)


def _real_trials(measurer: Measurer, memory: Memory) -> list[DatasetRow]:
    run = measurer.run
    key = ("real trials", run.complete, sum(cell.done for cell in run.cells if cell.source.kind == "dataset"))
    if key not in memory:
        memory[key] = dataset_rows(measurer.db, run, measurer.settings)
    return memory[key]


def _without_curves(run: RunRecord) -> RunRecord:
    """The never-better curves were derived for one goal, and check nothing under another."""
    kept = ("", "misjudged")
    sources = [each for each in run.sources if each.purpose in kept]
    cells = [each for each in run.cells if each.source.purpose in kept]
    return dataclasses.replace(run, sources=sources, cells=cells)


def _read(
    measurer: Measurer, cells: list[CellRecord], design: DesignRow, memory: Memory
) -> tuple[ScenarioRow, StoppingRule]:
    final = cells[-1]
    null = measurer.level_cells(final) if len(cells) > 1 else None
    key = (final.id, final.done, final.held_out, final.method.stricter_alpha, null and null[-1].done)
    if key not in memory:
        rule = measurer.rule(cells)
        memory[key] = measurer.row(rule, design), rule
    return memory[key]


def _calibration_variance(measurer: Measurer, rule: StoppingRule) -> float:
    if not (rule.calibrated and (null := measurer.null_cells(rule.stopped.final))):
        return 0.0
    return cut_off_variance(measurer.settings.one_sided_alpha, null[-1].done // 2)


def _pair(
    measurer: Measurer, own: dict[str, tuple[ScenarioRow, StoppingRule]], reference: str, memory: Memory
) -> Pairs:
    """Also fills in each row's difference from the reference. Held-out replicates pick no test."""
    key = tuple(id(rule) for _, rule in own.values())
    if key not in memory:
        by_test = [
            dataclasses.replace(rule.stopped, start=0, stop=rule.stopped.final.held_out)
            for _, rule in own.values()
        ]
        both, first, trials = queries.joint_rejections(measurer.db, by_test, measurer.rules.goal)
        noise = np.array([_calibration_variance(measurer, rule) for _, rule in own.values()])
        slow = frozenset(each.spec for each in measurer.run.methods if each.one_in > 1)
        memory[key] = Pairs(list(own), both, first, trials, noise if noise.any() else None, slow)
    pairs: Pairs = memory[key]
    for test, (row, _) in own.items():
        if all(each.valid and each.power is not None for each in (row, own[reference][0])):
            row.power_difference, row.power_difference_mcse = pairs.gap(test, reference)
    return pairs
