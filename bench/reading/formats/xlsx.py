"""Excel's xlsx workbooks."""

import re
from collections import defaultdict
from xml.etree import ElementTree

from ..options import ReadOptions
from ..tables.cells import UNCALCULATED
from ..tables.table import MAX_ROWS, too_large
from .header import HEADER_DEPTH
from .sheet import Sheet, check_extent, read_zipped

_FORMULA = re.compile(
    rb"<(?P<tag>(?:\w+:)?c)(?P<attributes>\s[^>]*)?(?<!/)>\s*<(?:\w+:)?f[\s>/].*?</(?P=tag)>", re.DOTALL
)
_VALUE = re.compile(rb"<(?:\w+:)?[vt](?:\s[^>]*)?(?<!/)>([^<]*)")


def read_xlsx(parts: dict[str, bytes], options: ReadOptions) -> Sheet:
    stale = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", parts.get("xl/workbook.xml", b"")))
    paths = _sheet_paths(parts)
    for title, path in paths.items():
        _check_size(title, parts[path])
    sheet = read_zipped(
        parts | {path: _spell_out_faults(parts[path], stale) for path in paths.values()}, options
    )
    xml = parts[paths[sheet.title]]
    for row in (
        re.findall(rb"""<(?:\w+:)?row\s[^>]*hidden=["'](?:1|true)[^>]*>""", xml) if b"hidden" in xml else ()
    ):
        sheet.hidden.update(map(int, re.findall(rb"""\sr=["'](\d+)""", row)))
    return sheet


def _sheet_paths(parts: dict[str, bytes]) -> dict[str, str]:
    links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
    targets = {
        link.get("Id"): f"xl/{link.get('Target', '').removeprefix('/').removeprefix('xl/')}" for link in links
    }
    paths = {
        sheet.get("name", ""): targets[link]
        for sheet in ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }
    return {title: path for title, path in paths.items() if path.startswith("xl/worksheets/")}


def _check_size(title: str, xml: bytes) -> None:
    """Before calamine makes room for the whole rectangle. Only cells with a value count."""
    if (count := xml.count(b"</c></row>")) > MAX_ROWS + HEADER_DEPTH:
        raise too_large(f"A sheet has {count:,} rows")
    far = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', xml))
    if far:
        width = max(
            sum((letter - 64) * 26**place for place, letter in enumerate(reversed(each))) for each in far
        )
        check_extent(title, max(map(int, re.findall(rb' r="[A-Z]+(\d+)"[^>]*(?<!/)>', xml))), width)


def _spell_out_faults(xml: bytes, calculates_on_load: bool) -> bytes:
    """A formula without a value as text, since calamine would give it as empty or as 0.

    A program that cannot calculate writes 0 and asks Excel to calculate on loading. The zeros of such a
    workbook are believed only in a column of flags whose other formulas have the value 1.
    """
    xml = xml.replace(b' t="e"', b' t="str"').replace(b" t='e'", b" t='str'")
    if not any(mark in xml for mark in (b"<f", b":f>", b":f ")):
        return xml

    def parsed(cell: re.Match[bytes]) -> tuple[bytes, bytes, bytes | None]:
        """Its place as an attribute, its column and its value."""
        attributes, value = cell["attributes"] or b"", _VALUE.search(cell[0])
        place = re.search(rb"""\sr=["']([A-Z]+)\d+["']""", attributes)
        is_text = re.search(rb"""\st=["'](str|inlineStr)""", attributes)
        return *(place.group(0, 1) if place else (b"", b"")), (value and value[1]) or (
            b"" if is_text else None
        )  # type: ignore[return-value]

    values = defaultdict(set)
    for _, column, value in map(parsed, _FORMULA.finditer(xml)):
        values[column].add(value)

    def spelt_out(cell: re.Match[bytes]) -> bytes:
        place, column, value = parsed(cell)
        is_placeholder = calculates_on_load and value in (b"0", b"0.0") and values[column] != {b"0", b"1"}
        if value is None or is_placeholder:
            return b'<c%s t="str"><v>%s</v></c>' % (place, UNCALCULATED.encode())
        return cell[0]

    return _FORMULA.sub(spelt_out, xml)
