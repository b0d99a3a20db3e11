"""Excel's xlsx workbooks."""

import re
from collections import defaultdict
from xml.etree import ElementTree

from ..tables.cells import UNCALCULATED
from .sheet import Archive, Sheet, check_extent

_FORMULA = re.compile(
    rb"<(?P<tag>(?:\w+:)?c)(?=[\s>])(?=[^>]*(?<!/)>\s*<(?:\w+:)?f[\s>/])"
    rb"""(?:[^>]*(?P<place>\sr=["'](?P<column>[A-Z]+)\d+["']))?.*?</(?P=tag)>""",
    re.DOTALL,
)
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row(?=\s[^>]*hidden=["'](?:1|true))[^>]*\sr=["'](\d+)""")
_VALUE = re.compile(rb"<(?:\w+:)?[vt](?:\s[^>]*)?(?<!/)>([^<]*)")


def repaired(parts: Archive) -> Archive:
    """The sheets, in a form that calamine reads safely."""
    stale = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", parts["xl/workbook.xml"]))
    paths = _sheet_paths(parts)
    for title, path in paths.items():
        _check_size(title, parts[path])
    return {path: _spell_out_faults(parts[path], stale) for path in paths.values()}


def note_layout(sheet: Sheet, parts: Archive) -> None:
    """Hidden rows, which calamine does not give."""
    if b"hidden" in (xml := parts[_sheet_paths(parts)[sheet.title]]):
        sheet.hidden = set(map(int, _HIDDEN_ROW.findall(xml)))


def _sheet_paths(parts: Archive) -> dict[str, str]:
    links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
    targets = {
        link.get("Id"): f"xl/{link.get('Target', '').removeprefix('/').removeprefix('xl/')}" for link in links
    }
    return {
        sheet.get("name", ""): targets[link]
        for sheet in ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and targets[link].startswith("xl/worksheets/")
    }


def _check_size(title: str, xml: bytes) -> None:
    """Before calamine makes room for the whole rectangle. Only cells with a value count."""
    if far := set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', xml)):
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

    values = defaultdict(set)
    for cell in _FORMULA.finditer(xml):
        values[cell["column"]].add(_value(cell))

    def spelt_out(cell: re.Match[bytes]) -> bytes:
        is_placeholder = _value(cell) in (b"0", b"0.0") and values[cell["column"]] != {b"0", b"1"}
        if _value(cell) is None or (calculates_on_load and is_placeholder):
            return b'<c%s t="str"><v>%s</v></c>' % (cell["place"] or b"", UNCALCULATED.encode())
        return cell[0]

    return _FORMULA.sub(spelt_out, xml)


def _value(cell: re.Match[bytes]) -> bytes | None:
    """A result of "" is a value, though it is saved as none."""
    if (value := _VALUE.search(cell[0])) and value[1]:
        return value[1]
    return b"" if re.match(rb"""[^>]*\st=["'](str|inlineStr)""", cell[0]) else None
