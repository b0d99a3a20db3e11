"""The unit of work: some methods on a range of replicates. It runs the same anywhere."""

import time
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from ..plugin.files import PluginFile
from ..plugin.methods import Method
from ..plugin.registry import Registry
from ..plugin.specs import Spec, parse_spec
from ..simulation.source import Census, Source
from ..store.settings import Settings
from ..support import watch
from ..support.arrays import Array
from ..support.errors import BenchError
from ..survival.chunk import Chunk
from .evaluate import NO_PATIENTS, Context, evaluate
from .rows import Rows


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
    timeout: float | None = None
    failure: str | None = None
    """If set, the method is not called: its rows are errors with this note."""


@dataclass(frozen=True)
class Outcome:
    rows: dict[int, Rows]
    census: dict[int, Census]
    """By look."""
    seconds: float

    def part(self, cell: int, span: slice) -> "Outcome":
        """One cell's rows for some of the replicates."""
        rows = self.rows[cell]
        share = rows.seconds * (span.stop - span.start) / len(rows)
        rows = replace(rows, numbers=rows.numbers[:, span], texts=rows.texts[:, span], seconds=share)
        census = {
            look: replace(each, **{name: values[span] for name, values in vars(each).items()})
            for look, each in self.census.items()
        }
        return Outcome({cell: rows}, census, share)


@dataclass(frozen=True)
class Task:
    source_id: int
    source: Source
    start: int
    stop: int
    cells: tuple[Cell, ...]
    settings: Settings
    files: tuple[PluginFile, ...] = ()
    attempt: int = 0
    singly: bool = False
    fresh: bool = False

    def place(self, replicate: int) -> str:
        return (
            f"{self.source.name}, replicate {replicate}" if self.source.has_replicates else self.source.name
        )

    def __call__(self) -> Outcome:
        _keep_freed_memory()
        began = time.perf_counter()
        results, census = self._analysed(self.source)
        return Outcome(results, census if self.source.has_replicates else {}, time.perf_counter() - began)

    def _rows(self, cell: Cell, chunk: Chunk, replicates: Array, context: Context) -> Rows:
        if cell.failure:
            return Rows.blank(len(chunk), "error", cell.failure)
        spec = resolve(cell, self.files)
        watch.turn_to(cell.id, chunk.keys, replicates)
        return evaluate(spec, chunk, context)

    def _analysed(self, source: Source) -> tuple[dict[int, Rows], dict[int, Census]]:
        context = Context(self.settings, source.horizon, source.truth, self.singly, source.margin)
        limit = source.chunk_limit
        count, censuses = self.stop - self.start, {cell.look: list[Census]() for cell in self.cells}
        results = {
            cell.id: Rows.blank(count, "error" if cell.failure else "undefined", cell.failure or NO_PATIENTS)
            for cell in self.cells
        }
        for first in range(self.start, self.stop, limit):
            looks = source.draw(self.settings.seed, first, min(first + limit, self.stop), censuses)
            for look, drawn in looks.items():
                censuses[look].append(drawn.census)
                replicates = first + np.flatnonzero(drawn.has_patients)
                places: Array | slice = replicates - self.start
                if drawn.has_patients.all():  # a slice is copied several times faster
                    places = slice(first - self.start, first - self.start + len(replicates))
                for cell in self.cells if len(replicates) else ():
                    if cell.look == look:
                        rows = self._rows(cell, drawn.chunk, replicates, context)
                        results[cell.id].put(places, rows)
                del drawn  # so that the next trials reuse this memory while it is in the processor's cache
            del looks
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
