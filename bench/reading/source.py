"""A file or a pandas frame, before it is parsed."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..data.dataset import Dataset
from ..support.errors import BenchError
from .formats.detection import read_bytes, read_table
from .formats.frames import from_frame
from .hints import reword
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

    def whole_table(self, options: ReadOptions) -> Table:
        """It is parsed once, however many hints are tried."""
        if (key := (options.sheet, options.encoding)) not in self._parsed:
            table = read_table(self.data, self.content, options) if self.origin else from_frame(self.data)
            self._parsed[key] = table
        return stack_groups(self._parsed[key], options)

    def table(self, options: ReadOptions, hinted: set[str]) -> Table:
        """The rows that --where keeps."""
        return apply_where(replace(self.whole_table(options), hinted=hinted), options)

    def with_origin(self, dataset: Dataset) -> Dataset:
        return replace(dataset, origin=self.origin, sha256=self.sha256)

    @contextmanager
    def in_refusals(self, part: str = "") -> Iterator[None]:
        """Open each refusal with the file's path and the trial in it, where there are such."""
        try:
            yield
        except BenchError as error:
            path = _printable(self.data) if isinstance(self.data, Path) else ""
            if place := ", ".join(filter(None, [path, part])):
                reword(error, before=f"{place}: ")
            raise


def _printable(path: Path | str) -> str:
    """A file's name as text that can be printed and stored, whatever its bytes and the locale."""
    try:
        return os.fsencode(path).decode()
    except UnicodeError:
        return os.fsencode(path).decode("latin-1")
