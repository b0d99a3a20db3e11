"""The time columns as numbers: one time, an interval, or the days between two dates."""

import re

import numpy as np

from ...data.trial import MAX_TIME, merge_near_ties
from ...support.arrays import Array
from ...support.errors import BenchError, listing
from ..hints import Hint
from ..tables.cells import is_worded, label
from ..tables.dates import day_numbers
from ..tables.numbers import numbers
from ..tables.table import Table
from .assignment import Roles, Times
from .missing import no_number, note_stand_ins

_MOST_YEARS = 500
_MINUS_INFINITY = re.compile(r"(?i)[-−](inf|infinity|∞)")


def read_times(table: Table, roles: Roles) -> tuple[dict[str, Array], str]:
    """The time columns as numbers, and their unit if the file says."""
    names = roles.times
    if "start" in names:
        return _elapsed(table, names)
    times = {role: _numbers(table, names, role) for role in names}
    units = {text.casefold() for name in table.named_like({"avalu"}) for text in table[name].texts if text}
    if len(units) > 1:
        raise BenchError(f"AVALU has several units of time: {listing(sorted(units))}. Convert them to one.")

    return times, units.pop() if units else table.unit(next(iter(names.values())))


def _elapsed(table: Table, names: Times) -> tuple[dict[str, Array], str]:
    start, end = names.values()
    days = day_numbers(table, names.values())
    first, last = days or [_numbers(table, names, role) for role in names]
    table.refuse(end, last < first, f"is before '{start}'", "Correct the dates.")
    if days:  # such as 9999-12-31 for a patient who is alive
        problem = f"is over {_MOST_YEARS} years after '{start}'"
        table.refuse(end, last - first > 366 * _MOST_YEARS, problem, "Replace any date that stands for none.")
    table.note(
        f"Time is '{end}' minus '{start}'{', in days' if days else '; late entry is not allowed for'}."
    )
    return {"time": last - first}, "days" if days else ""


def _numbers(table: Table, names: Times, role: str) -> Array:
    name = names[role]
    column = table[names[role]]
    times, bad = numbers(table, name, names.values())
    if column.levels and (labels := dict.fromkeys(filter(is_worded, column.cells[~no_number(column)]))):
        shown = listing((f"{label(cell.stored)} = '{cell.text}'" for cell in labels), 3)
        table.note(f"In '{name}' the stored numbers were read, not their labels ({shown}).")
    if role in ("left", "right"):
        is_open = no_number(column)
        if role == "left":
            is_open |= column.where_text(_MINUS_INFINITY.fullmatch)
        times[is_open] = np.nan
        bad = bad & ~is_open
    cure = "Write plain numbers; for dates, use --start and --end."
    table.refuse(name, bad, "holds values that are not numbers", cure)
    if "start" not in names:
        table.refuse(name, times < 0, "holds negative times", "Correct them.")
    endless = (times > MAX_TIME) & ~(np.isinf(times) & (role == "right"))
    table.refuse(name, endless, "holds times without end", "Give the time of last contact, as censored.")
    if role == "time":
        note_stand_ins(table, name, times)
        if len(times) > 10 and set(times[:1000]) == {0, 1}:
            table.note(f"'{name}' holds only 0 and 1, like a flag. Check --time.")
    return times


def intervals(table: Table, roles: Roles, event: Array, left: Array, right: Array) -> tuple[Array, Array]:
    (lower, upper) = roles.times.values()
    status = roles.status_column
    right = np.where(np.isnan(right), np.inf, right)
    early = np.isnan(left)
    if roles.status:
        table.refuse(lower, ~event & early, f"is missing although '{status}' marks no event", "Fill it in.")
        problem = f"has no end although '{status}' marks an event"
        table.refuse(upper, event & np.isinf(right), problem, "Fill it in.")
        if not roles.status.chosen:
            hint = Hint(f"To censor them at '{lower}'", **{roles.status.role: status})
            problem = f"has an end although '{status}' marks no event"
            table.refuse(upper, ~event & np.isfinite(right), problem, "Empty those cells.", hint)
        right = np.where(event, right, np.inf)
    if early.any():
        table.note(
            f"{early.sum():,} missing values of '{lower}' were read as 0: an event before the first visit."
        )
    left, right = np.split(merge_near_ties(np.append(np.where(early, 0.0, left), right)), 2)
    cure = "Correct them; for a censored patient, leave the right end empty."
    table.refuse(lower, left > right, f"is greater than '{upper}'", cure)
    large = np.isin(right, [99, 999, 9999, 99999, 999999]) & (right > 2 * left.max())
    if large.sum() > 1 and np.isfinite(right).all() and not (status or table.options.event):
        hint = Hint("If every patient had the event", event="none")
        table.refuse(upper, large, "seems to use a large number for no event", "Empty those cells.", hint)
    return left, right
