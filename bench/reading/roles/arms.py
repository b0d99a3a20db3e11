"""Which label is control. A reversal here is the worst misreading."""

import re
import unicodedata

from ...data.dataset import CONTROL_NOTICE, DOUBT_MARK
from ...support.arrays import Array
from ...support.errors import BenchError, unknown
from ..hints import Hint, Question, Refusal
from ..options import ReadOptions
from ..tables.cells import code
from ..tables.column import Column
from ..tables.numbers import parse_number
from ..tables.table import Table
from ..tables.vocabulary import CONTROL_WORDS, TREATMENT_WORDS, column_key, fold
from .codings import counted


def _control_by_name(name: str, first: str, second: str) -> str | None:
    words = {value: re.sub(r"^(arm|group)|(arm|group)$", "", fold(value)) for value in (first, second)}
    # In a column called "placebo" or "control", 1 may well be the control.
    if column_key(name).removeprefix("is") not in CONTROL_WORDS:
        for one, other in ((first, second), (second, first)):
            if (one, other) in (("0", "1"), ("false", "true"), ("no", "yes"), ("n", "y")):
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


def _alphabetical(text: str) -> list[tuple[bool, str]]:
    """As R sorts in an English locale: marks, then digits, then letters whatever their case or accent."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return [(each.isalnum(), each) for each in letters if not unicodedata.combining(each)]


def _order(column: Column, values: list[str]) -> tuple[list[str], str]:
    """The codes as R's factor() would order them, and what the first is called."""
    numbers = {value: parse_number(value.replace(",", "."), "point") for value in values}
    if declared := [code(level) for level in column.levels if code(level) in numbers]:
        return list(dict.fromkeys([*declared, *values])), "the first level"
    if None not in numbers.values():
        return sorted(values, key=lambda value: numbers[value] or 0), "the lowest value"
    return sorted(values, key=_alphabetical), "alphabetically the first label"


def levels_in_order(column: Column, among: Array) -> list[str]:
    return [column.spellings[value] for value in _order(column, sorted(set(column.codes[among])))[0]]


def _first_level(table: Table, name: str, spellings: dict[str, str]) -> str:
    (first, *_), order = _order(table[name], list(spellings))
    named = _control_by_name(name, *spellings) if len(spellings) == 2 else None
    notice = f"{CONTROL_NOTICE}{spellings[first]}', {order} of '{name}'."
    if named and named != first:
        notice += f" {DOUBT_MARK} by its label, '{spellings[named]}' is the control."
    table.notices.append(notice)
    return first


def choose_arms(table: Table, name: str, options: ReadOptions) -> tuple[str, str]:
    """The labels of control and treatment."""
    column = table[name]
    spellings = column.spellings_in(~column.unlabelled)
    control, treatment = (
        None if text is None else table.code_of(name, text) for text in (options.control, options.treatment)
    )
    if control == "first" and spellings and control not in spellings:
        control = _first_level(table, name, spellings)
    for given, value in ((options.control, control), (options.treatment, treatment)):
        if value is not None and value not in spellings:
            raise unknown(f"label in '{name}'", str(given), spellings.values())
    held = counted(column, ~column.unlabelled)
    if len(spellings) < 2:
        raise BenchError(f"Two arms are needed; '{name}' holds {held or 'none'}. Check --arm and --where.")
    if control is not None and control == treatment:
        raise BenchError("--control and --treatment name the same label.")
    if len(spellings) > 2 and not (control and treatment):
        problem = f"Column '{name}' has {len(spellings)} arms: {held}."
        raise Question(f"{problem} Choose two with --control and --treatment.")
    if not (control or treatment or (control := _control_by_name(name, *spellings))):
        hints = [Hint("To name it", control=text) for text in spellings.values()]
        hints.append(Hint("If it is the first level, as in each of many files", control="first"))
        raise Refusal(f"Which arm is control cannot be told from the labels in '{name}': {held}.", *hints)
    others = (value for value in spellings if value not in (control, treatment))
    control, treatment = control or next(others), treatment or next(others)
    return spellings[control], spellings[treatment]
