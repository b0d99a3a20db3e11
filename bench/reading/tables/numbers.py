"""Cells to numbers."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import BenchError
from .cells import Labelled
from .table import Table
from .vocabulary import INFINITE, clean, is_missing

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


def _evidence(table: Table, name: str) -> tuple[dict[str, str], list[str], bool]:
    """A value that proves each mark, the values that fit both, and whether some are in the hundreds."""
    proof, unsettled, hundreds = dict[str, str](), [], False
    first_rows: dict[str, int] = {}
    for row, cell in zip(table.rows.tolist(), table.cells(name)):
        if isinstance(cell, str):
            first_rows.setdefault(cell, row)
    for cell, row in first_rows.items():
        text = bare(cell)
        fits = [
            mark for mark, form in _FORMS.items() if ("." in text or "," in text) and form.fullmatch(text)
        ]
        if len(fits) == 1:
            proof.setdefault(fits[0], f"'{text}' in row {row}")
        elif fits:
            unsettled.append(f"'{text}' in row {row}")
        hundreds |= len(text) == 3 and text.isdigit()
    return proof, unsettled, hundreds


def decimal_mark(table: Table, name: str, siblings: Iterable[str] = ()) -> str:
    """What the column proves, or else its siblings; 1,234 proves nothing, and is asked about."""
    proof, unsettled, hundreds = _evidence(table, name)
    if len(proof) > 1:
        raise BenchError(
            f"Decimal points and commas are mixed in column '{name}': {proof['point']} and "
            f"{proof['comma']}. Use one."
        )
    for other in siblings if unsettled else ():
        proof = proof or _evidence(table, other)[0]
    if len(proof) == 1:
        return next(iter(proof))
    if not unsettled or not (hundreds or table.separator == ";" or any("," in text for text in unsettled)):
        return "point"
    raise BenchError(
        f"In column '{name}', {unsettled[0]} may have a decimal mark or a thousands separator. "
        "Say which the decimal mark is with --decimal point or --decimal comma."
    )


def numbers(table: Table, name: str, decimal: str) -> tuple[Array, Array]:
    """The column as floats with NaN where missing, and flags for the cells that are not numbers."""

    @cache
    def read_text(cell: str) -> float | None:
        text = bare(cell)
        return np.nan if is_missing(text) else parse_number(text, decimal)

    def read(cell: Any) -> float | None:
        if isinstance(cell, Labelled):
            if cell.declared_missing or is_missing(cell.text):
                return np.nan
            cell = cell.text if cell.is_number else cell.stored
        if isinstance(cell, str):
            return read_text(cell)
        try:
            return np.nan if cell is None else None if isinstance(cell, bool) else float(cell)
        except (TypeError, ValueError, OverflowError):
            return None

    values = [read(cell) for cell in table.cells(name)]
    return np.array(values, dtype=float), np.array([value is None for value in values], dtype=bool)


def numeric(table: Table, name: str) -> Array | None:
    """The column as floats if nearly all of it is numbers; for looking at columns that have no role."""
    proof = _evidence(table, name)[0]
    values, bad = numbers(table, name, "comma" if list(proof) == ["comma"] else "point")
    return values if bad.sum() < 0.1 * np.isfinite(values).sum() else None
