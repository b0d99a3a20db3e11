"""Excel's xlsx workbooks."""

import re
import warnings
from collections import defaultdict
from typing import Any

import openpyxl

from ..options import ReadOptions
from ..tables.cells import UNCALCULATED
from ..tables.table import MAX_ROWS, too_large
from .header import HEADER_DEPTH, choose_sheet
from .sheet import Sheet, check_extent, zipped

# R's openxlsx refers to drawings that it does not write. They hold no data, so none is looked for.
_DRAWING = rb'<Relationship\s[^>]*Type="[^"]*/(?:drawing|vmlDrawing)"[^>]*/>'


def read_xlsx(parts: dict[str, bytes], options: ReadOptions) -> Sheet:
    sheets = {name: part for name, part in parts.items() if name.startswith("xl/worksheets/")}
    if (count := max(part.count(b"</c></row>") for part in sheets.values())) > MAX_ROWS + HEADER_DEPTH:
        raise too_large(f"A sheet has {count:,} rows")
    links = {name: re.sub(_DRAWING, b"", part) for name, part in sheets.items() if name.endswith(".rels")}
    file = zipped(parts | links)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        book = openpyxl.load_workbook(file, data_only=True, keep_links=False)
        tops = {each.title: list(enumerate(_rows(each, HEADER_DEPTH), 1)) for each in book.worksheets}
        sheet = book[choose_sheet(dict(tops), options)]
        if any(re.search(rb"<(\w+:)?f[ >]", part) for part in sheets.values()):
            stale = re.search(rb"""fullCalcOnLoad=["'](1|true)""", parts.get("xl/workbook.xml", b""))
            _mark_uncalculated(
                sheet, openpyxl.load_workbook(file, keep_links=False)[sheet.title], bool(stale)
            )
    return Sheet(
        *(sheet.title, len(book.worksheets), _rows(sheet)),
        merged_down=[
            (each.min_col - 1, each.min_row - 1, each.max_row)
            for each in sheet.merged_cells.ranges
            if each.min_col == each.max_col
        ],
        hidden={number for number, row in sheet.row_dimensions.items() if row.hidden},
    )


def _rows(sheet: Any, depth: int | None = None) -> list[list[Any]]:
    # Formatting alone can stretch a sheet to its last row; only cells with a value count.
    used = [position for position, cell in sheet._cells.items() if cell.value is not None]
    height, width = (max((position[axis] for position in used), default=0) for axis in (0, 1))
    check_extent(sheet.title, height, width)
    height = min(height, depth or height)
    rows = (
        sheet.iter_rows(min_row=1, max_row=height, min_col=1, max_col=width, values_only=True) if used else []
    )
    return list(map(list, rows))


def _mark_uncalculated(values: Any, formulas: Any, calculates_on_load: bool) -> None:
    """A formula saved without its value must pass neither for an empty cell nor for 0.

    A program that cannot calculate writes 0 and asks Excel to calculate on loading. The zeros of such a
    workbook are believed only in a column of flags whose other formulas have the value 1.
    """
    columns = defaultdict(list)
    for (row, column), cell in formulas._cells.items():
        if cell.data_type == "f":
            columns[column].append(values.cell(row, column))
    for cells in columns.values():
        placeholders = calculates_on_load and {cell.value for cell in cells} != {0, 1}
        for cell in cells:
            if (cell.value is None and cell.data_type == "n") or (placeholders and cell.value in (0, "0")):
                cell.value = UNCALCULATED
