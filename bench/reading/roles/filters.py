"""Narrowing a table to the rows that --where keeps."""

import operator
import re

import numpy as np

from ...support.errors import BenchError, unknown
from ..options import ReadOptions
from ..tables.cells import code
from ..tables.numbers import decimal_mark, numbers, parse_number
from ..tables.table import Table
from .missing import refuse_faults

_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


def apply_where(before: Table, options: ReadOptions) -> Table:
    """A table of its own, with the rows that are kept."""
    table, kept = before.part(before.rows > 0), np.arange(len(before.rows))
    # A column's own name may hold one of the signs.
    odd = "".join(f"{re.escape(name)}|" for name in table.names if re.search("[=<>!]", name))
    for condition in options.where:
        parts = re.fullmatch(rf"\s*({odd}.+?)\s*(==|!=|<=|>=|=|<|>)\s*(.*?)\s*", condition, re.DOTALL)
        if not parts:
            raise BenchError(f"Cannot read --where {condition}. Write COLUMN=VALUE, or use != < <= > or >=.")
        name, sign, value = table.find(parts[1]), parts[2], parts[3].strip("\"'")
        refuse_faults(table, [name])
        if sign in _COMPARISONS:
            limit = parse_number(value, "point")
            if limit is None:
                raise BenchError(f"--where {condition} needs a number after {sign}.")
            column, bad = numbers(table, name, options.decimal or decimal_mark(table, name))
            cure = f"Correct them, or use = instead of {sign}."
            table.refuse(name, bad, "holds values that are not numbers", cure)
            wanted = _COMPARISONS[sign](column, limit)
        else:
            spellings = table[name].spellings
            whole = [each for each in (parts[3], value) if code(each) in spellings]
            listed = {table.code_of(name, each): each.strip() for each in whole[:1] or value.split(",")}
            if absent := [text for each, text in listed.items() if each not in spellings]:
                raise unknown(f"value of '{name}'", absent[0], spellings.values())
            wanted = table[name].has_code(listed) != (sign == "!=")
        if not wanted.any():
            raise BenchError(f"No row is left by --where {condition}.")
        table.notices.append(f"--where {condition} kept {wanted.sum():,} of {len(wanted):,} rows.")
        table.keep(wanted)
        kept = kept[wanted]
    if len(kept) < len(before.rows):
        table.filtered_out = before.part(np.delete(np.arange(len(before.rows)), kept))
    return table
