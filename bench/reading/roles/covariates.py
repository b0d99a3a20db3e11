"""Covariates: numbers enter linearly, and text as an indicator for each level but the first."""

import datetime
import re
from dataclasses import dataclass

import numpy as np

from ...data.columns import covariate_column
from ...support.arrays import Array
from ...support.errors import BenchError, listing
from ...support.shell import command_line
from ..hints import Hint, Refusal
from ..options import ReadOptions
from ..tables.cells import Labelled, code
from ..tables.numbers import decimal_mark, numbers, numeric
from ..tables.table import Table
from .arms import levels_in_order
from .missing import no_level, no_number

_PREFIX = covariate_column("")
_TYPED = re.compile(r"(?i)(?P<name>.+):(?P<type>factor|numeric)|(?:as\.)?factor\((?P<inner>.+)\)")
_MOST_CODES = 6
_MOST_TERMS = 200
_EVENTS_FOR_A_TERM = 10


@dataclass(frozen=True)
class Covariate:
    column: str
    is_factor: bool

    @property
    def name(self) -> str:
        return self.column.removeprefix(_PREFIX)

    def missing(self, table: Table) -> Array:
        return no_level(table, self.column) if self.is_factor else no_number(table[self.column])


def covariate_columns(table: Table, options: ReadOptions) -> dict[str, str]:
    """The columns named, or else those that `bench simulate` wrote; each with the type asked for, if any."""
    if not options.covariates:
        return {name: "" for name in table.names if name.startswith(_PREFIX)}
    found = {}
    for item in table.split(options.listed("covariates")):
        asked = None if item in table.names else _TYPED.fullmatch(item)
        name = (asked["name"] or asked["inner"]) if asked else item
        indicators = [each for each in table.names if each.startswith(f"{_PREFIX}{name}=")]
        plain = table.look_up(name) or table.look_up(_PREFIX + name)
        for column in indicators or [plain or table.find(name)]:
            found[column] = (asked["type"] or "factor").lower() if asked else ""
    return found


def find_covariates(table: Table, options: ReadOptions) -> list[Covariate]:
    found = []
    for name, asked in covariate_columns(table, options).items():
        found.append(Covariate(name, asked == "factor" if asked else _is_text(table.whole(name), name)))
        if not asked and table[name].is_text and numeric(table, name) is not None:
            table.notices.append(
                f"The covariate '{name}' is stored as text, and enters as a factor. If it is a measurement, "
                f"write {command_line(f'{name}:numeric')} in --covariates."
            )
    return found


def _is_text(table: Table, name: str) -> bool:
    """A column of numbers with a few words in it is not text, but a mistake that is refused later."""
    if (column := table[name]).is_text:
        return True
    known = column.cells[~no_number(column)] if column.levels else ()
    is_labelled = any(isinstance(cell, Labelled) for cell in column.distinct[0])
    if column.levels and (not is_labelled or all(isinstance(cell, Labelled) for cell in known)):
        return True
    bad = numbers(table, name, "point")[1]
    if bad.any():
        bad &= numbers(table, name, "comma")[1]
    return bool(bad.any() and bad.sum() >= 0.5 * (~column.missing).sum())


def read_covariates(
    table: Table, covariates: list[Covariate], options: ReadOptions, arm: Array, event: Array, patients: Array
) -> dict[str, Array]:
    """The terms by name, with a value for each row. `patients` is how many each row stands for."""
    if not covariates:
        return {}
    present = patients > 0
    levels = {each: levels_in_order(table[each.column], present) for each in covariates if each.is_factor}
    sizes = {each.name: len(levels[each]) - 1 if each.is_factor else 1 for each in covariates}
    terms: dict[str, Array] = {}
    for each in covariates:
        if any(isinstance(cell, datetime.date) for cell in table[each.column].distinct[0][:100]):
            raise BenchError(f"The covariate '{each.name}' holds dates. Turn them into an age or the like.")
    _check_count(table, options, sizes, int(patients[event].sum()))
    for each in covariates:
        column = table[each.column]
        if each.is_factor:
            own = {f"{each.name}={text}": column.has_code({code(text)}) for text in levels[each][1:]}
            _note_thin_levels(table, each, levels[each], event, patients)
        else:
            values = _linear(table, each, options)
            own = {each.name: values} if np.ptp(values[present]) else {}
        if not own:
            raise BenchError(
                f"The covariate '{each.name}' is '{column.labels[present][0]}' for every patient, so there "
                "is nothing to adjust for. Leave it out of --covariates."
            )
        terms |= own
    _refuse_collinear({name: values[present] for name, values in terms.items()}, arm[present])
    return terms


