"""OpenDocument spreadsheets."""

import re
from xml.etree import ElementTree

from ..tables.cells import FAULTS, UNCALCULATED
from .sheet import Archive, Sheet

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_FORMULA = re.compile(rb"(<table:table-cell\s[^>]*table:formula=[^>]*>)(?=(?:\s*<text:p>([^<]*))?)")


def repaired(parts: Archive) -> Archive:
    """The sheets, in a form that calamine reads safely."""
    xml = parts["content.xml"]
    return {"content.xml": _FORMULA.sub(_spell_out_fault, xml)} if b"table:formula" in xml else {}


def _spell_out_fault(match: re.Match[bytes]) -> bytes:
    """A formula's cell that has no value, as text: calamine would give it as empty or as 0."""
    tag = match[1]
    shown = (match[2] or b"").decode(errors="replace")
    is_named = shown in {*FAULTS, "#N/A"}
    failed = is_named or b'calcext:value-type="error"' in tag or shown.startswith("Err:")
    # A result of "" is saved with no type, but with an empty paragraph.
    if not failed and (b"office:value-type=" in tag or not tag.endswith(b"/>")):
        return tag
    text = (shown if is_named else "#ERROR!" if failed else UNCALCULATED).encode()
    repeats = b"".join(re.findall(rb'\stable:number-columns-repeated="\d+"', tag))
    end = b"/>" if tag.endswith(b"/>") else b">"
    return b'<table:table-cell%s office:value-type="string" office:string-value="%s"%s' % (repeats, text, end)


def note_layout(sheet: Sheet, parts: Archive) -> None:
    """Merged cells and hidden rows, which calamine does not give for this format."""
    xml = parts["content.xml"]
    if b"number-rows-spanned" not in xml and b"table:visibility" not in xml:
        return
    tables = ElementTree.fromstring(xml).iter(f"{_TABLE}table")
    table = next(each for each in tables if each.get(f"{_TABLE}name") == sheet.title)

    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    top = 0
    for row in table.iter(f"{_TABLE}table-row"):
        column = 0
        end = top + count(row, "rows-repeated")
        if row.get(f"{_TABLE}visibility", "visible") != "visible":
            sheet.hidden.update(range(top + 1, min(end, len(sheet.rows)) + 1))
        for cell in row:
            if count(cell, "rows-spanned") > 1 == count(cell, "columns-spanned"):
                sheet.merged_down.append((column, top, top + count(cell, "rows-spanned")))
            column += count(cell, "columns-repeated")
        top = end
