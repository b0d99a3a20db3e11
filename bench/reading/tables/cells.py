"""What a cell may hold, and how it reads as text."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from .vocabulary import clean

UNCALCULATED = "formula never calculated"
FAULTS = {UNCALCULATED, "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#ERROR!"}
"""What stands in a spreadsheet's cell whose formula gave no value."""


@dataclass(frozen=True)
class Labelled:
    """A value of Stata, SPSS or SAS that has a value label, or that the file declares to be missing."""

    text: str
    stored: Any
    declared_missing: bool = False

    @property
    def is_number(self) -> bool:
        """Whether the label is the number, as after Stata's `encode`, and what is stored only a code."""
        return self.text.replace(".", "", 1).isdecimal()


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
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def objects(cells: Sequence[Any]) -> Array:
    return np.fromiter(cells, dtype=object, count=len(cells))