def _linear(table: Table, covariate: Covariate, options: ReadOptions) -> Array:
    name, as_factor = covariate.column, command_line(f"{covariate.name}:factor")
    siblings = (other for other in table.others([name]) if numeric(table, other) is not None)
    values, bad = numbers(table, name, options.decimal or decimal_mark(table, name, siblings))
    cure = f"Correct them; or, if the values are categories, write {as_factor} in --covariates."
    table.refuse(name, bad | ~np.isfinite(values), "mixes numbers with other values", cure)
    distinct = np.unique(values)
    is_coded = len(distinct) <= _MOST_CODES or distinct[-1] - distinct[0] == len(distinct) - 1 < 10
    if len(distinct) > 2 and is_coded and not (distinct % 1).any():
        table.notices.append(
            f"The covariate '{covariate.name}' has only {len(distinct)} values, and enters linearly. "
            f"If they are codes, write {as_factor} in --covariates."
        )
    for end, rest in ((distinct[-1], distinct[:-1]), (distinct[0], distinct[1:])):
        if len(rest) > 1 and re.fullmatch(r"-?9+", f"{end:g}") and np.abs(rest - end).min() > np.ptp(rest):
            table.notices.append(
                f"The covariate '{covariate.name}' is {end:g} in {table.places(name, values == end)}, far "
                "from its other values. If that stands for not known, empty those cells."
            )
    return values


def _check_count(table: Table, options: ReadOptions, sizes: dict[str, int], events: int) -> None:
    terms, largest = sum(sizes.values()), max(sizes, key=sizes.__getitem__)
    detail = f" ('{largest}' has {sizes[largest] + 1:,} levels)" if sizes[largest] > 2 else ""
    said = f"The covariates make {terms:,} term{'' if terms == 1 else 's'}{detail}"
    if terms > _MOST_TERMS or terms + 1 >= events:
        limit = f"the limit is {_MOST_TERMS}" if terms + 1 < events else f"there are only {events:,} events"
        hints = [] if options.covariates else [Hint("To leave them all out", covariates="none")]
        raise Refusal(f"{said}, and {limit}. Name fewer in --covariates, or merge levels.", *hints)
    if events < _EVENTS_FOR_A_TERM * terms:
        table.notices.append(
            f"{said} for {events:,} events. With fewer than about {_EVENTS_FOR_A_TERM} events for each term, "
            "adjusted tests may reject too often."
        )


def _note_thin_levels(
    table: Table, covariate: Covariate, levels: list[str], event: Array, patients: Array
) -> None:
    column = table[covariate.column]
    with_events = set(column.codes[event & (patients > 0)])
    rows = [column.has_code({code(text)}) for text in levels]
    if lone := [own for own in rows if patients[own].sum() == 1]:
        table.notices.append(
            f"Some levels of '{covariate.name}' have one patient each, and may be mistyped: "
            f"{table.places(covariate.column, np.any(lone, axis=0))}."
        )
    if empty := [f"'{text}'" for text in levels if code(text) not in with_events]:
        table.notices.append(
            f"No patient has an event where '{covariate.name}' is {listing(empty)}, so a Cox model has no "
            "finite coefficient there. Consider merging levels."
        )


def _refuse_collinear(terms: dict[str, Array], arm: Array) -> None:
    names = ["the arm", *(f"'{name}'" for name in terms)]
    design = np.array([arm, *terms.values()], dtype=float)
    design /= np.abs(design).max(axis=1, keepdims=True)
    correlation = np.corrcoef(design)
    for place in range(1, len(names)):
        slopes = np.linalg.solve(correlation[:place, :place], correlation[:place, place])
        if 1 - slopes @ correlation[:place, place] < 1e-9:
            others = listing(name for name, slope in zip(names, slopes) if abs(slope) > 1e-4)
            raise BenchError(
                f"The covariate {names[place]} is collinear with {others}, so their effects cannot be told "
                "apart. Leave it out of --covariates."
            )
