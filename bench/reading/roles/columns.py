"""Finding a role's column, by a usual name and values that fit it."""

import re

from ...support.errors import listing
from ..hints import Hint, Question
from ..tables.cells import is_worded, label
from ..tables.column import Column
from ..tables.table import Table
from ..tables.vocabulary import ADAM_FIRST, COLUMNS, GUESSED_ENCODING, column_key
from .missing import no_number


def is_adam(table: Table) -> bool:
    return bool(table.named_like({"aval"}) and table.named_like({"cnsr"}))


def holds_codes(column: Column, highest: int = 4) -> bool:
    """Whether the values are like tumour stages: small whole numbers such as 2 or 3a, or 9 for not known."""
    if len(column.distinct) > 30 or column.missing.all():
        return False
    return all(re.fullmatch(rf"\D*[0-{highest}]?[^\d+*]*|99?", value) for value in column.spellings)


def _holds_times(table: Table, name: str, role: str) -> bool:
    """A letter such as T, L or R may be a stage, "time" a visit's number, and labelled values bands."""
    column = table[name]
    known = set(column.cells[~no_number(column)]) if column.levels else set()
    if len(known) > 1 and all(map(is_worded, known)):
        return all(label(cell.stored) in re.findall(r"[\d.]+", cell.text) for cell in known)
    is_plain = role == "time" and table.size > 10 and not table.unit(name)
    return not ((is_plain or len(column_key(name)) == 1) and holds_codes(column))


def usual_columns(table: Table, role: str) -> list[str]:
    named = table.unnamed(table.named_like(COLUMNS[role]))
    if role not in ("time", "left", "right"):
        return named
    return [name for name in named if _holds_times(table.origin(name), name, role)]


def column_for(table: Table, role: str) -> str | None:
    """The column given, or else the only one with a usual name for the role."""
    if (given := getattr(table.options, role)) is not None:
        return table.find(given)
    candidates = usual_columns(table, role)
    for key in ADAM_FIRST.get(role, []):
        for name in candidates:
            if column_key(name) == key and is_adam(table):
                return name
    # A single letter is a name of last resort.
    return only_one(table, role, [name for name in candidates if len(name) > 1] or candidates, f"--{role}")


def parameter_column(table: Table) -> str | None:
    return only_one(table, "parameter", table.named_like(COLUMNS["param"]), "--where")


def only_one(table: Table, role: str, candidates: list[str], flags: str) -> str | None:
    if any((table[name].labels != table[candidates[0]].labels).any() for name in candidates[1:]):
        raise Question(f"Several columns could be the {role}: {listing(candidates)}. Choose with {flags}.")
    return candidates[0] if candidates else None


def ask_for(table: Table, problem: str, *hints: Hint) -> Question:
    names = listing(filter(None, table.names), 30)
    garbled = f" {GUESSED_ENCODING}" if GUESSED_ENCODING in table.notices and not names.isascii() else ""
    return Question(f"{problem} The columns are: {names}.{garbled}", *hints)
