"""Workbooks: what xlsx, xls and ods share, and the readers of the last two."""

import contextlib
import io
import re
import zipfile
from collections.abc import Callable
from typing import Any

from ...errors import BenchError
from ..options import ReadOptions
from ..tables.cells import UNCALCULATED
from ..tables.table import MAX_BYTES, Table, too_large
from .header import HEADER_DEPTH, choose_sheet
from .sheet import Sheet, check_extent, zipped


def read_workbook(content: bytes, options: ReadOptions) -> Table:
    if not content.startswith(b"PK"):
        return _read_xls(content, options).table(options)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if (size := sum(entry.file_size for entry in archive.infolist())) > MAX_BYTES:
            raise too_large(f"The workbook unpacks to {size // 2**20:,} MB")
        parts = {name: archive.read(name) for name in archive.namelist()}
    if any(name.startswith("xl/worksheets/") for name in parts):
        from .xlsx import read_xlsx

        return read_xlsx(parts, options).table(options)
    if b"opendocument.spreadsheet" in parts.get("mimetype", b""):
        return _read_ods(parts, options).table(options)
    raise BenchError("This archive is not an xlsx or ods workbook. Unpack it, or save the table as CSV.")


def _chosen(titles: list[str], rows: Callable[[str, int], list[Any]], options: ReadOptions) -> str:
    return choose_sheet({title: list(enumerate(rows(title, HEADER_DEPTH), 1)) for title in titles}, options)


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

    sheet = book[_chosen(book.sheet_names(), rows, options)]
    return Sheet(
        *(sheet.name, book.nsheets, rows(sheet.name)),
        merged_down=[(left, top, end) for top, end, left, right in sheet.merged_cells if right == left + 1],
        hidden={number + 1 for number, row in sheet.rowinfo_map.items() if row.hidden},
    )


def _read_ods(parts: dict[str, bytes], options: ReadOptions) -> Sheet:
    from python_calamine import CalamineWorkbook

    cells = re.sub(rb"<table:table-cell\s[^>]*table:formula=[^>]*>", _spell_out_fault, parts["content.xml"])
    book = CalamineWorkbook.from_filelike(zipped(parts | {"content.xml": cells}))

    def rows(title: str, depth: int | None = None) -> list[Any]:
        sheet = book.get_sheet_by_name(title)
        check_extent(title, sheet.total_height, sheet.total_width)
        return sheet.to_python(skip_empty_area=False, nrows=depth)

    title = _chosen(book.sheet_names, rows, options)
    sheet = Sheet(title, len(book.sheet_names), rows(title))
    if re.search(rb'<table:table-row\s[^>]*table:visibility="(collapse|filter)"', cells):
        sheet.notices.append("The workbook has hidden or filtered rows, which are read all the same.")
    return sheet


def _spell_out_fault(match: re.Match[bytes]) -> bytes:
    """A formula's cell that has no value, as text: calamine would give it as empty or as 0."""
    tag = match[0]
    failed = b'calcext:value-type="error"' in tag
    # A result of "" is saved with no type, but with an empty paragraph.
    if not failed and (b"office:value-type=" in tag or not tag.endswith(b"/>")):
        return tag
    text = b"#N/A" if b"NA()" in tag else b"#ERROR!" if failed else UNCALCULATED.encode()
    repeats = b"".join(re.findall(rb'\stable:number-columns-repeated="\d+"', tag))
    end = b"/>" if tag.endswith(b"/>") else b">"
    return b'<table:table-cell%s office:value-type="string" office:string-value="%s"%s' % (repeats, text, end)
