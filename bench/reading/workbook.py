"""Excel workbooks."""

import io
import warnings
import zipfile
from typing import Any

import openpyxl

from ..errors import BenchError
from .header import HEADER_DEPTH, Line, choose_sheet, from_lines
from .options import ReadOptions
from .table import MAX_BYTES, MAX_ROWS, Table, too_large

_UNCALCULATED = "formula never calculated"


def read_workbook(content: bytes, options: ReadOptions) -> Table:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if (size := sum(entry.file_size for entry in archive.infolist())) > MAX_BYTES:
            raise too_large(f"The workbook unpacks to {size // 2**20:,} MB")
        parts = [archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/")]
    if not parts:
        raise BenchError("This archive is not an xlsx workbook. Unpack it, or save the table as xlsx or CSV.")
    if (count := max(part.count(b"</c></row>") for part in parts)) > MAX_ROWS + HEADER_DEPTH:
        raise too_large(f"A sheet has {count:,} rows")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        book = openpyxl.load_workbook(io.BytesIO(content), data_only=True, keep_links=False)
        sheet = _choose_sheet(book, options)
        if any(b"<f>" in part or b"<f " in part for part in parts):
            _mark_uncalculated(
                sheet, openpyxl.load_workbook(io.BytesIO(content), keep_links=False)[sheet.title]
            )
    lines = _lines(sheet)
    for merged in sheet.merged_cells.ranges:
        if merged.min_col == merged.max_col:  # a label merged down over its patients
            for _, cells in lines[merged.min_row : merged.max_row]:
                cells[merged.min_col - 1] = sheet.cell(merged.min_row, merged.min_col).value  # type: ignore[index]
    table = from_lines(lines, options)
    if len(book.worksheets) > 1:
        table.notices.insert(0, f"Sheet '{sheet.title}' was read.")
    if hidden := len(
        {number for number, row in sheet.row_dimensions.items() if row.hidden} & set(table.rows.tolist())
    ):
        table.notices.append(
            f"{hidden} rows are hidden or filtered out in the sheet, and were read all the same. "
            "--where selects rows."
        )
    return table


def _lines(sheet: Any, depth: int | None = None) -> list[Line]:
    # Formatting alone can stretch a sheet to its last row; only cells with a value count.
    used = [position for position, cell in sheet._cells.items() if cell.value is not None]
    height, width = (max((position[axis] for position in used), default=0) for axis in (0, 1))
    if height * width > 10**8:
        raise too_large(f"Sheet '{sheet.title}' spans {height:,} rows and {width:,} columns")
    height = min(height, depth or height)
    rows = (
        sheet.iter_rows(min_row=1, max_row=height, min_col=1, max_col=width, values_only=True) if used else []
    )
    return [(number, list(cells)) for number, cells in enumerate(rows, 1)]


def _choose_sheet(book: Any, options: ReadOptions) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    return sheets[
        choose_sheet({title: _lines(sheet, HEADER_DEPTH) for title, sheet in sheets.items()}, options)
    ]


def _mark_uncalculated(values: Any, formulas: Any) -> None:
    """A formula that was saved without its value must not pass for an empty cell."""
    for (row, column), cell in formulas._cells.items():
        saved = values.cell(row, column)
        if cell.data_type == "f" and saved.value is None and saved.data_type == "n":
            saved.value = _UNCALCULATED
