"""Which column is the status, and whether it belongs with the time."""

from ...support.errors import BenchError, listing
from ..hints import Question
from ..tables.table import Table
from ..tables.vocabulary import COLUMNS, column_key, is_status_name
from .codings import Status
from .columns import ask_for, column_for, is_adam
from .layouts import stset
from .partners import belong_apart, is_ambiguous, own_statuses, own_times, split_alike


def _agree(table: Table, one: str, other: str) -> bool:
    """Two flags of one endpoint split the patients alike, and under usual names a 1 means the same."""
    first = table[one].labels
    second = table[other].labels
    if {column_key(one), column_key(other)} <= COLUMNS["event"] and set(first) == set(second):
        return bool((first == second).all())
    return split_alike(table, one, other)


def find_status(table: Table, time: str | None) -> Status | None:
    """Failing the user's choice, every column that may be the status of `time` must tell the same."""
    event = table.options.event
    censored = table.options.censored
    if event and censored:
        raise BenchError("Give --event or --censored, not both.")
    if given := event or censored:
        return Status(table.find(given), "event" if event else "censored", True)
    standard = column_for(table, "censored")
    if standard and is_adam(table):
        return Status(standard, "censored")
    if (stata := stset(table)) and time == stata["t"]:
        return Status(stata["d"])
    own = table.unnamed(own_statuses(table, time)) if time else []
    named = table.unnamed(filter(is_status_name, table.names))
    usual = [name for name in named if not is_ambiguous(name)]
    if len(usual) > 1 or own:  # a single letter is a name of last resort
        named = [name for name in named if len(name) > 1]
    if any(name in own for name in usual):
        named = [name for name in named if name in own or name not in usual]
    fitting = [name for name in named if not (time and belong_apart(table, time, name))]
    if not own and not set(usual) & set(fitting):
        fitting = named  # whether one of these belongs with the time is asked later
    if not (found := sorted(dict.fromkeys(fitting + own), key=is_ambiguous)):
        return None
    first, *others = found
    if not all(_agree(table, first, name) for name in others):
        problem = f"Several columns could be the status, and they disagree: {listing(found)}."
        raise Question(f"{problem} Choose one with --event or --censored.")
    if is_ambiguous(first):
        return Status(first, "censored" if found == [standard] else "unknown")
    if first not in usual:
        table.note(f"'{first}' was taken as the status that goes with '{time}'.")
    return Status(first)


def check_pair(table: Table, time: str, status: Status) -> None:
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
    if not (status.chosen and (table.options.time or table.options.end)):
        lacking = "time with --time or --end" if status.chosen else "status with --event or --censored"
        cure = f"Name the {lacking}; a pair that is named in full is taken as given."
        raise ask_for(table, f"Columns {problem}. {cure}")
    is_hinted = table.hinted & {"time", "end"}
    if is_hinted or stata or own_statuses(table, time) or own_times(table, status.column):
        table.note(f"By their names, {problem}.", "time", "end", "drop_missing")
