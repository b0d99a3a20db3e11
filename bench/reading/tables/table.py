"""A file's cells under their headers, before any meaning is given to them."""

import contextlib
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import BenchError, unknown
from ...trial import MAX_PATIENTS
from .cells import Labelled, label, objects
from .vocabulary import column_key, fold, is_missing, unit_in

MAX_ROWS = MAX_PATIENTS
MAX_BYTES = 300 * 2**20


def too_large(what: str) -> BenchError:
    return BenchError(
        f"{what}; the limit is {MAX_ROWS:,} rows and {MAX_BYTES // 2**20} MB. "
        "Keep one row per patient, and only the columns needed."
    )


@dataclass
class Table:
    """`levels` has the labels of each factor or labelled column, in the file's order.

    `unfiltered` is the table before any row was left out.
    """

    names: list[str]
    columns: list[Array]
    rows: Array
    notices: list[str] = field(default_factory=list)
    separator: str = ""
    levels: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    unfiltered: "Table | None" = field(default=None, repr=False)
    _labels: dict[str, Array] = field(default_factory=dict, init=False, repr=False)

    def cells(self, name: str) -> Array:
        if self.names.count(name) > 1:
            raise BenchError(f"Two columns are called '{name}'. Rename or remove one.")
        return self.columns[self.names.index(name)]

    def labels(self, name: str) -> Array:
        if name not in self._labels:
            cells, texts = self.cells(name), dict[Any, str]()
            try:
                found = [texts.get(cell) or texts.setdefault(cell, label(cell)) for cell in cells]
            except TypeError:
                raise BenchError(
                    f"Column '{name}' holds lists or tables; it must hold single values."
                ) from None
            self._labels[name] = objects(found)
        return self._labels[name]

    def where_text(self, name: str, test: Callable[[str], object]) -> Array:
        """Flags for the rows whose label passes the test."""
        labels = self.labels(name)
        passing = set(filter(test, set(labels)))
        return np.fromiter(map(passing.__contains__, labels), dtype=bool, count=len(labels))

    def declared_missing(self, name: str) -> Array:
        if name not in self.levels:
            return np.zeros(len(self.rows), dtype=bool)
        return np.array([isinstance(cell, Labelled) and cell.declared_missing for cell in self.cells(name)])

    def missing(self, name: str) -> Array:
        return self.where_text(name, is_missing) | self.declared_missing(name)

    def unlabelled(self, name: str) -> Array:
        """As `missing`, for arms and strata, where a level that the file declares may be called NA or -."""
        declared = {level for level in self.levels.get(name, ()) if level.casefold() in ("na", "-")}
        absent = self.where_text(name, lambda text: is_missing(text) and text not in declared)
        return absent | self.declared_missing(name)

    def apply_labels(
        self, name: str, texts: Mapping[Any, str], missing_spans: Sequence[Sequence[Any]]
    ) -> None:
        """Put value labels on a column, keeping what is stored under them."""

        def declared_missing(value: Any) -> bool:
            is_text = isinstance(value, str)
            return any(
                isinstance(low, str) == is_text and low <= value <= high for low, high in missing_spans
            )

        cells = self.cells(name)
        stored = sorted(set(cells) - {None}, key=lambda value: (isinstance(value, str), value))
        marked = {
            value: Labelled(label(texts.get(value)) or label(value), value, declared_missing(value))
            for value in stored
            if value in texts or declared_missing(value)
        }
        self.columns[self.names.index(name)] = objects([marked.get(cell, cell) for cell in cells])
        self.levels[name] = [label(marked.get(value, value)) for value in stored]
        self._labels.pop(name, None)

    def unit(self, name: str) -> str:
        return self.units.get(name) or unit_in(name)

    def find(self, name: str) -> str:
        """The column that the user means: exact, or else regardless of case and punctuation."""
        for key in (str, str.casefold, fold, column_key):
            matches = [each for each in dict.fromkeys(self.names) if each and key(each) == key(name)]
            if len(matches) == 1 and key(name):
                return matches[0]
        raise unknown("column", name, filter(None, self.names))

    def find_all(self, given: Sequence[str]) -> list[str]:
        """The columns in lists such as "site,sex"."""
        names = [part for name in given for part in ([name] if name in self.names else name.split(","))]
        return list(dict.fromkeys(self.find(name.strip()) for name in names))

    def named_like(self, keys: set[str]) -> list[str]:
        return [name for name in dict.fromkeys(self.names) if column_key(name) in keys]

    def others(self, used: Sequence[str], test: Callable[[str], object] = bool) -> list[str]:
        """The columns, apart from those `used`, whose name passes the test and whose cells can be read."""
        found = []
        for name in self.names:
            if name and name not in used and test(name):
                with contextlib.suppress(BenchError):
                    self.labels(name)
                    found.append(name)
        return found

    def keep(self, wanted: Array) -> None:
        self.unfiltered = self.unfiltered or dataclasses.replace(self)
        self.columns, self.rows = [column[wanted] for column in self.columns], self.rows[wanted]
        self._labels = {name: labels[wanted] for name, labels in self._labels.items()}

    def part(self, wanted: Array) -> "Table":
        part = dataclasses.replace(self, notices=list(self.notices))
        part.keep(wanted)
        part.unfiltered = self.unfiltered
        return part

    def places(self, name: str, bad: Array) -> str:
        """Such as "row 4 ('x'), row 9 (empty)"."""
        cells, found = self.cells(name), np.flatnonzero(bad)
        shown = [
            f"row {self.rows[i]} ({repr(label(cells[i])[:40]) if label(cells[i]) else 'empty'})"
            for i in found[:5]
        ]
        return ", ".join(shown) + (f" and {len(found) - 5:,} more" if len(found) > 5 else "")

    def refuse(self, name: str, bad: Array, problem: str, cure: str) -> None:
        if bad.any():
            raise BenchError(f"Column '{name}' {problem}: {self.places(name, bad)}. {cure}")
