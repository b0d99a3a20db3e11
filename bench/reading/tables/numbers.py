"""Cells to numbers."""

import contextlib
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...support.arrays import Array
from ...support.errors import BenchError
from ..hints import Hint, Refusal
from .cells import Labelled, bare, is_worded
from .table import Table
from .vocabulary import INFINITE, is_missing

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_FORMS = {
    "point": re.compile(rf"[+-]?(?:[1-9]\d{{0,2}}(?:[, '’]\d{{3}})+(?:\.\d*)?|\d+\.?\d*|\.\d+){_EXPONENT}"),
    "comma": re.compile(rf"[+-]?(?:[1-9]\d{{0,2}}(?:[. '’]\d{{3}})+(?:,\d*)?|\d+,?\d*|,\d+){_EXPONENT}"),
}
_PLAIN = {"point": re.compile(r"[0-9.+eE-]*"), "comma": re.compile(r"[0-9,+eE-]*")}
"""Text of these characters has one mark only, and Python reads it as we would."""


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


def _evidence(table: Table, name: str) -> tuple[dict[str, int], list[int]]:
    """A cell that proves each mark, and those that fit both, by their places among the distinct cells."""
    cells, written = table[name].distinct[0], table[name].written
    is_uniform = written.isascii() and not re.search(r"\..*\.|,.*,", written) and not {*".,"} <= {*written}
    proof, unsettled = dict[str, int](), []
    for place, cell in enumerate(cells if "." in written or "," in written or not is_uniform else ()):
        text = bare(cell) if isinstance(cell, str) else ""
        if "." not in text and "," not in text:
            continue
        fits = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(fits) == 1:
            proof.setdefault(fits[0], place)
            if is_uniform:  # no other cell can prove the other mark
                break
        elif fits:
            unsettled.append(place)
    return proof, unsettled


def decimal_mark(table: Table, name: str, siblings: Iterable[str] = ()) -> str:
    """What the column proves, or else its siblings; 1,234 proves nothing, and is asked about."""
    (cells, position), (proof, unsettled) = table[name].distinct, _evidence(table, name)

    def shown(place: int) -> str:
        return f"'{bare(cells[place])}' in row {table.rows[np.argmax(position == place)]}"

    if len(proof) > 1:
        raise BenchError(
            f"Decimal points and commas are mixed in column '{name}': {shown(proof['point'])} and "
            f"{shown(proof['comma'])}. Use one."
        )
    for other in siblings if unsettled else ():
        proof = proof or _evidence(table, other)[0]
    if len(proof) == 1:
        return next(iter(proof))
    if not unsettled or not (
        table.separator == ";"
        or any("," in cells[place] for place in unsettled)
        or any(isinstance(cell, str) and re.fullmatch(r"\d{3}", bare(cell)) for cell in cells)
    ):
        return "point"
    raise Refusal(
        f"In column '{name}', {shown(unsettled[0])} may have a decimal mark or a thousands separator.",
        *(Hint("To say which the decimal mark is", decimal=mark) for mark in _FORMS),
    )


def _number(cell: Any, decimal: str) -> float | None:
    if isinstance(cell, Labelled):
        if cell.declared_missing or is_missing(cell.text):
            return np.nan
        cell = cell.stored if is_worded(cell) else cell.text
    if isinstance(cell, str):
        text = bare(cell)
        return np.nan if is_missing(text) else parse_number(text, decimal)
    try:
        return np.nan if cell is None else None if isinstance(cell, bool) else float(cell)
    except (TypeError, ValueError, OverflowError):
        return None


def numbers(table: Table, name: str, decimal: str) -> tuple[Array, Array]:
    """The column as floats with NaN where missing, and flags for the cells that are not numbers."""
    cells, position = table[name].distinct
    kinds, fine = table[name].kinds, np.zeros(len(position), dtype=bool)
    with contextlib.suppress(ValueError, OverflowError):
        if kinds <= {float, int, type(None)}:
            return np.array(cells, dtype=float)[position], fine
        if kinds == {str} and _PLAIN[decimal].fullmatch("".join(cells)):
            return np.array([float(cell.replace(",", ".") or "nan") for cell in cells])[position], fine
    values = [_number(cell, decimal) for cell in cells]
    bad = np.array([each is None for each in values], bool)
    return np.array(values, dtype=float)[position], bad[position]


def numeric(table: Table, name: str) -> Array | None:
    """The column as floats if nearly all of it is numbers; for looking at columns that have no role."""
    proof = _evidence(table, name)[0]
    values, bad = numbers(table, name, "comma" if list(proof) == ["comma"] else "point")
    return values if bad.sum() < 0.1 * np.isfinite(values).sum() else None
