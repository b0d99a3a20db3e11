"""Users' files to trials. Where a file can be read two ways, it is refused with the question."""

import dataclasses
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..dataset import Dataset
from ..errors import BenchError, unknown
from ..support.shell import command_line
from .assemble import assemble
from .codings import codes, counted
from .filters import apply_where
from .formats import DATA_SUFFIXES, read_bytes, read_table
from .frames import from_frame
from .layouts import stack_groups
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
    """A file, or one trial in it, that could not be read. The message says which."""

    name: str
    message: str


def read_dataset(path: Path, options: ReadOptions | None = None) -> Dataset:
    return _read_one(path, options or ReadOptions())


def read_frame(frame: Any, options: ReadOptions) -> Dataset:
    return _read_one(frame, options)


def read_trials(source: Path | Any, options: ReadOptions | None = None) -> list[Dataset | Unreadable]:
    """The trial in a file or pandas frame, or one for each value of its `options.trial` column, in order.

    `read_dataset` reads any trial of a file again from its `origin` and `options`.
    """
    options = options or ReadOptions()
    try:
        if not options.column("trial"):
            return [_read_one(source, options)]
        with _about(source):
            table, provenance = _open(source, options)
            column = table.find(options.trial or "")
            values, spellings = codes(table, column)
    except BenchError as error:
        return [Unreadable(_name(source), str(error))]
    found, rows, unnamed = list[Dataset | Unreadable](), dict[str, list[int]](), table.unlabelled(column)
    for row in np.flatnonzero(~unnamed).tolist():
        rows.setdefault(values[row], []).append(row)
    for value, own_rows in rows.items():
        name = spellings[value]
        own = dataclasses.replace(options, where=(*options.where, f"{column}=={name}"))
        try:
            with _about(source, f"{column} {name}"):
                dataset = assemble(name, table.part(np.array(own_rows)), own)
            found.append(dataclasses.replace(dataset, **provenance))
        except BenchError as error:
            found.append(Unreadable(name, str(error)))
    try:
        if not (options.drop_missing and found):
            with _about(source):
                table.refuse(column, unnamed, "names no trial", "Fill it in, or give --drop-missing.")
    except BenchError as error:
        found.append(Unreadable(_name(source), str(error)))
    return found


def _read_one(source: Path | Any, options: ReadOptions) -> Dataset:
    with _about(source):
        table, provenance = _open(source, options)
        return dataclasses.replace(_only_trial(_name(source), table, options), **provenance)


def _name(source: Path | Any) -> str:
    return _legible(source.stem) if isinstance(source, Path) else "data"


def _legible(path: Path | str) -> str:
    """A file's name as text that can be printed and stored, whatever its bytes and the locale."""
    try:
        return os.fsencode(path).decode()
    except UnicodeError:
        return os.fsencode(path).decode("latin-1")


@contextmanager
def _about(source: Path | Any, part: str = "") -> Iterator[None]:
    """Open each refusal with the file's path and the trial in it, where there are such."""
    try:
        yield
    except BenchError as error:
        place = ", ".join(filter(None, [_legible(source) if isinstance(source, Path) else "", part]))
        raise BenchError(f"{place}: {error}" if place else str(error)) from error.__cause__


def _open(source: Path | Any, options: ReadOptions) -> tuple[Table, dict[str, Any]]:
    """The rows that --where keeps, and the fields of a `Dataset` that say where they are from."""
    if isinstance(source, Path):
        content = read_bytes(source)
        table = read_table(source, content, options)
        provenance = {"origin": str(source.resolve()), "sha256": hashlib.sha256(content).hexdigest()}
    else:
        table, provenance = from_frame(source), {}
    table = stack_groups(table, options)
    apply_where(table, options)
    return table, provenance


def _only_trial(name: str, table: Table, options: ReadOptions) -> Dataset:
    if given := options.column("trial"):
        column = table.find(given)
        values, spellings = codes(table, column)
        name = next(iter(spellings.values())) or name
        if len(spellings) > 1:
            raise BenchError(
                f"Column '{column}' names {len(spellings):,} trials: {counted(values, spellings)}. "
                f"Choose one, as in --where {command_line(f'{column}={name}')}, or take them all with "
                f"`bench run --datasets FILE --trial {command_line(column)}`."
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
