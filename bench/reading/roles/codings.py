"""Which values mean an event. A reversal here is the worst misreading."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import BenchError, listing, unknown
from ...support.shell import command_line
from ..options import ReadOptions
from ..tables.cells import Labelled, label
from ..tables.numbers import bare
from ..tables.table import Table
from ..tables.vocabulary import NO, YES, column_key, stated

_MOST_CODES = 6


@dataclass(frozen=True)
class Status:
    """`meaning` is what a 1 stands for in the column: "event", "censored", or "unknown"."""

    column: str
    meaning: str
    chosen: bool


def code(text: str) -> str:
    """A label in the form in which it is compared: 1.0 is 1, and case does not count."""
    text = bare(text)
    if re.fullmatch(r"\+?\d{1,15}([.,]0*)?([eE][+-]?0+)?", text):
        return str(int(re.split(r"[.,eE]", text)[0]))
    return text.casefold()


def codes(table: Table, name: str) -> tuple[Array, dict[str, str]]:
    """Each row's code, and for each code its first spelling."""
    labels = table.labels(name)
    of_label = {text: code(text) for text in dict.fromkeys(labels)}
    spellings = {value: text for text, value in reversed(of_label.items())}
    return np.array([of_label[text] for text in labels], dtype=object), dict(sorted(spellings.items()))


def code_of(table: Table, name: str, given: str) -> str:
    """The code that a value in a flag stands for: a label, or else the number stored under one."""
    if name not in table.levels or code(given) in codes(table, name)[1]:
        return code(given)
    labelled = (cell for cell in dict.fromkeys(table.cells(name)) if isinstance(cell, Labelled))
    return code(next((cell.text for cell in labelled if code(label(cell.stored)) == code(given)), given))


def counted(values: Array, spellings: dict[str, str]) -> str:
    counts = Counter(values)
    return listing((f"'{text}' ({counts[value]})" for value, text in spellings.items() if counts[value]), 12)


def event_flags(table: Table, status: Status, options: ReadOptions) -> Array:
    name = status.column
    values, spellings = codes(table, name)
    found, quoted = set(spellings), command_line(name)
    if options.event_value:
        parts = [
            part
            for value in options.event_value
            for part in ([value] if code(value) in found else value.split(","))
        ]
        wanted = {code_of(table, name, part) for part in parts}
        if absent := wanted - found:
            raise unknown(f"value of '{name}'", absent.pop(), spellings.values())
        table.notices.append(
            f"In '{name}', {listing(parts)} counts as the event and every other value as censored."
        )
        return np.isin(values, list(wanted))
    is_standard = column_key(name) == "cnsr"
    if is_standard and status.meaning == "event":
        raise BenchError(
            f"In ADaM, {name} is 0 for an event. Use --censored {quoted}; "
            "if yours is the other way round, add --event-value 1."
        )
    if all(stated(value) is not None for value in found):
        if sum(bool(stated(value)) for value in found) < 2 or len(found) < 3:
            return np.isin(values, [value for value in found if stated(value)])
    elif status.meaning == "unknown":
        raise BenchError(
            f"Column '{name}' is ambiguous: in some data sets such a column is 1 for an event, in others 1 "
            "for "
            f"censored. It holds {counted(values, spellings)}. Give --event {quoted} if 1 is an event, or "
            f"--censored {quoted} if 1 is censored."
        )
    elif (coded := _stored_flags(table, status, spellings)) is not None:
        return coded
    elif is_standard and all(value.isdecimal() for value in found):
        return values == "0"
    elif found <= YES | NO:
        return np.isin(values, list(YES if status.meaning == "event" else NO))
    elif found == {"1", "2"} and status.meaning == "event":
        table.notices.append(
            f"'{name}' is coded 1/2 and was read as in R: 1 = censored, 2 = event. "
            "Otherwise give --event-value 1."
        )
        return values == "2"
    odd = ~np.isin(values, ["0", "1"])
    if len(found) > _MOST_CODES:
        table.refuse(
            name,
            odd,
            f"has {len(found)} different values, like times rather than flags",
            "Check --time and --event.",
        )
    where = f", as in {table.places(name, odd)}" if {"0", "1"} & found and odd.any() else ""
    reason = " There may be competing risks." if len(found) > 2 else ""
    raise BenchError(
        f"Column '{name}' holds {counted(values, spellings)}{where}.{reason} Say which values are the event "
        "with "
        "--event-value; all others then count as censored."
    )


def _stored_flags(table: Table, status: Status, spellings: dict[str, str]) -> Array | None:
    """Events by the 0 and 1 under labels of unknown words, or before them as in cBioPortal's 1:DECEASED."""
    name = status.column
    if status.meaning == "event" and all(re.match(r"[01]:\D", value) for value in spellings):
        ones = {text for value, text in spellings.items() if value[0] == "1"}
    elif status.chosen and name in table.levels:
        stored = {label(cell): label(getattr(cell, "stored", cell)) for cell in set(table.cells(name))}
        if not set(stored.values()) <= {"0", "1"} or set(spellings) <= YES | NO:
            return None
        ones = {text for text, value in stored.items() if value == "1"}
    else:
        return None
    events = ones if status.meaning == "event" else set(spellings.values()) - ones
    if any(stated(re.sub(r"^[01]:", "", text)) == (text not in events) for text in spellings.values()):
        return None
    table.notices.append(f"In '{name}', {listing(sorted(events)) or 'no value'} counts as the event.")
    return np.isin(codes(table, name)[0], list(map(code, events)))
