"""From the lines of a text file or a sheet to a table: where the header is, and which rows are data."""

import itertools
import re
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...support.errors import BenchError, listing, unknown
from ..hints import Hint, Refusal
from ..options import ReadOptions
from ..tables.cells import label
from ..tables.column import Column
from ..tables.table import Table, check_length
from ..tables.vocabulary import COLUMNS, column_key, fold, is_censoring_name, is_missing

Line = Sequence[Any]

HEADER_DEPTH = 60
_MAY_BE_REMARK = re.compile(r"(?i)^(?:total|sum|```.*|)$|\s").search
_NUMBER = re.compile(r"[-+<>]?[.,]?\d[\d.,:/ +*-]*")
_KNOWN = set().union(*COLUMNS.values())


def _filled(cells: Line) -> list[Any]:
    return [cell for cell in cells if cell is not None and (not isinstance(cell, str) or cell.strip())]


def _is_remark(cells: Line) -> bool:
    filled = _filled(cells)
    return not filled or label(filled[0]).startswith("#")


def _is_number(cell: Any) -> bool:
    """Or a date in figures."""
    return bool(_NUMBER.fullmatch(label(cell)))


def _is_data(cells: Line, lines: Sequence[Line]) -> bool:
    """Whether a row has a number in a column where another row has one too. A header seldom does."""
    places = [place for place, cell in enumerate(cells) if _is_number(cell)]
    others = (line for line in lines if line != cells)
    return any(_is_number(line[place]) for line in others for place in places if place < len(line))


def _is_legend(cells: Line, below: Sequence[Line]) -> bool:
    """Whether a row gives units or descriptions: words above numbers, and no value that a patient has."""
    is_above_numbers = False
    for place, text in enumerate(map(label, cells)):
        values = {label(line[place]) for line in below if place < len(line)} - {""}
        if is_missing(text):
            continue
        if _is_number(text) or text in values:
            return False
        if sum(map(str.isalpha, text)) > sum(map(str.isdigit, text)):
            is_above_numbers |= sum(value[0].isdigit() for value in values) > len(values) / 2
    return is_above_numbers or set(map(label, cells)) <= {"", "-"}


def _names_in(cells: Line, options: ReadOptions) -> tuple[int, int]:
    """How many different cells are columns that the user named, and how many are usual names."""
    given = {fold(part) for name in options.column_names for part in (name, *name.split(","))}
    names = {label(cell) for cell in cells if isinstance(cell, str) and len(cell) < 200} - {""}
    usual = [name for name in names if column_key(name) in _KNOWN or is_censoring_name(name)]
    return len(given.intersection(map(fold, names))), len(usual)


def find_header(lines: Sequence[Line], options: ReadOptions) -> tuple[int, int]:
    """The header's position and score: the row that names most columns, or else the first full one.

    What the user names outranks usual names, and those count for nothing in a row of data.
    """
    top = lines[:HEADER_DEPTH]
    counts = [_names_in(cells, options) for cells in top]
    remarks = len(list(itertools.takewhile(_is_remark, top)))
    if 0 < remarks < len(top) and any(map(_filled, top[:remarks])):
        # cBioPortal describes each column in # lines, but a header may start with # too.
        below = _filled(top[remarks])
        score = sum(counts[remarks])
        is_text = len(below) > 1 and not any(label(cell)[:1].isdigit() for cell in below)
        if is_text and (score >= 2 or len(_filled(top[0])) == len(below)):
            return remarks, score
    for place in sorted(range(len(top)), key=counts.__getitem__, reverse=True):
        given, usual = counts[place]
        if given + usual >= 2 and (given >= 2 or not _is_data(top[place], top)):
            return place, given + usual
    widths = [len(_filled(cells)) for cells in top]
    usual = statistics.median_high([width for width in widths if width] or [0])
    full = (index for index, width in enumerate(widths) if width >= max(usual - 1, min(usual, 2), 1))
    return next(full, 0), 0


def choose_sheet(tops: Mapping[str, Sequence[Line]], options: ReadOptions, kind: str = "sheet") -> str:
    """The title asked for, or else the only one whose first lines look like a trial."""
    if (given := options.sheet) is not None:
        named = [title for title in tops if title.strip().casefold() == given.strip().casefold()]
        if not named and given.isdecimal():
            named = list(tops)[int(given) - 1 : int(given)]
        if not named:
            raise unknown(kind, given, tops)
        return given if given in tops else named[0]
    filled = [title for title, lines in tops.items() if any(map(_filled, lines))]
    candidates = [title for title in filled if find_header(tops[title], options)[1]] or filled
    if len(candidates) > 1:
        hints = [Hint("To choose one", sheet=title) for title in candidates]
        raise Refusal(f"Several {kind}s may hold the trial: {listing(candidates, 20)}.", *hints)
    if not candidates:
        raise BenchError("The workbook is empty.")
    return candidates[0]


