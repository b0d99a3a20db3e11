"""One column of a file: its cells, labels and missing marks, whatever the format."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...support.arrays import Array
from .cells import Labelled, code, label, objects
from .vocabulary import MISSING, UNKNOWN

_PLAIN = re.compile(r"[!-~]*")


def factorise(values: Sequence[Any]) -> tuple[list[Any], Array]:
    """The distinct values in order of appearance, and the position of each value among them."""
    distinct = list(dict.fromkeys(values))
    if len(distinct) == len(values):
        return distinct, np.arange(len(values))
    places = dict(zip(distinct, range(len(distinct))))
    return distinct, np.fromiter(map(places.__getitem__, values), np.intp, len(values))


class Column:
    """Each question is put once to each distinct cell, and only to the columns that are looked at.

    `levels` has the labels of a factor or a labelled column, in the file's order. `is_text` says that
    the format tells text from numbers, and holds text here.
    """

    def __init__(
        self, cells: Sequence[Any], levels: Sequence[str] = (), unit: str = "", is_text: bool = False
    ) -> None:
        self._given, self.levels, self.unit, self.is_text = cells, levels, unit, is_text

    @cached_property
    def distinct(self) -> tuple[list[Any], Array]:
        """The distinct cells, and each row's position among them. A TypeError if they are lists."""
        return factorise(self._given)

    @cached_property
    def kinds(self) -> set[type]:
        return set(map(type, self.distinct[0]))

    @cached_property
    def written(self) -> str:
        """The distinct cells that are text, a line each, for searching them all at once."""
        cells = self.distinct[0]
        return "\n".join(cells if self.kinds == {str} else [cell for cell in cells if isinstance(cell, str)])

    @property
    def is_numbers(self) -> bool:
        """Whether the format itself holds numbers here, which then need not be spelt out to be judged."""
        return self.kinds <= {float, type(None)}

    @cached_property
    def texts(self) -> tuple[list[str], Array]:
        """As `distinct`, for the cells as text."""
        cells, position = self.distinct
        if self.kinds == {str} and _PLAIN.fullmatch("".join(cells)):
            return cells, position
        texts, merged = factorise(list(map(label, cells)))
        return texts, merged[position]

    @property
    def groups(self) -> Array:
        """A number for each row, equal where the texts are."""
        return self.texts[1]

    @cached_property
    def cells(self) -> Array:
        return objects(self.distinct[0])[self.distinct[1]]

    @cached_property
    def labels(self) -> Array:
        return objects(self.texts[0])[self.groups]

    @cached_property
    def codes(self) -> Array:
        """Each row's text in the form in which it is compared."""
        return objects(list(map(code, self.texts[0])))[self.groups]

    @cached_property
    def spellings(self) -> dict[str, str]:
        """For each code, in order, its first spelling."""
        return dict(sorted({code(text): text for text in reversed(self.texts[0])}.items()))

    def spellings_in(self, rows: Array) -> dict[str, str]:
        present = {code(self.texts[0][each]) for each in np.flatnonzero(np.bincount(self.groups[rows]))}
        return {value: text for value, text in self.spellings.items() if value in present}

    def where_cell(self, test: Callable[[Any], object]) -> Array:
        cells, position = self.distinct
        return np.fromiter(map(test, cells), bool, len(cells))[position]

    def where_text(self, test: Callable[[str], object]) -> Array:
        return np.fromiter(map(test, self.texts[0]), bool, len(self.texts[0]))[self.groups]

    def has_code(self, codes: Collection[str]) -> Array:
        return self.where_text(lambda text: code(text) in codes)

    def _marked(self, marks: Collection[str]) -> Array:
        if self.is_numbers:
            return np.isnan(np.array(self.distinct[0], dtype=float))[self.distinct[1]] & ("" in marks)
        texts = self.texts[0]
        flags = np.fromiter(map(marks.__contains__, map(str.casefold, texts)), bool, len(texts))[self.groups]
        if self.levels:
            flags |= self.where_cell(lambda cell: isinstance(cell, Labelled) and cell.declared_missing)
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
        return marks | {"-", "–"} if {"+", "++", "+++"}.intersection(self.texts[0]) else marks

    @cached_property
    def unlabelled(self) -> Array:
        """As `missing`, for arms, strata and factors."""
        return self._marked(MISSING - self.marks_as_levels) if self.marks_as_levels else self.missing


class Part(Column):
    """Some rows of a column."""

    def __init__(self, whole: Column, rows: Array) -> None:
        super().__init__((), whole.levels, whole.unit, whole.is_text)
        self._whole, self._rows = whole, rows

    @cached_property
    def marks_as_levels(self) -> set[str]:
        return self._whole.marks_as_levels

    @cached_property
    def distinct(self) -> tuple[list[Any], Array]:
        cells, position = self._whole.distinct
        used, position = factorise(position[self._rows].tolist())
        return list(map(cells.__getitem__, used)), position


def labelled(cells: Sequence[Any], texts: Mapping[Any, str], missing: Sequence[Sequence[Any]]) -> Column:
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
