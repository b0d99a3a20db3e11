"""Finding a role's column by its usual names."""

from ...support.errors import BenchError, listing
from ..tables.table import Table
from ..tables.vocabulary import ADAM_FIRST, COLUMNS, column_key


def is_adam(table: Table) -> bool:
    return bool(table.named_like({"aval"}) and table.named_like({"cnsr"}))


def column_for(table: Table, role: str, given: str | None, taken: frozenset[str] = frozenset()) -> str | None:
    """The column given, or else the only one with a usual name for the role."""
    if given is not None:
        return table.find(given)
    candidates = [name for name in table.named_like(COLUMNS[role]) if name not in taken]
    for key in ADAM_FIRST.get(role, []) if is_adam(table) else []:
        if preferred := [name for name in candidates if column_key(name) == key]:
            return preferred[0]
    # A single letter is a name of last resort.
    return only_one(table, role, [name for name in candidates if len(name) > 1] or candidates, f"--{role}")


def only_one(table: Table, role: str, candidates: list[str], flags: str) -> str | None:
    if any((table[name].labels != table[candidates[0]].labels).any() for name in candidates[1:]):
        raise BenchError(
            f"Several columns could be the {role}: {listing(candidates)}. Choose one with {flags}."
        )
    return candidates[0] if candidates else None


def lacking(table: Table, what: str, cure: str) -> BenchError:
    return BenchError(
        f"No column was recognised as the {what}. {cure} The columns are: "
        f"{listing(filter(None, table.names), 30)}."
    )
