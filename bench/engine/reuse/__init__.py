"""Taking rows from earlier runs in place of computing them, where they could not come out otherwise."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Mapping

from sqlite_utils import Database

from ...plugin.registry import DISTRIBUTION, Registry
from ...plugin.specs import Spec
from ...simulation.source import Source
from ...store import reuse
from ...store.records import CellRecord, RunRecord
from ...support.errors import listing
from ..progress import Reporter
from .identity import identities

_CHECKED_TRIALS = 2
"""A plugin may read what no hash covers, such as an environment variable, so these are always computed."""


class Reuse:
    """What one command takes from other runs. With `fresh` it takes nothing, but later runs may."""

    def __init__(self, db: Database, specs: Mapping[str, Spec], registry: Registry, fresh: bool) -> None:
        self._db, self._specs, self._registry, self._fresh = db, specs, registry, fresh
        self._counts = Counter[int]()
        self._distrusted = set[int]()
        """Methods of other runs whose code is the same, but whose results are not."""

    def take(
        self,
        run: RunRecord,
        sources: Mapping[tuple[str, str], Source],
        compute: Callable[[RunRecord], None],
    ) -> RunRecord:
        """The run after its cells have got what other runs have. `compute` fills the cells of a run."""
        cells = {cell.id: cell for cell in run.cells if cell.done < cell.reps}
        known = identities(cells.values(), run.settings, sources, self._specs, self._registry)
        reuse.identify(self._db, known)
        lenders = {} if self._fresh else reuse.lenders_to(self._db, run.id)
        if not (lenders := {cell: found for cell, found in lenders.items() if cell in cells}):
            return run
        checked = [
            dataclasses.replace(cells[cell], reps=min(cells[cell].reps, _CHECKED_TRIALS))
            for cell in lenders
            if cells[cell].method.plugin != DISTRIBUTION or cells[cell].source.is_generated
        ]
        if unchecked := [cell for cell in checked if cell.done < cell.reps]:
            compute(dataclasses.replace(run, cells=unchecked))
        for cell in checked:
            lenders[cell.id] = self._agreeing(cell, lenders[cell.id])
        offers = [
            (cells[cell], [each for each in found if each.method not in self._distrusted])
            for cell, found in lenders.items()
        ]
        self._counts.update(reuse.borrow(self._db, offers))
        done = reuse.rows_done(self._db, run.id)
        filled = {id: dataclasses.replace(cells[id], done=min(done[id], cells[id].reps)) for id in lenders}
        return dataclasses.replace(run, cells=[filled.get(cell.id, cell) for cell in run.cells])

    def _agreeing(self, cell: CellRecord, lenders: list[reuse.Lender]) -> list[reuse.Lender]:
        own, agreeing = reuse.first_rows(self._db, cell.id, cell.reps), []
        for lender in lenders:
            theirs = reuse.first_rows(self._db, lender.cell, cell.reps)
            if len(theirs) == len(own) == cell.reps:
                if theirs == own:
                    agreeing.append(lender)
                else:
                    self._distrusted.add(lender.method)
        return agreeing

    def report(self, reporter: Reporter) -> None:
        if counts := self._counts:
            runs = f"{'runs' if len(counts) > 1 else 'run'} {listing(sorted(counts))}"
            reporter.say(
                f"Reused {counts.total():,} results of {runs}, for the same trials, settings and code. "
                "With --fresh, all are computed again."
            )
