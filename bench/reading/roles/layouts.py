"""The layouts of two programs: GraphPad Prism's column for each group, and Stata's stset."""

import re

import numpy as np

from ..options import ReadOptions
from ..tables.cells import objects
from ..tables.table import Table
from ..tables.vocabulary import COLUMNS, is_censoring_name
from .codings import codes


def stset(table: Table) -> dict[str, str]:
    """The columns of Stata's stset, by their names without the _ (or the X_ that R gives them)."""
    found = {
        match[1].lower(): name for name in table.names if (match := re.fullmatch(r"(?i)x?_(t0?|d|st)", name))
    }
    return found if {"t", "d"} <= set(found) else {}


def keep_stset_rows(table: Table, used: list[str]) -> None:
    columns = stset(table)
    if "st" in columns and {columns["t"], columns["d"]} & set(used):
        included = codes(table, columns["st"])[0] != "0"
        if not included.all():
            table.notices.append(f"{(~included).sum():,} rows that stset excludes (_st = 0) were left out.")
            table.keep(included)


def stack_groups(table: Table, options: ReadOptions) -> Table:
    """Give Prism's table a status and an arm column. Any other table is returned as it is."""
    has_status = table.named_like(COLUMNS["event"]) or any(map(is_censoring_name, table.names))
    if has_status or options.arm or options.event or options.censored:
        return table
    groups = [name for name in table.others(options.column_names) if _is_group(table, name)]
    kept = [name for name in table.others([]) if name not in groups]
    if len(groups) < 2 or len(kept) > 3 or set(kept) & set(table.named_like(COLUMNS["arm"])):
        return table
    filled = np.column_stack([~table.missing(name) for name in groups])
    if (filled.sum(axis=1) == 1).mean() <= 0.5:
        return table
    # A row in no group stays, as a row with missing values.
    rows, group = np.nonzero(np.column_stack([filled, ~filled.any(axis=1)]))
    status = np.column_stack([*map(table.cells, groups), np.full(len(filled), None)])[rows, group]
    return Table(
        [*kept, "event", "group"],
        [*(table.cells(name)[rows] for name in kept), status, objects([*groups, None])[group]],
        table.rows[rows],
        [*table.notices, "Each group has its own column, as in GraphPad Prism; 1 was read as an event."],
        table.separator,
        levels={"group": groups},
    )


def _is_group(table: Table, name: str) -> bool:
    """Whether a column has 0 or 1 for some rows and nothing for the others."""
    if len(set(table.labels(name))) > 6:
        return False
    missing = table.missing(name)
    return bool(missing.any() and not missing.all() and set(codes(table, name)[0][~missing]) <= {"0", "1"})
