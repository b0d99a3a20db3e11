"""Which label is control. A reversal here is the worst misreading."""

import re
import unicodedata
from collections.abc import Collection

from ...data.dataset import CONTROL_NOTICE, DOUBT_MARK
from ...support.arrays import Array
from ...support.errors import BenchError
from ..hints import Hint, Question, Refusal
from ..tables.cells import code
from ..tables.column import Column, Spellings
from ..tables.numbers import parse_number
from ..tables.table import Table
from ..tables.vocabulary import CONTROL_WORDS, TREATMENT_WORDS, column_key, fold
from .codings import counted

_FLAGS = [{"0", "1"}, {"false", "true"}, {"no", "yes"}, {"n", "y"}]
"""In each, control sorts first."""


def _control_by_name(name: str, values: Collection[str]) -> str | None:
    # In a column called "placebo" or "control", 1 may well be the control.
    if set(values) in _FLAGS and column_key(name).removeprefix("is") not in CONTROL_WORDS:
        return min(values)
    words = {value: re.sub(r"^(arm|group)|(arm|group)$", "", fold(value)) for value in values}
    if controls := [value for value in values if words[value] in CONTROL_WORDS]:
        return controls[0] if len(controls) == 1 else None
    placebos = [value for value in values if re.search("placebo|control", words[value])]
    if len(placebos) == 1 and words[placebos[0]].startswith("placebo"):
        return placebos[0]
    untreated = [value for value in values if words[value] not in TREATMENT_WORDS]
    return untreated[0] if len(untreated) == 1 else None


def _alphabetical(text: str) -> list[tuple[bool, str]]:
    """As R sorts in an English locale: marks, then digits, then letters whatever their case or accent."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return [(each.isalnum(), each) for each in letters if not unicodedata.combining(each)]


def levels_in_order(column: Column, among: Array) -> list[str]:
    """The labels as R's factor() would order them."""
    found = column.spellings_in(among)
    numbers = {value: parse_number(value.replace(",", "."), "point") for value in found}
    if declared := [value for value in map(code, column.levels) if value in found]:
        order = [*declared, *found]
    elif None in numbers.values():
        order = sorted(found, key=_alphabetical)
    else:
        order = sorted(found, key=lambda value: numbers[value] or 0)
    return [found[value] for value in dict.fromkeys(order)]


def _first_level(table: Table, name: str, spellings: Spellings) -> str:
    first = levels_in_order(table[name], ~table[name].unlabelled)[0]
    named = _control_by_name(name, spellings) if len(spellings) == 2 else None
    notice = f"{CONTROL_NOTICE}{first}', the first level of '{name}'."
    if named and named != code(first):
        notice += f" {DOUBT_MARK} by its label, '{spellings[named]}' is the control."
    table.note(notice)
    return first


def choose_arms(table: Table, name: str) -> tuple[str, str]:
    """The labels of control and treatment."""
    spellings = table[name].categories
    held = counted(table[name])
    control = table.options.control
    treatment = table.options.treatment
    if control and code(control) == "first" and spellings and "first" not in spellings:
        control = _first_level(table, name, spellings)
    control, treatment = (text and table.code_of(name, text, spellings) for text in (control, treatment))
    if len(spellings) < 2:
        raise BenchError(f"Two arms are needed; '{name}' holds {held or 'none'}. Check --arm and --where.")
    if control and control == treatment:
        raise BenchError("--control and --treatment name the same label.")
    if len(spellings) > 2 and not (control and treatment):
        problem = f"Column '{name}' has {len(spellings)} arms: {held}."
        raise Question(f"{problem} Choose two with --control and --treatment.")
    if not (control or treatment or (control := _control_by_name(name, spellings))):
        hints = [Hint("To name it", control=text) for text in spellings.values()]
        hints.append(Hint("If it is the first level, as in each of many files", control="first"))
        raise Refusal(f"Which arm is control cannot be told from the labels in '{name}': {held}.", *hints)
    others = (value for value in spellings if value not in (control, treatment))
    control = control or next(others)
    treatment = treatment or next(others)
    return spellings[control], spellings[treatment]
