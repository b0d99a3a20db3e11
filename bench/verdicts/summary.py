"""A stored run as records of measures: what every table, page and JSON document is made from."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sqlite_utils import Database

from ..errors import BenchError, unknown
from ..store import queries
from ..store.records import RunRecord, load_run
from ..store.settings import Settings
from .measures import Pairs
from .ranking import Ranking, rank
from .real_trials import DatasetRow, dataset_rows
from .rows import DesignRow, ScenarioRow
from .rules import Rules
from .scenario_rows import Reader
from .sequential import StoppingRule

Key = tuple[str, str]
"""A scenario's name and a spec."""


@dataclass(frozen=True)
class Summary:
    """`pairs` holds the tests' joint rejections in each scenario that counts as power."""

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
    **changed_rules: Any,
) -> Summary:
    """A `brief` summary of a run of tests has no bias, coverage or adjusted power, and is read faster."""
    run = load_run(db, number)
    settings = run.settings if alpha is None else dataclasses.replace(run.settings, alpha=alpha)
    rules = Rules.of(settings.alternative, run.rules, **changed_rules)
    if rules.stopping and not any(cell.interim for cell in run.cells):
        raise BenchError(
            f"--{next(iter(rules.stopping))} is for interim looks, and run {run.id} has none. "
            "Add [interim] to the scenario and run it again."
        )
    detailed = bool(run.study) or any(method.role == "estimator" for method in run.methods)
    reader = Reader(db, run, settings, rules, detailed or not brief)
    designs = {source.name: reader.design(source) for source in run.scenarios}
    stopping = {
        (cells[0].source.name, spec): reader.rule(cells)
        for (_, spec), cells in run.looks.items()
        if cells[0].source.kind == "scenario"
    }
    if rules.boundaries == "calibrated" and not any(rule.calibrated for rule in stopping.values()):
        raise BenchError(
            f"Boundaries are calibrated on a matching null, and run {run.id} has none. Run the scenario "
            "together with one that differs only in having no [treatment]."
        )
    rows = {key: reader.row(rule, designs[key[0]]) for key, rule in stopping.items()}

    tests = [method.spec for method in run.methods if method.role == "test"]
    if reference is not None and reference not in tests:
        raise unknown("reference test", reference, tests)
    reference = reference or ("logrank" if "logrank" in tests else next(iter(tests), None))
    pairs, ranking = {}, None
    # Pairing needs every test in every scenario.
    crossed = all((name, test) in rows for name in designs for test in tests)
    if reference and run.complete and crossed and run.kind != "size":
        for key, row in rows.items() if not brief else ():
            null = reader.null_cells(stopping[key].passage.final)
            if (
                null
                and (row.looks or row.power is not None)
                and row.valid
                and rows[null[0].source.name, row.method].valid
            ):
                reader.adjust(row, stopping[key], null)
        for name in (name for name, design in designs.items() if design.part == "power"):
            own = {test: (rows[name, test], stopping[name, test]) for test in tests}
            pairs[name] = _pair(reader, own, reference)
        if pairs:
            ranking = rank(list(rows.values()), list(designs.values()), tests, pairs, rules, reference)
    return Summary(
        run,
        settings,
        rules,
        list(rows.values()),
        dataset_rows(db, run, settings),
        list(designs.values()),
        tests,
        reference,
        pairs,
        ranking,
    )


def _pair(reader: Reader, own: dict[str, tuple[ScenarioRow, StoppingRule]], reference: str) -> Pairs:
    """Also fills in each row's difference from the reference. Held-out replicates pick no test."""
    passages = [
        dataclasses.replace(rule.passage, start=0, stop=rule.passage.final.held_out)
        for _, rule in own.values()
    ]
    pairs = Pairs(list(own), *queries.joint_rejections(reader.db, passages, reader.rules.goal))
    for test, (row, _) in own.items():
        if all(each.valid and each.power is not None for each in (row, own[reference][0])):
            row.power_difference, row.power_difference_mcse = pairs.gap(test, reference)
    return pairs
