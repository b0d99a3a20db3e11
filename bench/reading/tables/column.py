"""One column of a file: its cells, labels and missing marks, whatever the format."""

import itertools
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...support.arrays import Array
from .cells import Labelled, code, label, objects
from .vocabulary import MISSING, UNKNOWN

Spellings = dict[str, str]
"""For each code, in order, its first spelling."""
_PLAIN = re.compile(r"[!-~]*")


def positions(values: Collection[Any], distinct: list[Any]) -> Array:
    """Each value's place among the distinct ones."""
    places = dict(zip(distinct, itertools.count()))
    return np.fromiter(map(places.get, values), np.intp)


class Column:
    """Each question is put once to each distinct cell, and only to the columns that are looked at.

    `levels` has the labels of a factor or a labelled column, in the file's order. `is_text` says that
    the format tells text from numbers, and holds text here.
    """

    def __init__(
        self, cells: Collection[Any], levels: Sequence[str] = (), unit: str = "", is_text: bool = False
    ) -> None:
        self._given = cells
        self.levels = levels
        self.unit = unit
        self.is_text = is_text

    @cached_property
    def cells(self) -> Array:
        return objects(self._given)

    @cached_property
    def distinct(self) -> list[Any]:
        """The cells without repeats. A TypeError if they are lists."""
        return list(dict.fromkeys(self.cells))

    @cached_property
    def position(self) -> Array:
        """Each row's place among the distinct cells."""
        is_unique = len(self.distinct) == len(self.cells)
        return np.arange(len(self.cells)) if is_unique else positions(self.cells, self.distinct)

    @cached_property
    def kinds(self) -> set[type]:
        return set(map(type, self.distinct))

    @cached_property
    def written(self) -> str:
        """The distinct cells that are text, a line each, for searching them all at once."""
        cells = self.distinct
        return "\n".join(cells if self.kinds == {str} else [cell for cell in cells if isinstance(cell, str)])

    @cached_property
    def _spelt(self) -> list[str]:
        is_plain = self.kinds == {str} and _PLAIN.fullmatch("".join(self.distinct))
        return self.distinct if is_plain else list(map(label, self.distinct))

    @cached_property
    def texts(self) -> list[str]:
        """The labels without repeats."""
        return list(dict.fromkeys(self._spelt))

    @cached_property
    def groups(self) -> Array:
        """Each row's place among the texts."""
        return positions(self._spelt, self.texts)[self.position]

    @cached_property
    def labels(self) -> Array:
        return objects(self._spelt)[self.position]

    @cached_property
    def codes(self) -> Array:
        """Each row's text in the form in which it is compared."""
        return objects(map(code, self._spelt))[self.position]

    @cached_property
    def spellings(self) -> Spellings:
        return dict(sorted({code(text): text for text in reversed(self.texts)}.items()))

    def spellings_in(self, rows: Array) -> Spellings:
        present = set(self.codes[rows])
        return {value: text for value, text in self.spellings.items() if value in present}

    def map(self, function: Callable[[Any], object], dtype: type = object) -> Array:
        return np.fromiter(map(function, self.distinct), dtype)[self.position]

    def where_text(self, test: Callable[[str], object]) -> Array:
        return np.fromiter(map(test, self._spelt), bool)[self.position]

    def has_code(self, codes: Collection[str]) -> Array:
        return self.where_text(lambda text: code(text) in codes)

    def _marked(self, marks: Collection[str]) -> Array:
        if self.kinds <= {float, type(None)}:  # these need not be spelt out
            return np.isnan(self.cells.astype(float)) & ("" in marks)
        flags = np.fromiter(map(marks.__contains__, map(str.casefold, self._spelt)), bool)[self.position]
        if self.levels:
            flags |= self.map(lambda cell: isinstance(cell, Labelled) and cell.declared_missing, bool)
        return flags

    @cached_property
    def missing(self) -> Array:
        return self._marked(MISSING)

    @cached_property
    def unknown(self) -> Array:
        """Flags for the cells which say that their value is not known, as an empty one need not."""
        return self._marked(UNKNOWN)

    @cached_property
    def marks_as_levels(self) -> set[str]:
        """NA or - where the file declares such a level, and - beside +."""
        marks = {level.casefold() for level in self.levels} & {"na", "-"}
        return marks | {"-", "–"} if {"+", "++", "+++"}.intersection(self.texts) else marks

    @cached_property
    def unlabelled(self) -> Array:
        """As `missing`, for arms, strata and factors."""
        return self._marked(MISSING - self.marks_as_levels)

    @property
    def categories(self) -> Spellings:
        return self.spellings_in(~self.unlabelled)


class Part(Column):
    """Some rows of a column."""

    def __init__(self, whole: Column, rows: Array) -> None:
        super().__init__((), whole.levels, whole.unit, whole.is_text)
        self._whole = whole
        self._rows = rows

    @cached_property
    def marks_as_levels(self) -> set[str]:
        return self._whole.marks_as_levels

    @cached_property
    def cells(self) -> Array:
        return self._whole.cells[self._rows]


def labelled(cells: Collection[Any], texts: Mapping[Any, str], missing: Sequence[Sequence[Any]]) -> Column:
    """A column with value labels, and with the spans of values that its file declares to be missing."""

    def is_declared(value: Any) -> bool:
        return any(
            isinstance(low, str) == isinstance(value, str) and low <= value <= high for low, high in missing
        )

    stored = sorted(set(cells) - {None}, key=lambda value: (isinstance(value, str), value))
    marked = {
        value: Labelled(label(texts.get(value)) or label(value), value, is_declared(value))
        for value in stored
        if value in texts or is_declared(value)
    }
    levels = [label(marked.get(value, value)) for value in stored] if marked else []
    is_text = any(isinstance(value, str) and not is_declared(value) for value in stored)
    return Column(list(map(marked.get, cells, cells)), levels, is_text=is_text)
