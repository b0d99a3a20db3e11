"""The unit of work: some methods on a range of replicates. It runs the same anywhere."""

import time
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ..chunk import Chunk
from ..dataset import Dataset
from ..errors import BenchError
from ..loading.plugin_files import PluginFile
from ..loading.specs import Spec, parse_spec
from ..methods import Method
from ..registry import Registry
from ..store.settings import Settings
from .evaluate import Context, evaluate
from .rows import Rows

if TYPE_CHECKING:
    from ..simulation.generate import Census
    from ..simulation.scenario import Scenario


@dataclass(frozen=True)
class Cell:
    """One method on one scenario or data set. A method that no plugin offers travels as `inline`.

    `look` counts the interim looks from 1, and is 0 for the final analysis.
    """

    id: int
    text: str
    name: str
    inline: Method | None = None
    look: int = 0


@dataclass(frozen=True)
class Outcome:
    rows: dict[int, Rows]
    census: dict[int, "Census"]
    """By look."""
    seconds: float


@dataclass(frozen=True)
class Task:
    source_id: int
    source: "Scenario | Dataset"
    start: int
    stop: int
    cells: tuple[Cell, ...]
    settings: Settings
    files: tuple[PluginFile, ...] = ()
    attempt: int = 0

    def __call__(self) -> Outcome:
        _keep_freed_memory()
        began, specs = time.perf_counter(), {cell.id: resolve(cell, self.files) for cell in self.cells}
        if isinstance(self.source, Dataset):
            chunk = Chunk.of([self.source.trial], self.settings.seed)
            context = Context(self.settings, self.source.horizon)
            results, census = (
                {cell: evaluate(spec, chunk, context) for cell, spec in specs.items()},
                dict[int, "Census"](),
            )
        else:
            results, census = self._simulated(self.source, specs)
        return Outcome(results, census, time.perf_counter() - began)

    def _simulated(
        self, scenario: "Scenario", specs: dict[int, Spec]
    ) -> tuple[dict[int, Rows], dict[int, "Census"]]:
        context, limit = Context(self.settings, scenario.horizon, scenario.truth), scenario.chunk_limit
        count, censuses = self.stop - self.start, {cell.look: list["Census"]() for cell in self.cells}
        results = {
            cell: Rows.blank(count, "undefined", "nobody had entered by the analysis") for cell in specs
        }
        for first in range(self.start, self.stop, limit):
            looks = scenario.simulate_looks(
                self.settings.seed, first, min(first + limit, self.stop), censuses
            )
            for look, drawn in looks.items():
                censuses[look].append(drawn.census)
                places = first - self.start + np.flatnonzero(drawn.has_patients)
                for cell in self.cells if len(places) else ():
                    if cell.look == look:
                        results[cell.id].put(places, evaluate(specs[cell.id], drawn.chunk, context))
        return results, {look: first.joined(later) for look, (first, *later) in censuses.items()}


@cache
def _keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it reuses smaller ones instead of faulting in new pages."""
    np.empty(31 * 2**20, dtype=np.uint8)


@lru_cache(maxsize=8)
def registry_for(files: tuple[PluginFile, ...]) -> Registry:
    return Registry(files)


@lru_cache(maxsize=1024)
def resolve(cell: Cell, files: tuple[PluginFile, ...]) -> Spec:
    registry = registry_for(files)
    method = cell.inline or registry.methods.get(cell.name)
    if method is None:
        problems = " ".join(problem.message for problem in registry.problems)
        raise BenchError(f"A worker lacks the method '{cell.name}'; install its plugin there too. {problems}")
    return parse_spec(cell.text, method)
