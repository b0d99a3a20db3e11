"""Cells to numbers, with one decimal mark for the whole file."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import BenchError
from .table import Table
from .vocabulary import INFINITE, MISSING, clean

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_FORMS = {
    "point": re.compile(rf"[+-]?(?:[1-9]\d{{0,2}}(?:[, '’]\d{{3}})+(?:\.\d*)?|\d+\.?\d*|\.\d+){_EXPONENT}"),
    "comma": re.compile(rf"[+-]?(?:[1-9]\d{{0,2}}(?:[. '’]\d{{3}})+(?:,\d*)?|\d+,?\d*|,\d+){_EXPONENT}"),
}


def bare(text: str) -> str:
    """Without the wrapping that makes a spreadsheet keep a number as text."""
    text = text.strip() if text.isascii() else unicodedata.normalize("NFKC", clean(text)).replace("−", "-")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def parse_number(text: str, decimal: str) -> float | None:
    if text.casefold() in INFINITE:
        return np.inf
    if not _FORMS[decimal].fullmatch(text):
        return None
    if decimal == "comma":
        text = text.replace(".", "").replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return float(re.sub(r"[, '’]", "", text))


def decimal_mark(table: Table, names: Sequence[str]) -> str:
    """What the values prove; 1,234 proves nothing, and is asked about unless another value settles it."""
    texts = {
        bare(cell): name
        for name in names
        for cell in dict.fromkeys(table.cells(name))
        if isinstance(cell, str)
    }
    proof, unsettled = dict[str, str](), []
    for text in texts:
        if "." in text or "," in text:
            fits = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
            if len(fits) == 1:
                proof.setdefault(fits[0], text)
            elif fits:
                unsettled.append(text)

    def place(text: str) -> str:
        cells = table.cells(texts[text])
        row = next(
            row for row, cell in zip(table.rows, cells) if isinstance(cell, str) and bare(cell) == text
        )
        return f"'{text}' (column '{texts[text]}', row {row})"

    if len(proof) > 1:
        raise BenchError(
            f"Decimal points and commas are mixed: {place(proof['point'])} and {place(proof['comma'])}. Use one."
        )
    if proof or not unsettled:
        return next(iter(proof), "point")
    hundreds = any(re.fullmatch(r"\d{3}", text) for text in texts)
    if not (hundreds or table.separator == ";" or any("," in text for text in unsettled)):
        return "point"
    raise BenchError(
        f"{place(unsettled[0])} may have a decimal mark or a thousands separator. "
        "Say which the decimal mark is with --decimal point or --decimal comma."
    )


def numbers(table: Table, name: str, decimal: str) -> tuple[Array, Array]:
    """The column as floats with NaN where missing, and flags for the cells that are not numbers."""

    def read(cell: Any) -> float | None:
        if isinstance(cell, str):
            text = bare(cell)
            return np.nan if text.casefold() in MISSING else parse_number(text, decimal)
        try:
            return np.nan if cell is None else None if isinstance(cell, bool) else float(cell)
        except (TypeError, ValueError, OverflowError):
            return None

    values = [read(cell) for cell in table.cells(name)]
    return np.array(values, dtype=float), np.array([value is None for value in values], dtype=bool)
