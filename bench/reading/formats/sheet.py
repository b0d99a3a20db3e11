"""One sheet of a workbook, whatever its format."""

import io
import zipfile
from dataclasses import dataclass, field
from typing import Any

from ..options import ReadOptions
from ..tables.table import Table, too_large
from .header import HEADER_DEPTH, choose_sheet, from_lines

Archive = dict[str, bytes]


@dataclass
class Sheet:
    """`merged_down` has (column, first row, row after the last), from 0; `hidden` has row numbers, from 1."""

    title: str
    titles: list[str]
    rows: list[list[Any]]
    merged_down: list[tuple[int, int, int]]
    hidden: set[int] = field(default_factory=set)

    def table(self, options: ReadOptions) -> Table:
        for column, first, end in self.merged_down:  # a label merged down over its patients
            for cells in self.rows[first + 1 : end]:
                if column < len(cells):
                    cells[column] = self.rows[first][column]
        table = from_lines(range(1, len(self.rows) + 1), self.rows, options)
        if len(self.titles) > 1:
            table.sheets = self.titles
            table.note(f"Sheet '{self.title}' was read.")
        if hidden := len(self.hidden & set(table.rows.tolist())):
            table.note(f"{hidden} rows are hidden or filtered out, but were read. --where selects rows.")
        return table


def check_extent(title: str, height: int, width: int) -> None:
    if height * width > 10**8:
        raise too_large(f"Sheet '{title}' spans {height:,} rows and {width:,} columns")


def read_zipped(parts: Archive, options: ReadOptions) -> Sheet:
    """The sheet that holds the trial, from the parts of an xlsx or ods file."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    file.seek(0)
    book = CalamineWorkbook.from_filelike(file)
    titles = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    sheets = {title: book.get_sheet_by_name(title) for title in titles}

    def rows(title: str, depth: int | None = None) -> list[Any]:
        sheet = sheets[title]
        check_extent(title, sheet.total_height, sheet.total_width)
        return sheet.to_python(skip_empty_area=False, nrows=depth)

    title = choose_sheet({title: rows(title, HEADER_DEPTH) for title in titles}, options)
    merged = sheets[title].merged_cell_ranges or ()
    down = [(left, top, bottom + 1) for (top, left), (bottom, right) in merged if left == right]
    return Sheet(title, titles, rows(title), down)
