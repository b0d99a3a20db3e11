"""What a cell may hold, and how it reads as text."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from ...support.arrays import Array
from .vocabulary import clean

UNCALCULATED = "formula never calculated"
FAULTS = {
    UNCALCULATED,
    "#DIV/0!",
    "#VALUE!",
    "#REF!",
    "#NAME?",
    "#NUM!",
    "#NULL!",
    "#ERROR!",
    "#SPILL!",
    "#CALC!",
}
"""What stands in a spreadsheet's cell whose formula gave no value."""
FAR_DATE = "the column goes beyond the year 9999"
"""What stands for dates that Python cannot hold. They matter only in a column that is used."""
_WHOLE = re.compile(r"\+?(\d{1,15})([.,]0*)?([eE][+-]?0+)?")


@dataclass(frozen=True)
class Labelled:
    """A value of Stata, SPSS or SAS that has a value label, or that the file declares to be missing."""

    text: str
    stored: Any
    declared_missing: bool = False


def is_worded(cell: Any) -> bool:
    """Whether a value has a label in words. After Stata's `encode`, the label is the number instead."""
    return isinstance(cell, Labelled) and not cell.text.replace(".", "", 1).isdecimal()


def label(cell: Any) -> str:
    """A cell as text, the same whether a number was stored as 1, 1.0 or '1'."""
    if isinstance(cell, str):
        return clean(cell)
    if isinstance(cell, Labelled):
        return cell.text
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, bytes):
        return clean(cell.decode(errors="replace"))
    if isinstance(cell, datetime):  # a date reads alike whether its format has a clock or not
        return cell.isoformat().removesuffix("T00:00:00")
    return str(cell)


def bare(text: str) -> str:
    """Without the wrapping that makes a spreadsheet keep a number as text."""
    text = text.strip() if text.isascii() else unicodedata.normalize("NFKC", clean(text)).replace("−", "-")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def code(text: str) -> str:
    """A label in the form in which it is compared: 1.0 is 1, and case does not count."""
    text = bare(text)
    return str(int(whole[1])) if (whole := _WHOLE.fullmatch(text)) else text.casefold()


def objects(cells: Iterable[Any]) -> Array:
    return np.fromiter(cells, object)
