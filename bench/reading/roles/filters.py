"""Narrowing a table to the rows that --where keeps."""

import operator
import re
from collections.abc import Sequence

import numpy as np

from ...support.errors import BenchError
from ..tables.cells import code
from ..tables.numbers import numbers, parse_number
from ..tables.table import Table
from .missing import refuse_faults

_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


def apply_where(before: Table, conditions: Sequence[str]) -> Table:
    """A table of its own, with the rows that are kept."""
    table = before.copy()
    kept = np.arange(before.size)
    # A column's own name may hold one of the signs.
    odd = "".join(f"{re.escape(name)}|" for name in table.names if re.search("[=<>!]", name))
    for condition in conditions:
        parts = re.fullmatch(rf"\s*({odd}.+?)\s*(==|!=|<=|>=|=|<|>)\s*(.*?)\s*", condition, re.DOTALL)
        if not parts:
            raise BenchError(f"Cannot read --where {condition}. Write COLUMN=VALUE, or use != < <= > or >=.")
        name = table.find(parts[1])
        sign = parts[2]
        value = parts[3].strip("\"'")
        refuse_faults(table, [name])
        if sign in _COMPARISONS:
            if (limit := parse_number(value, "point")) is None:
                raise BenchError(f"--where {condition} needs a number after {sign}.")
            column, bad = numbers(table, name)
            cure = f"Correct them, or use = instead of {sign}."
            table.refuse(name, bad, "holds values that are not numbers", cure)
            wanted = _COMPARISONS[sign](column, limit)
        else:
            spellings = table[name].spellings
            whole = [each for each in (parts[3], value) if code(each) in spellings]
            listed = {table.code_of(name, each, spellings) for each in whole[:1] or value.split(",")}
            wanted = table[name].has_code(listed) != (sign == "!=")
        if not wanted.any():
            raise BenchError(f"No row is left by --where {condition}.")
        table.note(f"--where {condition} kept {wanted.sum():,} of {len(wanted):,} rows.")
        table.keep(wanted)
        kept = kept[wanted]
    if table.size < before.size:
        table.filtered_out = before.part(np.delete(np.arange(before.size), kept))
    return table
