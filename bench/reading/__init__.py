"""Users' files to trials. Where a file can be read two ways, it is refused with the question."""

import dataclasses
from pathlib import Path
from typing import Any

from ..data.dataset import Dataset
from ..support.errors import BenchError, unknown
from .formats.detection import DATA_SUFFIXES
from .hints import Hint, Refusal
from .options import ReadOptions
from .source import LongFile, Source, read_again
from .surveys import Survey, survey
from .tables.table import MAX_BYTES

__all__ = [
    "DATA_SUFFIXES",
    "MAX_BYTES",
    "Hint",
    "ReadOptions",
    "Refusal",
    "Survey",
    "Unreadable",
    "read_dataset",
    "read_described",
    "read_frame",
    "read_trials",
    "survey",
]

_DESCRIPTION = (
    "description",
    "source",
    "licence",
    "randomised",
    "control",
    "treatment",
    "time_unit",
    "horizon",
)


@dataclasses.dataclass(frozen=True)
class Unreadable:
    """A file, or one trial in it, that could not be read. The message says which."""

    name: str
    message: str


def read_dataset(path: Path, options: ReadOptions | None = None) -> Dataset:
    source = Source.of(path)
    options = options or ReadOptions()
    return read_again(source, options) or source.only_trial(options)


def read_frame(frame: Any, options: ReadOptions) -> Dataset:
    return Source.of(frame).only_trial(options)


def read_trials(data: Path | Any, options: ReadOptions | None = None) -> list[Dataset | Unreadable]:
    """The trial in a file or pandas frame, or one for each value of its `options.trial` column, in order.

    `read_dataset` reads any trial of a file again from its `origin` and `options`.
    """
    options = options or ReadOptions()
    found = list[Dataset | Unreadable]()
    try:
        if not options.column("trial"):
            return [Source.of(data).only_trial(options)]
        file = LongFile(Source.of(data), options)
        for name in file.rows:
            try:
                found.append(file.trial(name))
            except BenchError as error:
                found.append(Unreadable(name, str(error)))
        if not (options.drops and found):
            file.refuse_unnamed()
    except BenchError as error:
        found.append(Unreadable(Source(data).name, str(error)))
    return found


def read_described(path: Path, options: ReadOptions | None = None) -> Dataset:
    """A TOML file of labels and provenance, with the patients in the CSV file beside it."""
    import tomllib

    try:
        metadata = tomllib.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise BenchError(f"Cannot read the description {path}: {error}.") from None
    for key in metadata.keys() - _DESCRIPTION:
        raise unknown(f"key in {path}", key, _DESCRIPTION)
    dataset = dataclasses.replace(read_dataset(path.with_suffix(".csv"), options), **metadata)
    notices = [
        text.replace(" in '0'", f" in '{dataset.control}'").replace(" in '1'", f" in '{dataset.treatment}'")
        for text in dataset.notices
    ]
    return dataclasses.replace(dataset, notices=tuple(notices))
