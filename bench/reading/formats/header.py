"""From the lines of a text file or a sheet to a table: where the header is, and which rows are data."""

import itertools
import re
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...support.errors import BenchError, listing, unknown
from ..options import ReadOptions
from ..tables.cells import label
from ..tables.column import Column
from ..tables.table import MAX_ROWS, Table, too_large
from ..tables.vocabulary import COLUMNS, column_key, fold, is_censoring_name

Line = Sequence[Any]

HEADER_DEPTH = 60
_MAY_BE_REMARK = re.compile(r"(?i)^(?:total|sum|```.*|)$|\s").search
_KNOWN = set().union(*COLUMNS.values())


class WhichSheet(BenchError):
    def __init__(self, kind: str, titles: list[str]) -> None:
        super().__init__(
            f"Several {kind}s may hold the trial: {listing(titles, 20)}. Choose one with --sheet."
        )
        self.titles = titles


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
    remarks = len(list(itertools.takewhile(_is_remark, top)))
    if 0 < remarks < len(top) and any(_filled(cells) for cells in top[:remarks]):
        # cBioPortal describes each column in # lines, but a header may start with # too.
        below = _filled(cells := top[remarks])
        score = header_score(cells, options)
        is_text = len(below) > 1 and not any(label(cell)[:1].isdigit() for cell in below)
        if is_text and (score >= 2 or len(_filled(top[0])) == len(below)):
            return remarks, score
    widths = [len(_filled(cells)) for cells in top]
    scores = [header_score(cells, options) for cells in top]
    best = max(scores, default=0)
    if best >= 2:
        return scores.index(best), best
    usual = statistics.median_high([width for width in widths if width] or [0])
    return next(
        (index for index, width in enumerate(widths) if width >= max(usual - 1, min(usual, 2), 1)), 0
    ), 0


def choose_sheet(tops: Mapping[str, Sequence[Line]], options: ReadOptions, kind: str = "sheet") -> str:
    """The title asked for, or else the only one whose first lines look like a trial."""
    if (given := options.sheet) is not None:
        named = [title for title in tops if title.strip().casefold() == given.strip().casefold()]
        if not named and given.isdecimal():
            named = list(tops)[int(given) - 1 : int(given)]
        if not named:
            raise unknown(kind, given, tops)
        return given if given in tops else named[0]
    filled = [title for title, lines in tops.items() if any(_filled(cells) for cells in lines)]
    candidates = [title for title in filled if find_header(tops[title], options)[1]] or filled
    if len(candidates) > 1:
        raise WhichSheet(kind, candidates)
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
    if all(name.replace(".", "").replace(",", "").isdigit() for name in _filled(names)):
        raise BenchError(
            "The first row holds numbers, not column names. Add a header row such as: time,event,arm"
        )
    notices = _skip_titles(
        dict(zip(numbers, map(_filled, lines[:position]))), numbers[position], len(_filled(names))
    )
    rows, lines = np.array(numbers[position + 1 :], dtype=np.int64), lines[position:]
    is_patient, skipped = _patient_rows(lines[0], lines[1:])
    if skipped:
        notices.append(
            f"Row {listing(rows[skipped])} was skipped, being a remark, a total or a repeated header."
        )
    rows, body = rows[is_patient], list(itertools.compress(lines[1:], is_patient))
    if not body:
        raise BenchError(f"There are no rows under the header ({listing(filter(None, names))}).")
    if len(body) > MAX_ROWS:
        raise too_large(f"The table has {len(body):,} rows")
    if _has_row_names(body, len(names), separator):
        names = ["", *names]
    for place in np.flatnonzero(np.fromiter(map(len, body), int, len(body)) != len(names)).tolist():
        if _filled(body[place][len(names) :]):
            raise BenchError(
                f"Row {rows[place]} has {len(body[place])} values but the header has {len(names)}. A value "
                "may hold the separator, as a decimal comma does: put it in quotes, or save the file with "
                "semicolons."
            )
        body[place] = [*body[place], *[""] * len(names)][: len(names)]
    cells = list(itertools.chain.from_iterable(body))
    return Table(names, [Column(cells[i :: len(names)]) for i in range(len(names))], rows, notices, separator)


def _skip_titles(above: dict[int, list[Any]], header: int, width: int) -> list[str]:
    if stray := [
        number
        for number, cells in above.items()
        if len(cells) >= width and not _is_remark(cells) and any(label(cell).isdigit() for cell in cells)
    ]:
        raise BenchError(
            f"Row {listing(stray)} looks like data but lies above the header in row {header}. Move the "
            "header up, or name its columns with --time, --event and --arm."
        )
    return [f"The header is in row {header}; the text above it was skipped."] if any(above.values()) else []


def _patient_rows(header: Line, lines: Sequence[Line]) -> tuple[list[bool], list[int]]:
    """A flag for each line, and the places of those that are neither patients nor empty."""
    firsts = [cells[0] if cells else "" for cells in lines]
    suspects = {
        None,
        header[0],
        *(cell for cell in set(firsts) if isinstance(cell, str) and _MAY_BE_REMARK(cell)),
    }
    is_patient, skipped, after_gap, last = [True] * len(lines), [], False, -1
    for place in itertools.compress(range(len(lines)), map(suspects.__contains__, firsts)):
        filled, after_gap, last = _filled(lines[place]), after_gap and place == last + 1, place
        first = firsts[place].strip() if isinstance(firsts[place], str) else ""
        is_footnote = after_gap and len(filled) == 1 and " " in first
        is_total = first.casefold() in ("total", "sum") and len(filled) < len(_filled(header))
        if is_footnote or is_total or first.startswith(("# ", "```")) or lines[place] == header:
            is_patient[place] = False
            skipped.append(place)
        else:
            is_patient[place], after_gap = bool(filled), not filled
    return is_patient, skipped


def _has_row_names(body: Sequence[Line], width: int, separator: str) -> bool:
    """R's write.table gives the row names no header, so every row is one longer than it."""
    if any(len(cells) != width + 1 for cells in body) or not any(_filled(cells[-1:]) for cells in body):
        return False
    first = [label(cells[0]) for cells in body]
    if separator == "," and all(name.isdigit() for name in first):
        # Unquoted decimal commas look the same, so only the row numbers themselves are believed.
        return first == [str(number + 1) for number in range(len(first))]
    return len(set(first)) == len(first)
