"""Which values mean an event. A reversal here is the worst misreading, so the whole file is judged."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...support.arrays import Array
from ...support.errors import BenchError, listing, unknown
from ..hints import Hint, Question, Refusal, reword
from ..options import ReadOptions
from ..tables.cells import FAULTS, code, label
from ..tables.column import Column
from ..tables.table import Table
from ..tables.vocabulary import NO, NO_VALUE, YES, column_key, fold, stated

NOT_KNOWN, CENSORED, EVENT, COMPETING = -1, 0, 1, 2
"""How a patient's follow-up ended."""
_MOST_CODES = 6


@dataclass(frozen=True)
class Status:
    """`meaning` is what a 1 stands for in the column: "event", "censored", or "unknown"."""

    column: str
    meaning: str
    chosen: bool

    @property
    def role(self) -> str:
        return "censored" if self.meaning == "censored" else "event"


@dataclass(frozen=True)
class Coding:
    """The codes in a column that stand for the event, and for competing events."""

    column: str
    events: set[str]
    competing: set[str]
    not_known: set[str]
    blank_is_censored: bool

    def endings(self, table: Table) -> Array:
        column = table[self.column]
        ended = EVENT * column.has_code(self.events) + COMPETING * column.has_code(self.competing)
        ended[column.unknown if self.blank_is_censored else column.missing] = NOT_KNOWN
        ended[column.has_code(self.not_known)] = NOT_KNOWN
        return ended


def counted(column: Column, among: Array | None = None) -> str:
    counts = Counter(column.codes if among is None else column.codes[among])
    found = [f"'{text}' ({counts[each]})" for each, text in column.spellings.items() if counts[each]]
    return listing(found, 12)


def find_coding(table: Table, status: Status, options: ReadOptions) -> Coding:
    name, whole = status.column, table.whole(status.column)
    column = whole[name]
    found = column.spellings_in(~column.missing & ~column.where_text(FAULTS.__contains__))
    competing = _given(whole, name, options.listed("competing"), found)
    not_known = set[str]()
    if options.event_value:
        events = _given(whole, name, options.event_value, found)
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
            raise BenchError(f"--competing names every event in '{name}', so no value is left for the event.")
        try:
            events = _events(whole, status, rest, bool(competing), table.notices)
        except BenchError as error:
            if not rest.keys() <= kept.keys():
                reword(error, after=" The status is judged on all rows of the file.")
            raise
    if options.event_value or competing:
        said = f"{listing(found[each] for each in sorted(events)) or 'no value'} counts as the event"
        if competing:
            said += f", {listing(found[each] for each in sorted(competing))} as a competing event"
        table.notices.append(f"In '{name}', {said} and every other value as censored.")
    is_every_value = bool(options.event_value) and found.keys() == events | competing
    blank_is_censored = is_every_value and bool((column.missing & ~column.unknown).any())
    if blank_is_censored:
        table.notices.append(f"An empty '{name}' was read as censored.")
    return Coding(name, events, competing, not_known, blank_is_censored)


def _may_be_code(value: str) -> bool:
    """Whether a value in rows that were left out bears on the others' meaning, as a typo or a 99 does not."""
    return stated(value) is not None or value in YES | NO or (value.isdecimal() and int(value) < _MOST_CODES)


def _given(table: Table, name: str, values: Sequence[str], found: dict[str, str]) -> set[str]:
    parts = [part for value in values for part in ([value] if code(value) in found else value.split(","))]
    for part in parts:
        if table.code_of(name, part) not in found:
            raise unknown(f"value of '{name}'", part, found.values())
    return {table.code_of(name, part) for part in parts}


def _events(
    table: Table, status: Status, found: dict[str, str], competes: bool, notices: list[str]
) -> set[str]:
    """`found` has the spelling of each code, apart from those of competing events."""
    name, values = status.column, set(found)
    is_standard = column_key(name) == "cnsr"
    if is_standard and status.meaning == "event":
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
            f"Column '{name}' is ambiguous: in some data sets such a column is 1 for an event, in others 1 "
            f"for censored. It holds {counted(table[name], ~table[name].missing)}.",
            Hint("If 1 is an event", event=name),
            Hint("If 1 is censored", censored=name),
        )
    elif (coded := _stored_flags(table[name], status, found)) is not None:
        notices.append(f"In '{name}', {listing(sorted(coded)) or 'no value'} counts as the event.")
        return set(map(code, coded))
    elif is_standard and all(value.isdecimal() for value in values):
        return values & {"0"}
    elif values <= YES | NO:
        return values & (YES if status.meaning == "event" else NO)
    elif competes and status.meaning == "event":
        others = {value for value in values if value != "0" and stated(value) is not False}
        if len(others) == 1 < len(values):
            return others
    elif values == {"1", "2"} and status.meaning == "event":
        notices.append(
            f"'{name}' is coded 1/2 and was read as in R: 1 = censored, 2 = event. "
            "Otherwise give --event-value 1, or --competing 2."
        )
        return {"2"}
    raise _unsettled(table, name, found, competes)


def _unsettled(table: Table, name: str, found: dict[str, str], competes: bool) -> Question:
    column = table[name]
    odd = column.has_code(found.keys() - {"0", "1"})
    cure = "Say which values are the event with --event-value; all others then count as censored."
    if len(found) > _MOST_CODES:
        problem = f"has {len(found)} values, like times rather than flags: {table.places(name, odd)}"
        return Question(f"Column '{name}' {problem}. Check --time and --event. {cure}")
    where = f", as in {table.places(name, odd)}" if {"0", "1"} & found.keys() and odd.any() else ""
    opening = f"Column '{name}' holds {counted(column, ~column.missing)}{where}."
    if len(found) < 3 or competes:
        return Question(f"{opening} {cure}")
    kinds = [text for value, text in found.items() if value != "0" and stated(value) is not False]
    hints = [Hint("To name the competing one", competing=text) for text in kinds if len(kinds) == 2]
    return Question(f"{opening} There may be competing risks, which --competing keeps apart. {cure}", *hints)


def _stored_flags(column: Column, status: Status, found: dict[str, str]) -> set[str] | None:
    """Events by the 0 and 1 under labels of unknown words, or before them as in cBioPortal's 1:DECEASED."""
    texts = set(found.values())
    if status.meaning == "event" and all(re.match(r"[01]:\D", value) for value in found):
        ones = {text for text in texts if text[0] == "1"}
    elif status.chosen and column.levels:
        stored = {label(cell): label(getattr(cell, "stored", cell)) for cell in column.distinct[0]}
        if not {stored[text] for text in texts} <= {"0", "1"} or set(found) <= YES | NO:
            return None
        ones = {text for text in texts if stored[text] == "1"}
    else:
        return None
    events = ones if status.meaning == "event" else texts - ones
    contradicted = any(stated(re.sub(r"^[01]:", "", text)) == (text not in events) for text in texts)
    return None if contradicted else events
