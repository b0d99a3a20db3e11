"""Covariates: numbers enter linearly, and text as an indicator for each level but the first."""

import datetime
import re
from collections import Counter

import numpy as np

from ...data.columns import covariate_column
from ...support.arrays import Array
from ...support.errors import BenchError, listing
from ...support.shell import command_line
from ..hints import Hint, Refusal
from ..tables.cells import Labelled, code
from ..tables.column import Column
from ..tables.numbers import as_numbers, is_numeric, numbers
from ..tables.table import Table
from .arms import levels_in_order
from .missing import no_number, note_stand_ins

_PREFIX = covariate_column("")
_TYPED = re.compile(r"(?i)(?P<name>.+):(?P<type>factor|numeric)|(?:as\.)?factor\((?P<inner>.+)\)")
_MOST_CODES = 6
_MOST_TERMS = 200
_EVENTS_FOR_A_TERM = 10


def term_name(column: str) -> str:
    return column.removeprefix(_PREFIX)


def covariate_columns(table: Table) -> dict[str, str]:
    """The columns named, or else those that `bench simulate` wrote; each with the type asked for, if any."""
    if not table.options.covariates:
        return {name: "" for name in table.names if name.startswith(_PREFIX)}
    found = {}
    for item in table.split(table.options.listed("covariates")):
        asked = None if item in table.names else _TYPED.fullmatch(item)
        name = (asked["name"] or asked["inner"]) if asked else item
        indicators = [each for each in table.names if each.startswith(f"{_PREFIX}{name}=")]
        plain = table.look_up(name) or table.look_up(_PREFIX + name)
        for column in indicators or [plain or table.find(name)]:
            found[column] = (asked["type"] or "factor").lower() if asked else ""
    return found


def find_covariates(table: Table) -> dict[str, bool]:
    """Whether each is a factor."""
    found = {}
    for name, asked in covariate_columns(table).items():
        if any(issubclass(kind, datetime.date) for kind in table[name].kinds):
            raise BenchError(f"The covariate '{name}' holds dates. Turn them into an age or the like.")
        found[name] = asked == "factor" if asked else _is_text(table.whole(name))
        if not asked and table[name].is_text and is_numeric(table[name]):
            table.note(
                f"The covariate '{name}' is stored as text, and enters as a factor. If it is a measurement, "
                f"write {command_line(f'{name}:numeric')} in --covariates."
            )
    return found


def _is_text(column: Column) -> bool:
    """A column of numbers with a few words in it is not text, but a mistake that is refused later."""
    if column.is_text or (column.levels and Labelled not in column.kinds):
        return True
    if column.levels and all(isinstance(cell, Labelled) for cell in column.cells[~no_number(column)]):
        return True
    bad = as_numbers(column, "point")[1]
    if bad.any():
        bad &= as_numbers(column, "comma")[1]
    return bool(bad.any() and bad.sum() >= 0.5 * (~column.missing).sum())


def read_covariates(
    table: Table, covariates: dict[str, bool], arm: Array, event: Array, patients: Array
) -> dict[str, Array]:
    """The terms by name, with a value for each row. `patients` is how many each row stands for."""
    if not covariates:
        return {}
    present = patients > 0
    terms = dict[str, Array]()
    levels = {name: levels_in_order(table[name], present) for name in covariates if covariates[name]}
    sizes = {name: len(levels[name]) - 1 if name in levels else 1 for name in covariates}
    _check_count(table, sizes, patients[event].sum())
    for name in covariates:
        column = table[name]
        if name in levels:
            own = {f"{name}={text}": column.has_code({code(text)}) for text in levels[name][1:]}
            _note_thin_levels(table, name, event, patients)
        else:
            values = _linear(table, name)
            own = {name: values} if np.ptp(values[present]) else {}
        if not own:
            raise BenchError(
                f"The covariate '{name}' is '{column.labels[present][0]}' for every patient. "
                "Leave it out of --covariates."
            )
        terms |= own
    _refuse_collinear({name: values[present] for name, values in terms.items()}, arm[present])
    return {term_name(name): values for name, values in terms.items()}


def _linear(table: Table, name: str) -> Array:
    as_factor = command_line(f"{name}:factor")
    siblings = (other for other in table.others([name]) if is_numeric(table[other]))
    values, bad = numbers(table, name, siblings)
    cure = f"Correct them; or, if the values are categories, write {as_factor} in --covariates."
    table.refuse(name, bad | ~np.isfinite(values), "mixes numbers with other values", cure)
    distinct = np.unique(values)
    is_coded = len(distinct) <= _MOST_CODES or np.ptp(distinct) == len(distinct) - 1 < 10
    if len(distinct) > 2 and is_coded and not (distinct % 1).any():
        table.note(
            f"The covariate '{name}' has only {len(distinct)} values, and enters linearly. "
            f"If they are codes, write {as_factor} in --covariates."
        )
    note_stand_ins(table, name, values)
    return values


def _check_count(table: Table, sizes: dict[str, int], events: int) -> None:
    terms = sum(sizes.values())
    largest = max(sizes, key=sizes.__getitem__)
    detail = f" ('{largest}' has {sizes[largest] + 1:,} levels)" if sizes[largest] > 2 else ""
    said = f"The covariates make {terms:,} term{'' if terms == 1 else 's'}{detail}"
    if terms > _MOST_TERMS or terms + 1 >= events:
        limit = f"the limit is {_MOST_TERMS}" if terms + 1 < events else f"there are only {events:,} events"
        hint = Hint("To leave them all out", covariates="none")
        raise Refusal(f"{said}, and {limit}. Name fewer in --covariates, or merge levels.", hint)
    if events < _EVENTS_FOR_A_TERM * terms:
        table.note(f"{said} for {events:,} events. With so few, adjusted tests may reject too often.")


def _note_thin_levels(table: Table, name: str, event: Array, patients: Array) -> None:
    column = table[name]
    sizes = Counter(np.repeat(column.codes, patients))
    if lone := {value for value in sizes if sizes[value] == 1}:
        where = table.places(name, column.has_code(lone))
        table.note(f"Some levels of '{name}' have one patient each, and may be mistyped: {where}.")
    if empty := sizes.keys() - set(column.codes[event & (patients > 0)]):
        shown = listing(repr(column.spellings[value]) for value in sorted(empty))
        table.note(
            f"No patient has an event where '{name}' is {shown}, so a Cox model has no "
            "finite coefficient there. Consider merging levels."
        )


def _refuse_collinear(terms: dict[str, Array], arm: Array) -> None:
    names = ["the arm", *(f"'{name}'" for name in terms)]
    design = np.array([arm, *terms.values()], dtype=float)
    design /= np.abs(design).max(axis=1, keepdims=True)
    correlation = np.corrcoef(design)
    for place in range(1, len(names)):
        with_earlier = correlation[:place, place]
        slopes = np.linalg.solve(correlation[:place, :place], with_earlier)
        if 1 - slopes @ with_earlier < 1e-9:
            others = listing(name for name, slope in zip(names, slopes) if abs(slope) > 1e-4)
            raise BenchError(f"The covariate {names[place]} is collinear with {others}, so leave it out.")
