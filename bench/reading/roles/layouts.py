"""The layouts of two programs: GraphPad Prism's column for each group, and Stata's stset."""

import re
from dataclasses import replace

import numpy as np

from ...support.arrays import Array
from ..tables.cells import objects
from ..tables.column import Column, Part
from ..tables.table import Table
from ..tables.vocabulary import COLUMNS, is_status_name


def stset(table: Table) -> dict[str, str]:
    """The columns of Stata's stset, by their names without the _ (or the X_ that R gives them)."""
    found = {
        match[1].lower(): name for name in table.names if (match := re.fullmatch(r"(?i)x?_(t0?|d|st)", name))
    }
    return found if {"t", "d"} <= set(found) else {}


def stset_exclusions(table: Table, used: list[str]) -> Array:
    columns = stset(table)
    if "st" in columns and {columns["t"], columns["d"]} & set(used):
        return table[columns["st"]].has_code({"0"})
    return np.zeros(table.size, bool)


def stack_groups(table: Table) -> Table:
    """Give Prism's table a status and an arm column. Any other table is returned as it is."""
    if any(map(is_status_name, table.names)) or table.options.given.keys() & {"arm", "event", "censored"}:
        return table
    groups = [
        name for name in table.others(table.split(table.options.column_names)) if _is_group(table[name])
    ]
    kept = table.others(groups)
    if len(groups) < 2 or len(kept) > 3 or set(kept) & set(table.named_like(COLUMNS["arm"])):
        return table
    filled = np.column_stack([~table[name].missing for name in groups])
    if (filled.sum(axis=1) == 1).mean() <= 0.5:
        return table
    # A row in no group stays, as a row with missing values.
    rows, group = np.nonzero(np.column_stack([filled, ~filled.any(axis=1)]))
    cells = np.column_stack([*(table[name].cells for name in groups), np.full(len(filled), None)])
    arm = Column(objects([*groups, None])[group], groups)
    columns = [*(Part(table[name], rows) for name in kept), Column(cells[rows, group]), arm]
    notices = [*table.notices, "Each group has its own column, as in GraphPad Prism; 1 was read as an event."]
    return replace(
        table, names=[*kept, "event", "group"], columns=columns, rows=table.rows[rows], notices=notices
    )


def _is_group(column: Column) -> bool:
    """Whether a column has 0 or 1 for some rows and nothing for the others."""
    if len(column.texts) > 6 or column.missing.all():
        return False
    return bool(column.missing.any() and set(column.codes[~column.missing]) <= {"0", "1"})
