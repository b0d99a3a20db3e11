"""Workbooks: which kind it is, and the reader of xls."""

import contextlib
import io
import zipfile
from typing import Any

from ...support.errors import BenchError
from ..options import ReadOptions
from ..tables.table import MAX_BYTES, Table, too_large
from .ods import read_ods
from .sheet import Sheet, chosen_title
from .xlsx import read_xlsx


def read_workbook(content: bytes, options: ReadOptions) -> Table:
    if not content.startswith(b"PK"):
        return _read_xls(content, options).table(options)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if (size := sum(entry.file_size for entry in archive.infolist())) > MAX_BYTES:
            raise too_large(f"The workbook unpacks to {size // 2**20:,} MB")
        parts = {name: archive.read(name) for name in archive.namelist()}
    if any(name.startswith("xl/worksheets/") for name in parts):
        return read_xlsx(parts, options).table(options)
    if b"opendocument.spreadsheet" in parts.get("mimetype", b""):
        return read_ods(parts, options).table(options)
    raise BenchError("This archive is not an xlsx or ods workbook. Unpack it, or save the table as CSV.")


def _read_xls(content: bytes, options: ReadOptions) -> Sheet:
    # Not calamine, which gives a formula's error as an empty cell: as a right end, that is censoring.
    import xlrd  # type: ignore[import-untyped]

    try:
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            logfile=io.StringIO(),
            encoding_override=options.encoding,
        )
    except xlrd.XLRDError:
        raise BenchError(
            "This is a password-protected or damaged workbook, or another kind of Office file. "
            "Save it as plain xlsx or CSV."
        ) from None

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            with contextlib.suppress(OverflowError):
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(title: str, depth: int = 2**16) -> list[Any]:
        return [list(map(value, book[title].row(i))) for i in range(min(book[title].nrows, depth))]

    sheet = book[chosen_title(book.sheet_names(), rows, options)]
    return Sheet(
        *(sheet.name, book.sheet_names(), rows(sheet.name)),
        merged_down=[(left, top, end) for top, end, left, right in sheet.merged_cells if right == left + 1],
        hidden={number + 1 for number, row in sheet.rowinfo_map.items() if row.hidden},
    )
