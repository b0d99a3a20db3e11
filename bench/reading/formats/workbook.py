"""Workbooks: which kind it is, and the reader of xls."""

import contextlib
import io
import zipfile
from typing import Any

from ...support.errors import BenchError
from ..options import ReadOptions
from ..tables.table import Table, check_bytes
from . import ods, xlsx
from .header import HEADER_DEPTH, choose_sheet
from .sheet import Sheet, read_zipped


def read_workbook(content: bytes, options: ReadOptions) -> Table:
    if not content.startswith(b"PK"):
        return _read_xls(content, options).table(options)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(sum(entry.file_size for entry in archive.infolist()))
        parts = {name: archive.read(name) for name in archive.namelist()}
    if "xl/workbook.xml" not in parts and b"opendocument.spreadsheet" not in parts.get("mimetype", b""):
        raise BenchError("This archive is not an xlsx or ods workbook. Unpack it, or save the table as CSV.")
    kind = xlsx if "xl/workbook.xml" in parts else ods
    sheet = read_zipped(parts | kind.repaired(parts), options)
    kind.note_layout(sheet, parts)
    return sheet.table(options)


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
            "The file has a password, is damaged, or is no workbook. Save it as xlsx or CSV."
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

    titles = book.sheet_names()
    sheet = book[choose_sheet({title: rows(title, HEADER_DEPTH) for title in titles}, options)]
    return Sheet(
        sheet.name,
        titles,
        rows(sheet.name),
        merged_down=[(left, top, end) for top, end, left, right in sheet.merged_cells if right == left + 1],
        hidden={number + 1 for number, row in sheet.rowinfo_map.items() if row.hidden},
    )
