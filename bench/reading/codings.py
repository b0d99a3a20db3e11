"""Which values mean an event, and which label is control. A reversal here is the worst misreading."""

import re
import shlex
from collections import Counter

import numpy as np

from ..arrays import Array
from ..errors import BenchError, listing, unknown
from .numbers import bare
from .options import ReadOptions
from .roles import Status
from .table import Table
from .vocabulary import CENSORED_WORDS, CONTROL_WORDS, EVENT_WORDS, NO, TREATMENT_WORDS, YES, column_key, fold

_MOST_CODES = 6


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


def counted(values: Array, spellings: dict[str, str]) -> str:
    counts = Counter(values)
    return listing((f"'{text}' ({counts[value]})" for value, text in spellings.items() if counts[value]), 12)


def _stated(word: str) -> bool | None:
    """True or False where the word itself says event or censored, whatever the column is called."""
    word = fold(word)
    for stem, flipped in ((word, False), (re.sub("^(not|non|no)", "", word), True)):
        if stem in EVENT_WORDS or stem in CENSORED_WORDS:
            return (stem in EVENT_WORDS) != flipped
    return None


def event_flags(table: Table, status: Status, options: ReadOptions) -> Array:
    name = status.column
    values, spellings = codes(table, name)
    found, quoted = set(spellings), shlex.quote(name)
    if options.event_value:
        parts = [
            part
            for value in options.event_value
            for part in ([value] if code(value) in found else value.split(","))
        ]
        wanted = set(map(code, parts))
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
    if all(_stated(value) is not None for value in found):
        if sum(bool(_stated(value)) for value in found) < 2 or len(found) < 3:
            return np.isin(values, [value for value in found if _stated(value)])
    elif status.meaning == "unknown":
        raise BenchError(
            f"Column '{name}' is ambiguous: in some data sets such a column is 1 for an event, in others 1 "
            "for "
            f"censored. It holds {counted(values, spellings)}. Give --event {quoted} if 1 is an event, or "
            f"--censored {quoted} if 1 is censored."
        )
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


def _control_by_name(name: str, first: str, second: str) -> str | None:
    words = {value: re.sub(r"^(arm|group)|(arm|group)$", "", fold(value)) for value in (first, second)}
    # In a column called "placebo" or "control", 1 may well be the control.
    if column_key(name).removeprefix("is") not in CONTROL_WORDS:
        for one, other in ((first, second), (second, first)):
            if (one, other) in (("0", "1"), ("false", "true"), ("no", "yes")):
                return one
    if set(words.values()) <= CONTROL_WORDS:
        return None
    for is_control in (
        lambda one, other: words[one] in CONTROL_WORDS,
        lambda one, other: (
            words[one].startswith("placebo")
            and not any(word in words[other] for word in ("placebo", "control"))
        ),
        lambda one, other: words[other] in TREATMENT_WORDS and words[one] not in TREATMENT_WORDS,
    ):
        if sure := [one for one, other in ((first, second), (second, first)) if is_control(one, other)]:
            return sure[0]
    return None


def choose_arms(table: Table, name: str, options: ReadOptions) -> tuple[str, str]:
    """The labels of control and treatment."""
    values, spellings = codes(table, name)
    values = values[~table.missing(name)]
    present = set(values.tolist())
    spellings = {value: text for value, text in spellings.items() if value in present}
    control, treatment = (
        None if text is None else code(text) for text in (options.control, options.treatment)
    )
    for given, value in ((options.control, control), (options.treatment, treatment)):
        if value is not None and value not in spellings:
            raise unknown(f"label in '{name}'", str(given), spellings.values())
    held = counted(values, spellings)
    if len(spellings) < 2:
        raise BenchError(
            f"Two arms are needed, but column '{name}' holds only {held or 'missing values'}. "
            "Check --arm and --where."
        )
    if control is not None and control == treatment:
        raise BenchError("--control and --treatment name the same label.")
    if control is None or treatment is None:
        if len(spellings) > 2:
            raise BenchError(
                f"Column '{name}' has {len(spellings)} arms: {held}. "
                "Choose two with --control and --treatment."
            )
        if control is None and treatment is None:
            control = _control_by_name(name, *spellings)
            if control is None:
                raise BenchError(
                    f"Which arm is control cannot be told from the labels in '{name}': {held}. "
                    "Name it with --control."
                )
        other = next(value for value in spellings if value not in (control, treatment))
        control, treatment = control or other, treatment or other
    return spellings[control], spellings[treatment]
