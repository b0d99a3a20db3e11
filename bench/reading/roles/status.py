"""Which column is the status, and whether it belongs with the time."""

from ...support.errors import BenchError, listing
from ..hints import Question
from ..options import ReadOptions
from ..tables.table import Table
from ..tables.vocabulary import COLUMNS, column_key, is_status_name
from .codings import Status
from .columns import ask_for, column_for, is_adam
from .layouts import stset
from .partners import belong_apart, is_ambiguous, is_date_name, own_statuses, own_times, split_alike


def _agree(table: Table, one: str, other: str) -> bool:
    """Two flags of one endpoint split the patients alike, and under usual names a 1 means the same."""
    first, second = table[one].labels, table[other].labels
    if {column_key(one), column_key(other)} <= COLUMNS["event"] and set(first) == set(second):
        return bool((first == second).all())
    return split_alike(table, one, other)


def find_status(table: Table, options: ReadOptions, taken: frozenset[str], time: str | None) -> Status | None:
    """Failing the user's choice, every column that may be the status of `time` must tell the same."""
    if options.event and options.censored:
        raise BenchError("Give --event or --censored, not both.")
    if given := options.event or options.censored:
        return Status(table.find(given), "event" if options.event else "censored", True)
    standard = column_for(table, "censored", None, taken)
    if standard and is_adam(table):
        return Status(standard, "censored", False)
    if time and time == stset(table).get("t"):
        return Status(stset(table)["d"], "event", False)
    own = own_statuses(table, time, taken) if time else []
    named = [name for name in dict.fromkeys(table.names) if is_status_name(name) and name not in taken]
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
    if not all(_agree(table, found[0], name) for name in found[1:]):
        problem = f"Several columns could be the status, and they disagree: {listing(found)}."
        raise Question(f"{problem} Choose one with --event or --censored.")
    if is_ambiguous(found[0]):
        return Status(found[0], "censored" if found == [standard] else "unknown", False)
    if found[0] not in usual:
        table.notices.append(f"'{found[0]}' was taken as the status that goes with '{time}'.")
    return Status(found[0], "event", False)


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
        cure = f"Name the {lacking}; a pair that is named in full is taken as given."
        raise ask_for(table, f"Columns {problem}. {cure}")
    if stata or own_statuses(table, time) or own_times(table, status.column):
        table.caution(f"By their names, {problem}.", "time", "end", "drop_missing")
