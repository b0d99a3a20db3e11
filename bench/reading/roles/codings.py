"""Which values mean an event. A reversal here is the worst misreading, so the whole file is judged."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...support.arrays import Array
from ...support.errors import BenchError, listing
from ..hints import Hint, Question, Refusal, reworded
from ..tables.cells import FAULTS, code, label
from ..tables.column import Column, Spellings
from ..tables.table import Table
from ..tables.vocabulary import NO, NO_VALUE, YES, column_key, fold, stated

NOT_KNOWN, CENSORED, EVENT, COMPETING = -1, 0, 1, 2
"""How a patient's follow-up ended."""
_MOST_CODES = 6


@dataclass(frozen=True)
class Status:
    """`meaning` is what a 1 stands for in the column: "event", "censored", or "unknown"."""

    column: str
    meaning: str = "event"
    chosen: bool = False

    @property
    def role(self) -> str:
        return "censored" if self.meaning == "censored" else "event"


@dataclass(frozen=True)
class Coding:
    """The codes in a column that stand for the event, for competing events, and for no status."""

    column: str
    events: set[str]
    competing: set[str]
    not_known: set[str]

    def endings(self, table: Table) -> Array:
        column = table[self.column]
        ended = EVENT * column.has_code(self.events) + COMPETING * column.has_code(self.competing)
        ended[column.has_code(self.not_known)] = NOT_KNOWN
        return ended


def counted(column: Column) -> str:
    counts = Counter(column.codes)
    return listing((f"'{text}' ({counts[each]})" for each, text in column.categories.items()), 12)


def find_coding(
    table: Table, status: Status, event_values: Sequence[str] = (), competing_values: Sequence[str] = ()
) -> Coding:
    name = status.column
    column = table.whole(name)
    found = column.spellings_in(~column.missing & ~column.where_text(FAULTS.__contains__))
    competing = _given(table, name, competing_values, found)
    not_known = set()
    if event_values:
        events = _given(table, name, event_values, found)
        if both := events & competing:
            raise BenchError(f"'{found[both.pop()]}' cannot be both the event and a competing event.")
    else:
        not_known = {value for value in found if NO_VALUE.fullmatch(fold(value))} - competing
        kept = table[name].spellings
        rest = {
            value: text
            for value, text in found.items()
            if value not in competing | not_known and (value in kept or _may_be_code(value))
        }
        if competing and rest.keys() <= {"0"} and status.meaning == "event":
            raise BenchError(f"With this --competing, no value is left for the event in '{name}'.")
        with reworded(after=" The status is judged on all rows." if rest.keys() - kept else ""):
            events = _events(table, status, rest, bool(competing))
    if event_values or competing:
        said = f"{listing(found[each] for each in sorted(events)) or 'no value'} counts as the event"
        if competing:
            said += f", {listing(found[each] for each in sorted(competing))} as a competing event"
        table.note(f"In '{name}', {said} and every other value as censored.")
    lacking = column.missing
    if event_values and found.keys() == events | competing and (lacking != column.unknown).any():
        table.note(f"An empty '{name}' was read as censored.")
        lacking = column.unknown
    return Coding(name, events, competing, not_known.union(column.codes[lacking]))


def _may_be_code(value: str) -> bool:
    """Whether a value in rows that were left out bears on the others' meaning, as a typo or a 99 does not."""
    return stated(value) is not None or value in YES | NO or (value.isdecimal() and int(value) < _MOST_CODES)


def _given(table: Table, name: str, values: Sequence[str], found: Spellings) -> set[str]:
    parts = [part for value in values for part in ([value] if code(value) in found else value.split(","))]
    return {table.code_of(name, part, found) for part in parts}


def _events(table: Table, status: Status, found: Spellings, competes: bool) -> set[str]:
    """`found` has the spelling of each code, apart from those of competing events."""
    name = status.column
    values = set(found)
    is_event_flag = status.meaning == "event"
    is_standard = column_key(name) == "cnsr"
    if is_standard and is_event_flag:
        raise Refusal(
            f"In ADaM, {name} is 0 for an event.",
            Hint("If yours is too, then in place of --event", event=None, censored=name),
            Hint("If 1 is an event in yours", event_value="1"),
        )
    if all(stated(value) is not None for value in values):
        if len(events := set(filter(stated, values))) < 2 or (len(values) < 3 and not competes):
            return events
    elif status.meaning == "unknown":
        raise Refusal(
            f"Column '{name}' is ambiguous: either of {counted(table[name])} may be the event.",
            Hint("If 1 is an event", event=name),
            Hint("If 1 is censored", censored=name),
        )
    elif (coded := _stored_flags(table.whole(name), status, found)) is not None:
        table.note(f"In '{name}', {listing(sorted(coded)) or 'no value'} counts as the event.")
        return set(map(code, coded))
    elif is_standard and all(value.isdecimal() for value in values):
        return values & {"0"}
    elif values <= YES | NO:
        return values & (YES if is_event_flag else NO)
    elif competes and is_event_flag:
        if len(kinds := _kinds_of_event(found)) == 1 < len(values):
            return set(kinds)
    elif values == {"1", "2"} and is_event_flag:
        table.note(
            f"'{name}' is coded 1/2 and was read as in R: 1 = censored, 2 = event. "
            "Otherwise give --event-value 1, or --competing 2."
        )
        return {"2"}
    raise _unsettled(table.origin(name), name, found, competes)


def _kinds_of_event(found: Spellings) -> list[str]:
    return [value for value in found if value != "0" and stated(value) is not False]


def _unsettled(table: Table, name: str, found: Spellings, competes: bool) -> Question:
    odd = table[name].has_code(found.keys() - {"0", "1"})
    held = "values like times rather than flags" if len(found) > _MOST_CODES else counted(table[name])
    problem = f"Column '{name}' holds {held}" + (f", as in {table.places(name, odd)}." if odd.any() else ".")
    cure = "Say which values are the event with --event-value; all others then count as censored."
    if competes or not 3 <= len(found) <= _MOST_CODES:
        return Question(f"{problem} Check that it is the status. {cure}")
    kinds = _kinds_of_event(found)
    hints = [Hint("To name the competing one", competing=found[each]) for each in kinds if len(kinds) == 2]
    return Question(f"{problem} There may be competing risks, which --competing keeps apart. {cure}", *hints)


def _stored_flags(column: Column, status: Status, found: Spellings) -> set[str] | None:
    """Events by the 0 and 1 under labels of unknown words, or before them as in cBioPortal's 1:DECEASED."""
    texts = set(found.values())
    if status.meaning == "event" and all(re.match(r"[01]:\D", value) for value in found):
        ones = {text for text in texts if text[0] == "1"}
    elif status.chosen and column.levels:
        stored = {label(cell): label(getattr(cell, "stored", cell)) for cell in column.distinct}
        if not {stored[text] for text in texts} <= {"0", "1"} or set(found) <= YES | NO:
            return None
        ones = {text for text in texts if stored[text] == "1"}
    else:
        return None
    events = ones if status.meaning == "event" else texts - ones
    contradicted = any(stated(re.sub(r"^[01]:", "", text)) == (text not in events) for text in texts)
    return None if contradicted else events
