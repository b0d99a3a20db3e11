"""Users' files to trials. Where a file can be read two ways, it is refused with the question."""

import dataclasses
import hashlib
from pathlib import Path
from typing import Any

from ..dataset import Dataset
from ..errors import BenchError, unknown
from .assemble import assemble
from .formats import from_frame, read_bytes, read_table
from .options import ReadOptions

__all__ = ["ReadOptions", "read_dataset", "read_described", "read_frame"]

_DESCRIPTION = ("description", "source", "licence", "control", "treatment", "time_unit", "horizon")


def read_dataset(path: Path, options: ReadOptions | None = None) -> Dataset:
    options = options or ReadOptions()
    try:
        content = read_bytes(path)
        dataset = assemble(path.stem, read_table(path, content, options), options)
    except BenchError as error:
        raise BenchError(f"{path}: {error}") from error.__cause__
    return dataclasses.replace(
        dataset, origin=str(path.resolve()), sha256=hashlib.sha256(content).hexdigest()
    )


def read_frame(frame: Any, options: ReadOptions) -> Dataset:
    return assemble("data", from_frame(frame), options)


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
