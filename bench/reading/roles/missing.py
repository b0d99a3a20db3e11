"""Rows that lack a value which the analysis needs."""

import re

import numpy as np

from ...arrays import Array
from ...errors import BenchError
from ..options import ReadOptions
from ..tables.cells import FAULTS, Labelled
from ..tables.table import Table
from ..tables.vocabulary import REGIONS, fold, says_unknown
from .assignment import Roles

_NO_VALUE = re.compile(
    r"unknown|missing|refused|dontknow|not(known|recorded|available|reported|assessed|done)"
)
_STAND_IN = re.compile(r"9+[6-9]|8{2,}|7{2,}")


def refuse_faults(table: Table, names: list[str]) -> None:
    for name in names:
        table.refuse(
            name,
            table.where_text(name, FAULTS.__contains__),
            "has formulas without a value",
            "Open the file in a spreadsheet program, correct any error and save it; or name another column "
            "with --time, --event, --arm and the like.",
        )


def _not_known(table: Table, name: str) -> Array:
    """Times that the file says are not known: in words, as user-missing, or by a label on a code like 999."""
    flags = table.where_text(name, says_unknown) | table.declared_missing(name)
    if name not in table.levels:
        return flags
    distinct = set(table.cells(name))
    plain = max((cell for cell in distinct if isinstance(cell, int | float)), default=0)
    codes = {
        cell
        for cell in distinct
        if isinstance(cell, Labelled) and isinstance(cell.stored, int | float)
        if _NO_VALUE.search(fold(cell.text))
        or cell.stored < 0
        or (_STAND_IN.fullmatch(f"{cell.stored:.15g}") and cell.stored > plain and not cell.text[0].isdigit())
    }
    return flags | np.array([cell in codes for cell in table.cells(name)])


def _missing_stratum(table: Table, name: str) -> Array:
    missing, labels = table.unlabelled(name), table.labels(name)
    if (labels == "NA").any() and ("region" in fold(name) or REGIONS & set(map(fold, set(labels)))):
        table.notices.append(f"'NA' in '{name}' was read as a region, not as missing.")
        return missing & (labels != "NA")
    if ((labels == "NA") & ~missing).any():
        table.notices.append(f"'NA' is one of the labels of '{name}', and was read as a stratum.")
    return missing


def no_time(table: Table, name: str) -> Array:
    return table.missing(name) | _not_known(table, name)


def drop_incomplete(table: Table, roles: Roles, options: ReadOptions) -> None:
    missing = {name: no_time(table, name) for name in roles.times.values()}
    if "left" in roles.times:  # one open end is censoring, on that side
        left, right = missing.pop(roles.times["left"]), missing.pop(roles.times["right"])
        missing[roles.times["left"]] = left & right
    missing[roles.arm] = table.unlabelled(roles.arm)
    missing |= {
        name: table.missing(name) for name in (roles.status and roles.status.column, roles.count) if name
    }
    missing |= {name: _missing_stratum(table, name) for name in roles.strata}
    for name, flags in missing.items() if not options.drop_missing else ():
        problem = "has missing values" + (" at both ends" if name == roles.times.get("left") else "")
        table.refuse(name, flags, problem, "Fill them in, or give --drop-missing to leave those rows out.")
    _drop(table, np.any(list(missing.values()), axis=0), "missing values")


def drop_unknown_ends(table: Table, right: str, event: Array | None, options: ReadOptions) -> Array:
    """A right end that is not known is not thereby infinite. Returns flags for the rows that stay."""
    unknown = _not_known(table, right) & (True if event is None else event)
    if not options.drop_missing:
        table.refuse(
            right,
            unknown,
            "has ends that are marked as not known, which need not mean censored",
            "Empty those cells if the patients had no event, or name a status with --event; "
            "--drop-missing leaves the rows out.",
        )
    _drop(table, unknown, "a right end that is not known")
    return ~unknown


def _drop(table: Table, rows: Array, reason: str) -> None:
    if rows.all():
        raise BenchError("An arm has no patients left once the rows with missing values are dropped.")
    if rows.any():
        table.notices.append(f"Dropped {rows.sum():,} of {len(rows):,} rows for {reason}.")
        table.keep(~rows)
