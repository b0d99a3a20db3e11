"""A file or a pandas frame, and the trial or trials in it."""

import hashlib
import os
from collections import defaultdict
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..data.dataset import Dataset
from .assemble import assemble
from .checks.sets import trial_name
from .formats.detection import read_bytes, read_table
from .formats.frames import from_frame
from .hints import Read, read_or_advise, reworded
from .options import ReadOptions
from .roles.filters import apply_where
from .roles.layouts import stack_groups
from .tables.table import Table


@dataclass(frozen=True)
class Source:
    """A file with its bytes, or a frame. Two of a file are equal only while its bytes are."""

    data: Path | Any
    content: bytes = b""
    origin: str = ""
    sha256: str = ""
    _parsed: dict[object, Table] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, data: Path | Any) -> "Source":
        if not isinstance(data, Path):
            return cls(data)
        with cls(data).in_refusals():
            content = read_bytes(data)
        return cls(data, content, str(data.resolve()), hashlib.sha256(content).hexdigest())

    @property
    def name(self) -> str:
        return _printable(self.data.stem) if isinstance(self.data, Path) else "data"

    def table(self, options: ReadOptions, hinted: set[str]) -> Table:
        """The rows that --where keeps. The file is parsed once, however many hints are tried."""
        if (key := (options.sheet, options.encoding)) not in self._parsed:
            table = read_table(self.data, self.content, options) if self.origin else from_frame(self.data)
            self._parsed[key] = table
        table = replace(self._parsed[key], options=options, hinted=hinted)
        return apply_where(stack_groups(table), options.where)

    def only_trial(self, options: ReadOptions) -> Dataset:
        def read(options: ReadOptions, hinted: set[str]) -> Dataset:
            table = self.table(options, hinted)
            return assemble(trial_name(table) or self.name, table)

        return self.trial(read, options)

    def trial(self, read: Read[Dataset], options: ReadOptions, part: str = "") -> Dataset:
        with self.in_refusals(part):
            return replace(read_or_advise(read, options), origin=self.origin, sha256=self.sha256)

    def in_refusals(self, part: str = "") -> AbstractContextManager[None]:
        """Open each refusal with the file's path and the trial in it, where there are such."""
        path = _printable(self.data) if isinstance(self.data, Path) else ""
        place = ", ".join(filter(None, [path, part]))
        return reworded(place and f"{place}: ")


def _printable(path: Path | str) -> str:
    """A file's name as text that can be printed and stored, whatever its bytes and the locale."""
    try:
        return os.fsencode(path).decode()
    except UnicodeError:
        return os.fsencode(path).decode("latin-1")


class LongFile:
    """Several trials in one table. `rows` has each one's positions by its name, in the file's order."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source = source
        self.options = options
        with source.in_refusals():
            self.table = read_or_advise(source.table, options)
            self.column = self.table.find(options.trial or "")
            column = self.table[self.column]
        self.rows = defaultdict(list)
        for row in np.flatnonzero(~column.unlabelled).tolist():
            self.rows[column.spellings[column.codes[row]]].append(row)

    def trial(self, name: str) -> Dataset:
        own = replace(self.options, trial=self.column, where=(*self.options.where, f"{self.column}=={name}"))

        def read(options: ReadOptions, hinted: set[str]) -> Dataset:
            rows = replace(self.table.part(np.array(self.rows[name])), options=options, hinted=hinted)
            return assemble(name, apply_where(rows, options.where[len(own.where) :]))

        return self.source.trial(read, own, f"{self.column} {name}")

    def refuse_unnamed(self) -> None:
        with self.source.in_refusals():
            cure = "Fill it in, or give --drop-missing."
            self.table.refuse(self.column, self.table[self.column].unlabelled, "names no trial", cure)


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
