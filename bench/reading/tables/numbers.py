"""Cells to numbers."""

import contextlib
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...support.arrays import Array
from ..hints import Hint
from .cells import Labelled, bare, is_worded
from .column import Column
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
    return float(re.sub(r"[, '’]", "", text))


def _evidence(column: Column) -> tuple[dict[str, str], list[str]]:
    """A cell that proves each mark, and the cells that fit both."""
    written = column.written
    proof = dict[str, str]()
    unsettled = []
    is_uniform = (
        written.isascii()
        and not re.search(r"\..*\.|,.*,", written)
        and not ("." in written and "," in written)
    )
    for cell in column.distinct if "." in written or "," in written or not is_uniform else ():
        if not (isinstance(cell, str) and re.search("[.,]", text := bare(cell))):
            continue
        fits = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(fits) == 1:
            proof.setdefault(fits[0], cell)
            if is_uniform:  # no other cell can prove the other mark
                break
        elif fits:
            unsettled.append(cell)
    return proof, unsettled


def _decimal_mark(table: Table, name: str, siblings: Iterable[str]) -> str:
    """What the column proves, or else its siblings; 1,234 proves nothing, and is asked about."""
    column = table[name]
    proof, unsettled = _evidence(column)
    if len(proof) > 1:
        table.refuse(name, np.isin(column.cells, list(proof.values())), "has mixed decimal marks", "Use one.")
    for other in siblings if unsettled else ():
        proof = proof or _evidence(table[other])[0]
    if len(proof) == 1:
        return next(iter(proof))
    if unsettled and (
        table.separator == ";"
        or "," in "".join(unsettled)
        or any(isinstance(cell, str) and re.fullmatch(r"\d{3}", bare(cell)) for cell in column.distinct)
    ):
        hints = [Hint("If the decimal mark is known", decimal=mark) for mark in _FORMS]
        problem = "may have a decimal mark or a thousands separator"
        table.refuse(name, column.cells == unsettled[0], problem, "Write plain numbers.", *hints)
    return "point"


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


def as_numbers(column: Column, decimal: str) -> tuple[Array, Array]:
    """The column as floats with NaN where missing, and flags for the cells that are not numbers."""
    fine = np.zeros(len(column.cells), dtype=bool)
    with contextlib.suppress(ValueError, OverflowError):
        if column.kinds <= {float, int, type(None)}:
            return column.cells.astype(float), fine
        if column.kinds == {str} and _PLAIN[decimal].fullmatch("".join(column.distinct)):
            plain = column.written.replace(",", ".").split("\n")
            return np.array([float(text or "nan") for text in plain])[column.position], fine
    values = column.map(lambda cell: _number(cell, decimal))
    return values.astype(float), np.array([each is None for each in values], bool)


def numbers(table: Table, name: str, siblings: Iterable[str] = ()) -> tuple[Array, Array]:
    return as_numbers(table[name], table.options.decimal or _decimal_mark(table, name, siblings))


def numeric(column: Column) -> Array:
    """For looking at a column that has no role. All is NaN unless nearly all is numbers."""
    values, bad = as_numbers(column, "comma" if list(_evidence(column)[0]) == ["comma"] else "point")
    return values if bad.sum() < 0.1 * np.isfinite(values).sum() else values * np.nan


def is_numeric(column: Column) -> bool:
    return not np.isnan(numeric(column)).all()
