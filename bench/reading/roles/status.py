"""Which column is the status, and whether it belongs with the time."""

from ...support.errors import BenchError, listing
from ..options import ReadOptions
from ..tables.table import Table
from ..tables.vocabulary import COLUMNS, is_censoring_name
from .codings import Status
from .columns import column_for, is_adam, only_one
from .layouts import stset
from .partners import belong_apart, is_ambiguous, is_date_name, own_statuses, own_times, split_alike


def _contradict(table: Table, one: str, other: str) -> bool:
    first, second = table[one].labels, table[other].labels
    return bool((first != second).any()) if set(first) == set(second) else not split_alike(table, one, other)


def _own_status(table: Table, time: str, taken: frozenset[str]) -> Status | None:
    """The status named after the time, unless one of a usual name may as well be meant."""
    stata = stset(table)
    if time == stata.get("t"):
        return Status(stata["d"], "event", False)
    if not (own := own_statuses(table, time, taken)):
        return None
    usual = [name for name in table.named_like(COLUMNS["event"]) if name not in taken and len(name) > 1]
    usual = [name for name in usual if name in own] or [
        name for name in usual if not belong_apart(table, time, name)
    ]
    clear = [name for name in own if not is_ambiguous(name)]
    if usual and not clear:
        return None
    # A usual name says what its 1 means, so it stands for any partner that agrees with it.
    candidates = [name for name in clear or own if not (usual and split_alike(table, usual[0], name))]
    candidates += [name for name in usual[1:] if _contradict(table, usual[0], name)]
    name = str(
        only_one(table, "status", list(dict.fromkeys(usual[:1] + candidates)), "--event or --censored")
    )
    if is_ambiguous(name):
        return Status(name, "unknown", False)
    if name not in usual:
        table.notices.append(f"'{name}' was taken as the status that goes with '{time}'.")
    return Status(name, "event", False)


def find_status(table: Table, options: ReadOptions, taken: frozenset[str], time: str | None) -> Status | None:
    if options.event and options.censored:
        raise BenchError("Give --event or --censored, not both.")
    if options.event or options.censored:
        return Status(
            table.find(options.event or options.censored or ""),
            "event" if options.event else "censored",
            True,
        )
    standard = column_for(table, "censored", None, taken)
    if standard and is_adam(table):
        return Status(standard, "censored", False)
    own = _own_status(table, time, taken) if time else None
    if own and (own.meaning == "unknown" or time == stset(table).get("t")):
        return own
    event = own.column if own else column_for(table, "event", None, taken)
    ambiguous = [name for name in table.names if is_censoring_name(name) and name not in taken]
    if event and time:
        ambiguous = [name for name in ambiguous if not belong_apart(table, time, name)]
    for name in ambiguous if event else ():
        # Two flags for one endpoint must split the patients the same way.
        if not split_alike(table, event or "", name):
            raise BenchError(
                f"Columns '{event}' and '{name}' both look like the status, and disagree. "
                "Choose with --event or --censored."
            )
    if event:
        return Status(event, "event", False)
    if len(ambiguous) > 1:
        raise BenchError(
            f"Several columns could be the status: {listing(ambiguous)}. Choose with --event or --censored."
        )
    return Status(ambiguous[0], "censored" if standard else "unknown", False) if ambiguous else None


def check_pair(table: Table, time: str, status: Status, options: ReadOptions) -> None:
    """A time and a status of different endpoints give a wrong answer that looks right."""
    stata = stset(table)
    if stata and (time == stata["t"]) != (status.column == stata["d"]):
        ours, theirs = (status.column, stata["d"]) if time == stata["t"] else (time, stata["t"])
        known = ~table[theirs].missing
        apart = bool((table[ours].labels[known] != table[theirs].labels[known]).any())
    else:
        apart = not (is_adam(table) or time == stata.get("t")) and belong_apart(table, time, status.column)
    if not apart:
        return
    problem = f"'{time}' and '{status.column}' may belong to different endpoints"
    if not (status.chosen and (options.time or options.end)):
        lacking = (
            f"time of '{status.column}' with {'--end' if is_date_name(time) else '--time'}"
            if status.chosen
            else f"status of '{time}' with --event or --censored"
        )
        raise BenchError(
            f"Columns {problem}. Name the {lacking}; a pair that is named in full is taken as given. "
            f"The columns are: {listing(filter(None, table.names), 30)}."
        )
    if stata or own_statuses(table, time) or own_times(table, status.column):
        table.notices.append(f"By their names, {problem}.")
