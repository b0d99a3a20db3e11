"""A file's cells under their headers, before any meaning is given to them."""

import datetime
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import BenchError, listing, unknown
from ..trial import MAX_PATIENTS
from .options import ReadOptions
from .vocabulary import COLUMNS, MISSING, clean, column_key, fold, is_censoring_name

Line = tuple[int, Sequence[Any]]
"""A row's number as the user sees it, and its cells."""

MAX_ROWS = MAX_PATIENTS
MAX_BYTES = 300 * 2**20
HEADER_DEPTH = 60
_KNOWN = set().union(*COLUMNS.values())


def too_large(what: str) -> BenchError:
    return BenchError(
        f"{what}; the limit is {MAX_ROWS:,} rows and {MAX_BYTES // 2**20} MB. "
        "Keep one row per patient, and only the columns needed."
    )


def label(cell: Any) -> str:
    """A cell as text, the same whether a number was stored as 1, 1.0 or '1'."""
    if isinstance(cell, str):
        return clean(cell)
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, bytes):
        return clean(cell.decode(errors="replace"))
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


@dataclass
class Table:
    names: list[str]
    columns: list[Array]
    rows: Array
    notices: list[str] = field(default_factory=list)
    separator: str = ""

    def cells(self, name: str) -> Array:
        if self.names.count(name) > 1:
            raise BenchError(f"Two columns are called '{name}'. Rename or remove one.")
        return self.columns[self.names.index(name)]

    def labels(self, name: str) -> Array:
        cells, texts = self.cells(name), dict[Any, str]()
        try:
            return np.array(
                [texts.get(cell) or texts.setdefault(cell, label(cell)) for cell in cells], dtype=object
            )
        except TypeError:
            raise BenchError(f"Column '{name}' holds lists or tables; it must hold single values.") from None

    def missing(self, name: str) -> Array:
        return np.array([text.casefold() in MISSING for text in self.labels(name)], dtype=bool)

    def find(self, name: str) -> str:
        """The column that the user means: exact, or else regardless of case and punctuation."""
        for key in (str, str.casefold, fold, column_key):
            matches = [each for each in dict.fromkeys(self.names) if each and key(each) == key(name)]
            if len(matches) == 1 and key(name):
                return matches[0]
        raise unknown("column", name, filter(None, self.names))

    def named_like(self, keys: set[str]) -> list[str]:
        return [name for name in dict.fromkeys(self.names) if column_key(name) in keys]

    def keep(self, wanted: Array) -> None:
        self.columns, self.rows = [column[wanted] for column in self.columns], self.rows[wanted]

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


def objects(cells: Sequence[Any]) -> Array:
    return np.fromiter(cells, dtype=object, count=len(cells))


def _filled(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in cells if cell is not None and (not isinstance(cell, str) or cell.strip())]


def header_score(cells: Sequence[Any], options: ReadOptions) -> int:
    """How many different cells are column names that are recognised or that the user gave."""
    given = set(map(fold, options.column_names))
    names = {label(cell) for cell in cells if isinstance(cell, str) and len(cell) < 200}
    return sum(
        fold(name) in given or column_key(name) in _KNOWN or is_censoring_name(name) for name in names if name
    )


def find_header(lines: Sequence[Line], options: ReadOptions) -> tuple[int, int]:
    """The header's position and score: the row that names most columns, or else the first full one."""
    top = lines[:HEADER_DEPTH]
    widths = [len(_filled(cells)) for _, cells in top]
    scores = [header_score(cells, options) for _, cells in top]
    best = max(scores, default=0)
    if best >= 2:
        return scores.index(best), best
    usual = statistics.median_high([width for width in widths if width] or [0])
    return next(
        (index for index, width in enumerate(widths) if width >= max(usual - 1, min(usual, 2), 1)), 0
    ), 0


def from_lines(lines: Sequence[Line], options: ReadOptions, separator: str = "") -> Table:
    """Find the header among title rows, and leave out empty rows, repeated headers and remarks."""
    if not any(_filled(cells) for _, cells in lines[: 100 * HEADER_DEPTH]):
        raise BenchError("The file is empty.")
    position, _ = find_header(lines, options)
    names, notices = [label(cell) for cell in lines[position][1]], []
    width = len(_filled(names))
    if all(name.replace(".", "").replace(",", "").isdigit() for name in _filled(names)):
        raise BenchError(
            "The first row holds numbers, not column names. Add a header row such as: time,event,arm"
        )
    above = [(number, _filled(cells)) for number, cells in lines[:position] if _filled(cells)]
    if stray := [
        number
        for number, cells in above
        if len(cells) >= width and any(label(cell).isdigit() for cell in cells)
    ]:
        raise BenchError(
            f"Row {listing(stray)} looks like data but lies above the header in row {lines[position][0]}. "
            "Move the header up."
        )
    if above:
        notices.append(f"The header is in row {lines[position][0]}; the text above it was skipped.")
    body = _patient_rows(lines[position + 1 :], list(lines[position][1]), notices)
    if not body:
        raise BenchError(f"There are no rows under the header ({listing(filter(None, names))}).")
    if len(body) > MAX_ROWS:
        raise too_large(f"The table has {len(body):,} rows")
    if _has_row_names(body, len(names), separator):
        names = ["", *names]
    for number, cells in body:
        if len(cells) > len(names) and _filled(cells[len(names) :]):
            raise BenchError(
                f"Row {number} has {len(cells)} values but the header has {len(names)}. A value may hold the "
                "separator, as a decimal comma does: put it in quotes, or save the file with semicolons."
            )
    columns = [
        objects([cells[i] if i < len(cells) else None for _, cells in body]) for i in range(len(names))
    ]
    return Table(names, columns, np.array([number for number, _ in body]), notices, separator)


def _patient_rows(lines: Sequence[Line], header: list[Any], notices: list[str]) -> list[Line]:
    body, skipped, after_gap = list[Line](), [], False
    for number, cells in lines:
        filled = _filled(cells)
        first = cells[0].strip() if filled and isinstance(cells[0], str) else ""
        is_footnote = after_gap and len(filled) == 1 and " " in first
        is_total = first.casefold() in ("total", "sum") and len(filled) < len(_filled(header))
        if is_footnote or is_total or first.startswith(("# ", "```")) or list(cells) == header:
            skipped.append(number)
        elif filled:
            body.append((number, cells))
            after_gap = False
        else:
            after_gap = True
    if skipped:
        notices.append(f"Row {listing(skipped)} was skipped, being a remark, a total or a repeated header.")
    return body


def _has_row_names(body: Sequence[Line], width: int, separator: str) -> bool:
    """R's write.table gives the row names no header, so every row is one longer than it."""
    if any(len(cells) != width + 1 for _, cells in body) or not any(_filled(cells[-1:]) for _, cells in body):
        return False
    first = [label(cells[0]) for _, cells in body]
    if separator == "," and all(name.isdigit() for name in first):
        # Unquoted decimal commas look the same, so only the row numbers themselves are believed.
        return first == [str(number + 1) for number in range(len(first))]
    return len(set(first)) == len(first)
