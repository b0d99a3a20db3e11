"""One sheet of a workbook, whatever its format."""

import io
import zipfile
from dataclasses import dataclass, field
from typing import Any

from ..options import ReadOptions
from ..tables.table import Table, too_large
from .header import from_lines


@dataclass
class Sheet:
    """`merged_down` has (column, first row, row after the last), from 0; `hidden` has row numbers, from 1."""

    title: str
    sheets_in_book: int
    rows: list[list[Any]]
    merged_down: list[tuple[int, int, int]] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    notices: list[str] = field(default_factory=list)

    def table(self, options: ReadOptions) -> Table:
        for column, first, end in self.merged_down:  # a label merged down over its patients
            for cells in self.rows[first + 1 : end]:
                if column < len(cells):
                    cells[column] = self.rows[first][column]
        table = from_lines(list(enumerate(self.rows, 1)), options)
        if self.sheets_in_book > 1:
            table.notices.insert(0, f"Sheet '{self.title}' was read.")
        if hidden := len(self.hidden & set(table.rows.tolist())):
            table.notices.append(
                f"{hidden} rows are hidden or filtered out in the sheet, and were read all the same. "
                "--where selects rows."
            )
        table.notices += self.notices
        return table


def check_extent(title: str, height: int, width: int) -> None:
    if height * width > 10**8:
        raise too_large(f"Sheet '{title}' spans {height:,} rows and {width:,} columns")


def zipped(parts: dict[str, bytes]) -> io.BytesIO:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    file.seek(0)
    return file
