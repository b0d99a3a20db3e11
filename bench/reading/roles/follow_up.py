"""A time and a status that do not each have one column: a date of death, blank for survivors, or 6+."""

import re

import numpy as np

from ...data.dataset import DOUBT_MARK
from ...support.arrays import Array
from ...support.errors import BenchError, listing
from ..hints import Hint, Refusal
from ..tables.cells import label
from ..tables.column import Column
from ..tables.table import Table
from .codings import CENSORED, EVENT, Status
from .missing import no_number
from .partners import belong_apart, death_times, is_date_name, last_contacts

_MARKED = re.compile(r"(.*\d) ?[+*]")


def derived_status(table: Table, name: str, event: Array, unknown: Array | bool = False) -> Status:
    cells = np.select([unknown, event], ["", "1"], "0").tolist()
    return Status(table.add(name, Column(cells)), "event", True)


def has_marks(column: Column) -> bool:
    """Whether some times are typed as 6+ or 6*, for censored."""
    return bool(re.search("[+*]", column.written)) and any(map(_MARKED.fullmatch, column.texts))


def status_from_marks(table: Table, time: str) -> Status:
    table.note(f"In '{time}', times followed by + or * were read as censored, others as events.")
    is_marked = table[time].where_text(_MARKED.fullmatch)
    return derived_status(table, "no + or *", ~is_marked, table[time].missing)


def _remove_marks(table: Table, time: str, endings: Array) -> None:
    column = table[time]
    problem = "marks times as censored where the status says that there was an event"
    contradicted = column.where_text(_MARKED.fullmatch) & (endings >= EVENT)
    table.refuse(time, contradicted, problem, "Correct the time or the status.")
    cells = column.map(lambda cell: match[1] if (match := _MARKED.fullmatch(label(cell))) else cell)
    table.change(time, Column(cells, unit=column.unit))


def survivors_times(table: Table, time: str, among: Array) -> list[str]:
    """The columns named as a last contact that have something for those rows, if `time` is that of death."""
    if time not in death_times(table, is_date_name(time)):
        return []
    return [
        name
        for name in last_contacts(table, is_date_name(time))
        if not no_number(table[name])[among].all()
        and table.unit(name) in ("", table.unit(time) or table.unit(name))
    ]


def complete_times(table: Table, role: str, names: list[str], status: str, endings: Array) -> str:
    """The one column of plain times that follows from those named for the role, "time" or "end"."""
    time, *others = names
    if others:
        if not no_number(table.whole(time)).any():
            raise Refusal(
                f"'{time}' is never empty, so no later column in --{role} would be used. "
                "Name the time of the event first, or name one column.",
                *(_taking(role, [name, time]) for name in others),
            )
        time = _join(table, names, endings, table.rows > 0)
    elif len(found := survivors_times(table, time, no_number(table[time]) & (endings == CENSORED))) == 1:
        time = _join(table, [time, *found], endings, endings == CENSORED)  # a death without a time stays so
    elif time in last_contacts(table, role == "end"):
        _note_other_deaths(table, role, time, status, endings)
    if has_marks(table[time]):
        _remove_marks(table, time, endings)
    return time


def _note_other_deaths(table: Table, role: str, time: str, status: str, endings: Array) -> None:
    """The last contact of a patient who died need not be the death."""
    for name in death_times(table, role == "end"):
        known = (endings == EVENT) & ~no_number(table[name]) & ~no_number(table[time])
        other = (table[name].codes != table[time].codes)[known].sum()
        if other and not belong_apart(table, name, status):
            table.note(
                f"The time is the last contact. {DOUBT_MARK} for {other:,} patients with an event, '{name}' "
                f"differs from it. To use that, give {_taking(role, [name, time]).flags}."
            )


def _join(table: Table, names: list[str], endings: Array, among: Array) -> str:
    """A column of the first value that is filled in each row; only rows `among` look beyond the first."""
    first, *others = names
    if len(units := set(filter(None, map(table.unit, names)))) > 1:
        raise BenchError(f"{listing(names)} are in {' and '.join(sorted(units))}. Convert them to one unit.")
    cells = table[first].cells.copy()
    open_rows = no_number(table[first])
    said = []
    cells[open_rows] = None
    sources = [EVENT in endings[~open_rows]]
    for name in others:
        taken = open_rows & ~no_number(table[name]) & among
        cells[taken] = table[name].cells[taken]
        open_rows = open_rows & ~taken
        events, censored = ((endings[taken] == each).sum() for each in (EVENT, CENSORED))
        sources.append(events > 0)
        said.append(f"'{name}' for {censored:,} censored patients and {events:,} with an event")
    notice = f"Where '{first}' is empty, the time is {', and else '.join(said)}."
    # Events whose times come from several columns make another endpoint, as relapse or death is.
    table.note(notice, *(("time", "end") if sum(sources) > 1 else ()))
    return table.add(" or ".join(names), Column(cells, unit="".join(units)), instead_of=names)


def _taking(role: str, names: list[str]) -> Hint:
    return Hint("To take the first column that is filled", **{role: ",".join(names)})


def joining_hints(table: Table, role: str, time: str, status: str, endings: Array) -> list[Hint]:
    """For a time that is empty for one kind of patient. The events' column comes first."""
    blank = no_number(table[time])
    deaths = [name for name in death_times(table, role == "end") if name != time]
    if blank[endings == EVENT].sum() > blank[endings == CENSORED].sum():
        return [_taking(role, [name, time]) for name in deaths if not belong_apart(table, name, status)]
    deaths = [name for name in deaths if not no_number(table[name])[blank].all()][:1]
    if deaths and not no_number(table[deaths[0]])[blank].any():
        return [_taking(role, [time, *deaths])]
    return [
        _taking(role, [time, *deaths, name]) for name in last_contacts(table, role == "end") if name != time
    ]
