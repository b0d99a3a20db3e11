"""Users' files to trials. Where a file can be read two ways, it is refused with the question."""

import dataclasses
import hashlib
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..dataset import Dataset
from ..errors import BenchError, unknown
from .assemble import assemble
from .codings import codes, counted
from .filters import apply_where
from .formats import DATA_SUFFIXES, read_bytes, read_table
from .frames import from_frame
from .options import ReadOptions
from .table import Table

__all__ = [
    "DATA_SUFFIXES",
    "ReadOptions",
    "Unreadable",
    "read_dataset",
    "read_described",
    "read_frame",
    "read_trials",
]

_DESCRIPTION = ("description", "source", "licence", "control", "treatment", "time_unit", "horizon")


@dataclasses.dataclass(frozen=True)
class Unreadable:
    """A file, or one trial in it, that could not be read. The message starts with the file's path."""

    name: str
    message: str


def read_dataset(path: Path, options: ReadOptions | None = None) -> Dataset:
    options = options or ReadOptions()
    with _about(path):
        table, provenance = _open(path, options)
        return dataclasses.replace(_only_trial(_legible(path.stem), table, options), **provenance)


def read_frame(frame: Any, options: ReadOptions) -> Dataset:
    table = from_frame(frame)
    apply_where(table, options)
    return _only_trial("data", table, options)


def read_trials(path: Path, options: ReadOptions | None = None) -> list[Dataset | Unreadable]:
    """The file's trial, or one for each value of its `options.trial` column, in the file's order.

    `read_dataset` reads any of them again from its `origin` and `options`.
    """
    options, stem = options or ReadOptions(), _legible(path.stem)
    try:
        if not options.column("trial"):
            return [read_dataset(path, options)]
        with _about(path):
            table, provenance = _open(path, options)
            column = table.find(options.trial or "")
            values, spellings = codes(table, column)
    except BenchError as error:
        return [Unreadable(stem, str(error))]
    found, rows, unnamed = list[Dataset | Unreadable](), dict[str, list[int]](), table.unlabelled(column)
    for row in np.flatnonzero(~unnamed).tolist():
        rows.setdefault(values[row], []).append(row)
    for value, own_rows in rows.items():
        name = spellings[value]
        own = dataclasses.replace(options, where=(*options.where, f"{column}=={name}"))
        try:
            with _about(path, f", {column} {name}"):
                dataset = assemble(name, table.part(np.array(own_rows)), own)
            found.append(dataclasses.replace(dataset, **provenance))
        except BenchError as error:
            found.append(Unreadable(name, str(error)))
    if unnamed.any() and not (options.drop_missing and found):
        message = f"Column '{column}' names no trial in {table.places(column, unnamed)}."
        found.append(Unreadable(stem, f"{_legible(path)}: {message} Fill it in, or give --drop-missing."))
    return found


def _legible(path: Path | str) -> str:
    """A file's name as text that can be printed and stored, whatever its bytes and the locale."""
    try:
        return os.fsencode(path).decode()
    except UnicodeError:
        return os.fsencode(path).decode("latin-1")


@contextmanager
def _about(path: Path, part: str = "") -> Iterator[None]:
    try:
        yield
    except BenchError as error:
        raise BenchError(f"{_legible(path)}{part}: {error}") from error.__cause__


def _open(path: Path, options: ReadOptions) -> tuple[Table, dict[str, Any]]:
    content = read_bytes(path)
    table = read_table(path, content, options)
    apply_where(table, options)
    return table, {"origin": str(path.resolve()), "sha256": hashlib.sha256(content).hexdigest()}


def _only_trial(name: str, table: Table, options: ReadOptions) -> Dataset:
    if given := options.column("trial"):
        column = table.find(given)
        values, spellings = codes(table, column)
        name = next(iter(spellings.values())) or name
        if len(spellings) > 1:
            raise BenchError(
                f"Column '{column}' names {len(spellings):,} trials: {counted(values, spellings)}. "
                f"Choose one, as in --where {shlex.quote(f'{column}={name}')}, or take them all with "
                f"`bench run --datasets FILE --trial {shlex.quote(column)}`."
            )
    return assemble(name, table, options)


def read_described(path: Path) -> Dataset:
    """A TOML file of labels and provenance, with the patients in the CSV file beside it."""
    import tomllib

    try:
        metadata = tomllib.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise BenchError(f"Cannot read the description {path}: {error}.") from None
    for key in metadata.keys() - set(_DESCRIPTION):
        raise unknown(f"key in {path}", key, _DESCRIPTION)
    return dataclasses.replace(read_dataset(path.with_suffix(".csv")), **metadata)
