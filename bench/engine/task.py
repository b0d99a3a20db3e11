"""The unit of work: some methods on a range of replicates. It runs the same anywhere."""

import time
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ..chunk import Chunk
from ..dataset import Dataset
from ..errors import BenchError
from ..methods import Method
from ..plugin_files import PluginFile
from ..registry import Registry
from ..specs import Spec, parse_spec
from .evaluate import Context, evaluate
from .rows import Rows
from .settings import Settings

if TYPE_CHECKING:
    from ..simulation.generate import Census
    from ..simulation.scenario import Scenario


@dataclass(frozen=True)
class Cell:
    """One method on one scenario or data set. A method that no plugin offers travels as `inline`."""

    id: int
    text: str
    name: str
    inline: Method | None = None


@dataclass(frozen=True)
class Outcome:
    rows: dict[int, Rows]
    census: "Census | None"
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
        began, count = time.perf_counter(), self.stop - self.start
        if isinstance(self.source, Dataset):
            chunk, drawn = Chunk.of([self.source.trial], self.settings.seed), None
            context = Context(self.settings, self.source.horizon)
        else:
            drawn = self.source.simulate(self.settings.seed, self.start, self.stop)
            chunk, context = drawn.chunk, Context(self.settings, self.source.horizon, self.source.truth)
        results = {}
        for cell in self.cells:
            rows = evaluate(resolve(cell, self.files), chunk, context) if len(chunk) else None
            if drawn is not None and len(chunk) < count:
                analysed, rows = rows, Rows.blank(count, "undefined", "nobody had entered by the analysis")
                if analysed is not None:
                    rows.put(drawn.has_patients, analysed)
            assert rows is not None
            results[cell.id] = rows
        return Outcome(results, drawn.census if drawn else None, time.perf_counter() - began)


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