def from_lines(
    numbers: Sequence[int], lines: Sequence[Line], options: ReadOptions, separator: str = ""
) -> Table:
    """Find the header among title rows, and leave out empty rows, repeated headers and remarks.

    `numbers` are those of the lines as the user sees them.
    """
    if not any(map(_filled, lines[: 100 * HEADER_DEPTH])):
        raise BenchError("The file is empty.")
    position, _ = find_header(lines, options)
    names = [label(cell) for cell in lines[position]]
    if all(map(_is_number, _filled(names))):
        raise BenchError("The first row holds numbers, not names. Add a header row such as: time,event,arm")
    notices = _skip_titles(numbers, lines, position)
    rows = np.array(numbers[position + 1 :], dtype=np.int64)
    lines = lines[position:]
    is_patient, skipped = _patient_rows(lines[0], lines[1:])
    if skipped:
        notices.append(f"Row {listing(rows[skipped])} was skipped as a remark, a total or a repeated header.")
    rows = rows[is_patient]
    body = list(itertools.compress(lines[1:], is_patient))
    while len(body) > 1 and _is_legend(body[0], body[1:HEADER_DEPTH]):
        notices.append(f"Row {rows[0]} was skipped, as it seems to hold descriptions or units.")
        rows = rows[1:]
        body = body[1:]
    if not body:
        raise BenchError("There are no rows under the header.")
    check_length(len(body))
    if _has_row_names(body, len(names), separator):
        names = ["", *names]
    width = len(names)
    for place in np.flatnonzero(np.fromiter(map(len, body), int) != width):
        line = body[place]
        if _filled(line[width:]):
            raise BenchError(
                f"Row {rows[place]} has {len(line)} values but the header has {width}. "
                "Put quotes around any value that holds the separator, as a decimal comma may."
            )
        body[place] = [*line, *[""] * width][:width]
    cells = list(itertools.chain.from_iterable(body))
    return Table(names, [Column(cells[i::width]) for i in range(width)], rows, notices, separator)


def _skip_titles(numbers: Sequence[int], lines: Sequence[Line], header: int) -> list[str]:
    above = list(map(_filled, lines[:header]))
    width = len(_filled(lines[header]))
    for number, cells in zip(numbers, above):
        if len(cells) >= width and not _is_remark(cells) and any(label(cell).isdigit() for cell in cells):
            raise BenchError(f"Row {number} looks like data, but lies above the header. Move the header up.")
    return [f"The header is in row {numbers[header]}; the text above it was skipped."] if any(above) else []


def _patient_rows(header: Line, lines: Sequence[Line]) -> tuple[list[bool], list[int]]:
    """A flag for each line, and the places of those that are neither patients nor empty."""
    firsts = [cells[0] if cells else "" for cells in lines]
    remarks = {cell for cell in set(firsts) if isinstance(cell, str) and _MAY_BE_REMARK(cell)}
    suspects = {None, header[0], *remarks}
    is_patient = [True] * len(lines)
    skipped = []
    after_gap = False
    last = -1
    for place in itertools.compress(range(len(lines)), map(suspects.__contains__, firsts)):
        filled = _filled(lines[place])
        after_gap = after_gap and place == last + 1
        last = place
        first = firsts[place].strip() if isinstance(firsts[place], str) else ""
        is_footnote = after_gap and len(filled) == 1 and " " in first
        is_total = first.casefold() in ("total", "sum") and len(filled) < len(_filled(header))
        if is_footnote or is_total or first.startswith(("# ", "```")) or lines[place] == header:
            is_patient[place] = False
            skipped.append(place)
        else:
            is_patient[place] = bool(filled)
            after_gap = not filled
    return is_patient, skipped


def _has_row_names(body: Sequence[Line], width: int, separator: str) -> bool:
    """R's write.table gives the row names no header, so every row is one longer than it."""
    if any(len(cells) != width + 1 for cells in body) or not any(_filled(cells[-1:]) for cells in body):
        return False
    first = [label(cells[0]) for cells in body]
    if separator == "," and all(name.isdigit() for name in first):
        # Unquoted decimal commas look the same, so only the row numbers themselves are believed.
        return all(name == str(number) for number, name in enumerate(first, 1))
    return len(set(first)) == len(first)
