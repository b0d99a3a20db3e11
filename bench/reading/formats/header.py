"""From the lines of a text file or a sheet to a table: where the header is, and which rows are data."""

import itertools
import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import BenchError, listing, unknown
from ..options import ReadOptions
from ..tables.cells import label
from ..tables.column import Column
from ..tables.table import MAX_ROWS, Table, too_large
from ..tables.vocabulary import COLUMNS, column_key, fold, is_censoring_name

Line = tuple[int, Sequence[Any]]
"""A row's number as the user sees it, and its cells."""

HEADER_DEPTH = 60
_KNOWN = set().union(*COLUMNS.values())


def _filled(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in cells if cell is not None and (not isinstance(cell, str) or cell.strip())]


def _is_remark(cells: Sequence[Any]) -> bool:
    filled = _filled(cells)
    return not filled or label(filled[0]).startswith("#")


def header_score(cells: Sequence[Any], options: ReadOptions) -> int:
    """How many different cells are column names that are recognised or that the user gave."""
    given = {fold(part) for name in options.column_names for part in (name, *name.split(","))}
    names = {label(cell) for cell in cells if isinstance(cell, str) and len(cell) < 200}
    return sum(
        fold(name) in given or column_key(name) in _KNOWN or is_censoring_name(name) for name in names if name
    )


def find_header(lines: Sequence[Line], options: ReadOptions) -> tuple[int, int]:
    """The header's position and score: the row that names most columns, or else the first full one."""
    top = lines[:HEADER_DEPTH]
    remarks = len(list(itertools.takewhile(lambda line: _is_remark(line[1]), top)))
    if 0 < remarks < len(top) and any(_filled(cells) for _, cells in top[:remarks]):
        # cBioPortal describes each column in # lines, but a header may start with # too.
        below = _filled(cells := top[remarks][1])
        score = header_score(cells, options)
        is_text = len(below) > 1 and not any(label(cell)[:1].isdigit() for cell in below)
        if is_text and (score >= 2 or len(_filled(top[0][1])) == len(below)):
            return remarks, score
    widths = [len(_filled(cells)) for _, cells in top]
    scores = [header_score(cells, options) for _, cells in top]
    best = max(scores, default=0)
    if best >= 2:
        return scores.index(best), best
    usual = statistics.median_high([width for width in widths if width] or [0])
    return next(
        (index for index, width in enumerate(widths) if width >= max(usual - 1, min(usual, 2), 1)), 0
    ), 0


def choose_sheet(tops: dict[str, list[Line]], options: ReadOptions, kind: str = "sheet") -> str:
    """The title asked for, or else the only one whose first lines look like a trial."""
    if (given := options.sheet) is not None:
        named = [title for title in tops if title.strip().casefold() == given.strip().casefold()]
        if not named and given.isdecimal():
            named = list(tops)[int(given) - 1 : int(given)]
        if not named:
            raise unknown(kind, given, tops)
        return given if given in tops else named[0]
    filled = [title for title, lines in tops.items() if any(_filled(cells) for _, cells in lines)]
    candidates = [title for title in filled if find_header(tops[title], options)[1]] or filled
    if len(candidates) > 1:
        raise BenchError(
            f"Several {kind}s may hold the trial: {listing(candidates, 20)}. Choose one with --sheet."
        )
    if not candidates:
        raise BenchError("The workbook is empty.")
    return candidates[0]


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
        if len(cells) >= width and not _is_remark(cells) and any(label(cell).isdigit() for cell in cells)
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
    columns = [Column([cells[i] if i < len(cells) else None for _, cells in body]) for i in range(len(names))]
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
