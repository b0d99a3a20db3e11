"""A file's columns under their headers, before any meaning is given to them."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...data.trial import MAX_PATIENTS
from ...support.arrays import Array
from ...support.errors import BenchError, unknown
from ..hints import Hint, Refusal, UnsafeHint
from ..options import ReadOptions
from .cells import Labelled, code, label
from .column import Column, Part, Spellings
from .vocabulary import column_key, fold, unit_in

MAX_ROWS = MAX_PATIENTS
MAX_BYTES = 300 * 2**20


def too_large(what: str) -> BenchError:
    return BenchError(
        f"{what}; the limit is {MAX_ROWS:,} rows and {MAX_BYTES // 2**20} MB. Keep only what is needed."
    )


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise too_large("The file is too large, or unpacks to too much")


def check_length(rows: int) -> None:
    if rows > MAX_ROWS:
        raise too_large("The table is too long")


def numbered_rows(count: int) -> Array:
    """The row numbers of a format that has no lines of its own."""
    check_length(count)
    if count == 0:
        raise BenchError("The table has no rows.")
    return np.arange(1, count + 1)


@dataclass
class Table:
    """`rows` has the numbers by which the user knows them.

    `unfiltered` is the table before any row was left out, and `filtered_out` the rows that --where left out.
    `options` is what the user said of it, and `hinted` names those options that come from a hint on trial.
    `named` has the columns that the options give a role.
    """

    names: list[str]
    columns: list[Column]
    rows: Array
    notices: list[str] = field(default_factory=list)
    separator: str = ""
    sheets: list[str] = field(default_factory=list)
    unfiltered: "Table | None" = None
    filtered_out: "Table | None" = None
    options: ReadOptions = field(default_factory=ReadOptions)
    hinted: set[str] = field(default_factory=set)
    named: Sequence[str] = ()

    def __getitem__(self, name: str) -> Column:
        if self.names.count(name) > 1:
            raise BenchError(f"Two columns are called '{name}'. Rename or remove one.")
        column = self.columns[self.names.index(name)]
        try:
            _ = column.distinct
        except TypeError:
            raise BenchError(f"Column '{name}' holds lists, and must hold single values.") from None
        return column

    @property
    def size(self) -> int:
        return len(self.rows)

    def origin(self, name: str) -> "Table":
        """The whole file, if the column is one of its own."""
        return self.unfiltered if self.unfiltered and name in self.unfiltered.names else self

    def whole(self, name: str) -> Column:
        return self.origin(name)[name]

    def unit(self, name: str) -> str:
        return self[name].unit or unit_in(name)

    def look_up(self, name: str) -> str | None:
        """The column that the user means: exact, or else regardless of case and punctuation."""
        for key in (str, str.casefold, fold, column_key):
            wanted = key(name)
            matches = [each for each in dict.fromkeys(self.names) if each and key(each) == wanted]
            if len(matches) == 1 and wanted:
                return matches[0]
        return None

    def find(self, name: str) -> str:
        if found := self.look_up(name):
            return found
        raise unknown("column", name, filter(None, self.names))

    def split(self, given: Sequence[str]) -> list[str]:
        """The items of lists such as "site,sex". A column's own name may hold a comma."""
        whole = set(map(str.casefold, self.names))
        items = (part for each in given for part in ([each] if each.casefold() in whole else each.split(",")))
        return [item.strip() for item in items if item.strip()]

    def find_all(self, given: Sequence[str]) -> list[str]:
        return list(dict.fromkeys(map(self.find, self.split(given))))

    def code_of(self, name: str, given: str, known: Spellings) -> str:
        """The code among `known` that a flag's value stands for: a label, or the number under one."""
        column = self.whole(name)
        wanted = code(given)
        if wanted not in column.spellings:
            cells = (cell for cell in column.distinct if isinstance(cell, Labelled))
            wanted = code(next((cell.text for cell in cells if code(label(cell.stored)) == wanted), given))
        if wanted not in known:
            raise unknown(f"value of '{name}'", given.strip(), known.values())
        return wanted

    def named_like(self, keys: set[str]) -> list[str]:
        return [name for name in dict.fromkeys(self.names) if column_key(name) in keys]

    def unnamed(self, names: Iterable[str]) -> list[str]:
        """A column that the user gave one role is not guessed for another."""
        return [name for name in names if name not in self.named]

    def others(self, used: Sequence[str], test: Callable[[str], object] = bool) -> list[str]:
        """The columns, apart from those `used`, whose name passes the test and whose cells can be read."""
        found = []
        for name in self.names:
            if name and name not in used and test(name):
                with contextlib.suppress(BenchError):
                    self[name]
                    found.append(name)
        return found

    def add(self, name: str, column: Column, instead_of: Sequence[str] = ()) -> str:
        """Add a column that follows from others, under a name that the file does not use."""
        self.unfiltered = self.unfiltered or replace(self)
        while name in self.names + self.unfiltered.names:
            name += "'"
        self.names = ["" if each in instead_of else each for each in self.names] + [name]
        self.columns = [*self.columns, column]
        return name

    def change(self, name: str, column: Column) -> None:
        self.columns = [column if each == name else old for each, old in zip(self.names, self.columns)]

    def keep(self, wanted: Array) -> None:
        """`wanted` has a flag for each row, or the positions of those to keep."""
        if wanted.dtype != bool or not wanted.all():
            self.unfiltered = self.unfiltered or replace(self)
            self.columns = [Part(column, wanted) for column in self.columns]
            self.rows = self.rows[wanted]

    def copy(self) -> "Table":
        return replace(self, notices=list(self.notices), filtered_out=None)

    def part(self, wanted: Array) -> "Table":
        part = self.copy()
        part.keep(wanted)
        return part

    def with_value(self, name: str, value: str) -> "Table":
        """The rows with that code in the column."""
        part = self.part(self[name].has_code({value}))
        part.filtered_out = self.filtered_out and self.filtered_out.with_value(name, value)
        return part

    def tuples(self, names: Sequence[str]) -> list[tuple[str, ...]]:
        """Each row's labels in those columns."""
        return list(zip(*(self[name].labels for name in names)))

    def places(self, name: str, bad: Array) -> str:
        """Such as "row 4 ('x'), row 9 (empty)"."""
        labels = self[name].labels
        found = np.flatnonzero(bad)
        shown = [f"row {self.rows[i]} ({repr(labels[i][:40]) if labels[i] else 'empty'})" for i in found[:5]]
        return ", ".join(shown) + (f" and {len(found) - 5:,} more" if len(found) > 5 else "")

    def refuse(self, name: str, bad: Array, problem: str, cure: str, *hints: Hint) -> None:
        if bad.any():
            raise Refusal(f"Column '{name}' {problem}: {self.places(name, bad)}. {cure}", *hints)

    def note(self, notice: str, *options: str) -> None:
        """`options` are those that bring this about, which the user may want but a hint must not."""
        if self.hinted.intersection(options):
            raise UnsafeHint(notice)
        self.notices.append(notice)
