"""The layouts of two programs: GraphPad Prism's column for each group, and Stata's stset."""

import re

import numpy as np

from ...support.arrays import Array
from ..options import ReadOptions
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
    return np.zeros(len(table.rows), dtype=bool)


def stack_groups(table: Table, options: ReadOptions) -> Table:
    """Give Prism's table a status and an arm column. Any other table is returned as it is."""
    if any(map(is_status_name, table.names)) or options.arm or options.event or options.censored:
        return table
    groups = [name for name in table.others(table.split(options.column_names)) if _is_group(table, name)]
    kept = [name for name in table.others([]) if name not in groups]
    if len(groups) < 2 or len(kept) > 3 or set(kept) & set(table.named_like(COLUMNS["arm"])):
        return table
    filled = np.column_stack([~table[name].missing for name in groups])
    if (filled.sum(axis=1) == 1).mean() <= 0.5:
        return table
    # A row in no group stays, as a row with missing values.
    rows, group = np.nonzero(np.column_stack([filled, ~filled.any(axis=1)]))
    cells = np.column_stack([*(table[name].cells for name in groups), np.full(len(filled), None)])
    arm = Column(objects([*groups, None])[group].tolist(), groups)
    columns = [*(Part(table[name], rows) for name in kept), Column(cells[rows, group].tolist()), arm]
    notices = [*table.notices, "Each group has its own column, as in GraphPad Prism; 1 was read as an event."]
    return Table([*kept, "event", "group"], columns, table.rows[rows], notices, table.separator, table.sheets)


def _is_group(table: Table, name: str) -> bool:
    """Whether a column has 0 or 1 for some rows and nothing for the others."""
    if len(table[name].texts[0]) > 6:
        return False
    missing = table[name].missing
    return bool(missing.any() and not missing.all() and set(table[name].codes[~missing]) <= {"0", "1"})
