"""One table of several trials, with a column that names the trial."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..data.dataset import Dataset
from .assemble import assemble
from .hints import read_or_advise
from .options import ReadOptions
from .roles.filters import apply_where
from .source import Source


class LongFile:
    """`rows` has each trial's positions in the table, by its name, in the file's order."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options = source, options
        with source.in_refusals():
            self.table = read_or_advise(source.table, options)
            self.column = self.table.find(options.trial or "")
            column = self.table[self.column]
        self.unnamed = column.unlabelled
        self.rows: dict[str, list[int]] = {}
        for row in np.flatnonzero(~self.unnamed).tolist():
            self.rows.setdefault(column.spellings[column.codes[row]], []).append(row)

    def trial(self, name: str) -> Dataset:
        own = replace(self.options, trial=self.column, where=(*self.options.where, f"{self.column}=={name}"))

        def read(options: ReadOptions, hinted: set[str]) -> Dataset:
            rows = replace(self.table.part(np.array(self.rows[name])), hinted=hinted)
            further = replace(options, where=options.where[len(own.where) :])
            return assemble(name, apply_where(rows, further), options)

        with self.source.in_refusals(f"{self.column} {name}"):
            return self.source.with_origin(read_or_advise(read, own))

    def refuse_unnamed(self) -> None:
        with self.source.in_refusals():
            self.table.refuse(
                self.column, self.unnamed, "names no trial", "Fill it in, or give --drop-missing."
            )


_last_parsed = lru_cache(maxsize=1)(LongFile)


def read_again(source: Source, options: ReadOptions) -> Dataset | None:
    """The trial whose options `LongFile.trial` wrote, if these are such.

    Resuming a run reads every trial again, one after another, so the file is parsed once for them all.
    """
    prefix = f"{options.trial}=="
    if not (options.column("trial") and options.where and options.where[-1].startswith(prefix)):
        return None
    file = _last_parsed(source, ReadOptions.of(**options.given | {"where": options.where[:-1]}))
    name = options.where[-1].removeprefix(prefix)
    return file.trial(name) if name in file.rows else None
