"""A stored run as records of measures: what every table, page and JSON document is made from."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from sqlite_utils import Database

from ..store import queries
from ..store.records import CellRecord, RunRecord, load_run
from ..store.settings import Settings
from ..support.errors import BenchError, unknown
from .measures import Pairs, cut_off_variance
from .ranking import Ranking, rank
from .real_trials import DatasetRow, dataset_rows
from .rows import DesignRow, ScenarioRow
from .rules import Rules
from .scenario_rows import Reader
from .sequential import StoppingRule

Key = tuple[str, str]
"""A scenario's name and a spec."""
Memory = dict[Any, Any]
"""What was read of a run that is still growing, under keys that change whenever it would."""


@dataclass(frozen=True)
class Summary:
    """`pairs` holds the tests' joint rejections in each scenario that counts as power.

    The tests that are ranked are those that answer the `question`.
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
    question: str = ""

    @cached_property
    def design_of(self) -> dict[str, DesignRow]:
        return {each.scenario: each for each in self.designs}

    @cached_property
    def rows(self) -> dict[Key, ScenarioRow]:
        return {(row.scenario, row.method): row for row in self.scenarios}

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
    settings = run.settings if alpha is None else dataclasses.replace(run.settings, alpha=alpha)
    rules = Rules.of(settings.alternative, run.rules, **changed_rules)
    if rules.goal != Rules.of(settings.alternative, run.rules).goal:
        run = _without_curves(run)
    if rules.stopping and not any(cell.interim for cell in run.cells):
        raise BenchError(
            f"--{next(iter(rules.stopping))} is for interim looks, and run {run.id} has none. "
            "Add [interim] to the scenario and run it again."
        )
    detailed = bool(run.study) or any(method.role == "estimator" for method in run.methods)
    reader = Reader(db, run, settings, rules, detailed or not brief)
    designs = {source.name: reader.design(source) for source in run.scenarios}
    memory = {} if memory is None else memory
    read = {
        (cells[0].source.name, spec): _read(reader, cells, designs[cells[0].source.name], memory)
        for (_, spec), cells in run.looks.items()
        if cells[0].source.kind == "scenario" and cells[0].source.purpose != "search"
    }
    rows = {key: row for key, (row, _) in read.items()}
    if rules.boundaries == "calibrated" and not any(rule.calibrated for _, rule in read.values()):
        raise BenchError(
            "Boundaries are calibrated on a matching null with enough trials (400 at a one-sided 0.025), and "
            f"run {run.id} has none. Run the scenario together with one that differs only in having no "
            "[treatment]."
        )

    tests = [method.spec for method in reader.tests]
    if reference is not None and reference not in tests:
        raise unknown("reference test", reference, tests)
    apart = {row.method for row in rows.values() if row.part == "own margin"}
    rivals = [test for test in tests if reader.questions[test] == reader.question and test not in apart]
    reference = reference or ("logrank" if "logrank" in rivals else next(iter(rivals or tests), None))
    given = [each for each in designs.values() if not each.purpose]
    pairs, ranking = {}, None
    # Pairing needs every test in every scenario.
    crossed = all((each.scenario, test) in rows for each in given for test in tests)
    if reference and run.complete and crossed and run.traits.ranks:
        for row, rule in read.values() if not brief else ():
            null = None if designs[row.scenario].purpose else reader.null_cells(rule.stopped.final)
            if (
                null
                and (row.looks or row.power is not None)
                and row.valid
                and rows[null[0].source.name, row.method].valid
            ):
                reader.adjust(row, rule, null)
        for name in (each.scenario for each in given if each.part == "power"):
            pairs[name] = _pair(reader, {test: read[name, test] for test in tests}, reference, memory)
        # Showing non-inferiority and showing a difference are two aims, with no test that is best at both.
        if pairs and rivals and len({designs[name].margin is None for name in pairs}) == 1:
            ranking = rank(
                list(rows.values()), list(designs.values()), tests, pairs, rules, reference, reader.question
            )
    real = (
        "real trials",
        run.complete,
        sum(cell.done for cell in run.cells if cell.source.kind == "dataset"),
    )
    if real not in memory:
        memory[real] = dataset_rows(db, run, settings)
    return Summary(
        run,
        settings,
        rules,
        list(rows.values()),
        memory[real],
        list(designs.values()),
        tests,
        reference,
        pairs,
        ranking,
        reader.question,
    )


def _without_curves(run: RunRecord) -> RunRecord:
    """The never-better curves were derived for one goal, and check nothing under another."""
    kept = ("", "misjudged")
    sources = [each for each in run.sources if each.purpose in kept]
    cells = [each for each in run.cells if each.source.purpose in kept]
    return dataclasses.replace(run, sources=sources, cells=cells)


def _read(
    reader: Reader, cells: list[CellRecord], design: DesignRow, memory: Memory
) -> tuple[ScenarioRow, StoppingRule]:
    final = cells[-1]
    null = reader.null_cells(final) if len(cells) > 1 else None
    key = (final.id, final.done, final.held_out, final.method.stricter_alpha, null and null[-1].done)
    if key not in memory:
        rule = reader.rule(cells)
        memory[key] = reader.row(rule, design), rule
    return memory[key]


def _calibration_variance(reader: Reader, rule: StoppingRule) -> float:
    if not (rule.calibrated and (null := reader.null_cells(rule.stopped.final))):
        return 0.0
    return cut_off_variance(reader.settings.one_sided_alpha, null[-1].done // 2)


def _pair(
    reader: Reader, own: dict[str, tuple[ScenarioRow, StoppingRule]], reference: str, memory: Memory
) -> Pairs:
    """Also fills in each row's difference from the reference. Held-out replicates pick no test."""
    key = tuple(id(rule) for _, rule in own.values())
    if key not in memory:
        by_test = [
            dataclasses.replace(rule.stopped, start=0, stop=rule.stopped.final.held_out)
            for _, rule in own.values()
        ]
        both, first, trials = queries.joint_rejections(reader.db, by_test, reader.rules.goal)
        noise = np.array([_calibration_variance(reader, rule) for _, rule in own.values()])
        memory[key] = Pairs(list(own), both, first, trials, noise if noise.any() else None)
    pairs: Pairs = memory[key]
    for test, (row, _) in own.items():
        if all(each.valid and each.power is not None for each in (row, own[reference][0])):
            row.power_difference, row.power_difference_mcse = pairs.gap(test, reference)
    return pairs
