"""One step of settling a ranking: the trials, scenarios and levels that it adds to a stored run."""

from dataclasses import dataclass, replace

from ..engine.runner import Derived, Step
from ..performance.rows import ScenarioRow
from ..performance.summary import Summary
from ..store.records import CellRecord, SourceRecord


@dataclass
class RankingStep(Step):
    """A step that is worked out from the `summary` of the rows so far."""

    summary: Summary

    def __post_init__(self) -> None:
        self.sources: dict[str, SourceRecord] = {
            each.name: each for each in self.summary.run.sources if each.kind == "scenario"
        }

    @property
    def taken(self) -> set[str]:
        return {*self.sources, *self.scenarios}

    def cell(self, row: ScenarioRow) -> CellRecord:
        return self.summary.run.looks[self.sources[row.scenario].id, row.method][-1]

    def add(self, derived: Derived, method: str, reps: int, held_out: int | None = None) -> None:
        """Run a method on a derived scenario, which others may have met before, as it ran on the null."""
        if derived.scenario.name not in self.sources:
            of_null = self.sources[derived.derivation["null"]].derivation
            fixed = {"fixed": of_null["fixed"]} if "fixed" in of_null else {}
            self.scenarios[derived.scenario.name] = replace(derived, derivation=derived.derivation | fixed)
        self.cells[derived.scenario.name, method] = reps, held_out

    def extend(self, row: ScenarioRow, reps: int) -> None:
        if reps > self.cell(row).reps:
            self.cells[row.scenario, row.method] = reps, None

    def afresh(self, row: ScenarioRow, count: int, again: bool = False) -> None:
        """Let a row rest on `count` fresh trials. Those that it has count, unless it starts `again`."""
        start = self.cell(row).done if again or row.held_out is None else row.held_out
        # Half of a null's replicates go to calibrating boundaries.
        halved = row.boundaries == "calibrated" and row.part == "null"
        reps = start + count * (2 if halved and not self.sources[row.scenario].purpose else 1)
        if reps > self.cell(row).reps:
            self.cells[row.scenario, row.method] = reps, start
