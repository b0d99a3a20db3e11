"""A time and a status that do not each have one column: a date of death, blank for survivors, or 6+."""

import re

import numpy as np

from ...data.dataset import DOUBT_MARK
from ...support.arrays import Array
from ...support.errors import BenchError, listing
from ..hints import Hint, Refusal
from ..tables.column import Column
from ..tables.table import Table
from .codings import CENSORED, EVENT, Status
from .missing import no_number
from .partners import belong_apart, death_times, is_date_name, last_contacts

_MARKED = re.compile(r"(.*\d) ?[+*]")


def derived_status(table: Table, name: str, event: Array, known: Array | None = None) -> Status:
    cells = np.where(event, "1", "0") if known is None else np.where(known, np.where(event, "1", "0"), "")
    return Status(table.add(name, Column(cells.tolist())), "event", True)


def has_marks(column: Column) -> bool:
    """Whether some times are typed as 6+ or 6*, for censored."""
    return ("+" in column.written or "*" in column.written) and bool(
        column.where_text(_MARKED.fullmatch).any()
    )


def status_from_marks(table: Table, time: str) -> Status:
    table.notices.append(f"In '{time}', times followed by + or * were read as censored, others as events.")
    is_marked = table[time].where_text(_MARKED.fullmatch)
    return derived_status(table, "no + or *", ~is_marked, ~table[time].missing)


def _remove_marks(table: Table, time: str, endings: Array) -> None:
    column, problem = table[time], "marks times as censored where the status says that there was an event"
    contradicted = column.where_text(_MARKED.fullmatch) & (endings >= EVENT)
    table.refuse(time, contradicted, problem, "Correct the time or the status.")
    plain = {text: match[1] for text in column.texts[0] if (match := _MARKED.fullmatch(text))}
    cells = list(map(plain.get, column.labels, column.cells))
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
        if not no_number(table.whole(time)[time]).any():
            raise Refusal(
                f"--{role} takes the first column that is filled, and '{time}' is never empty, so "
                f"'{others[0]}' would not be used. Name the time of the event first, or name one column.",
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


def _deaths(table: Table, role: str, time: str) -> list[str]:
    return [name for name in death_times(table, role == "end") if name != time]


def _note_other_deaths(table: Table, role: str, time: str, status: str, endings: Array) -> None:
    """The last contact of a patient who died need not be the death."""
    for name in _deaths(table, role, time):
        known = (endings == EVENT) & ~no_number(table[name]) & ~no_number(table[time])
        other = (table[name].codes != table[time].codes)[known].sum()
        if other and not belong_apart(table, name, status):
            table.notices.append(
                f"The time is the last contact. {DOUBT_MARK} for {other:,} patients with an event, '{name}' "
                f"differs from it. To use that, give {_taking(role, [name, time]).flags}."
            )


def _join(table: Table, names: list[str], endings: Array, among: Array) -> str:
    """A column of the first value that is filled in each row; only rows `among` look beyond the first."""
    if len(units := set(filter(None, map(table.unit, names)))) > 1:
        raise BenchError(f"{listing(names)} are in {' and '.join(sorted(units))}. Convert them to one unit.")
    cells, open_rows, said = table[names[0]].cells.copy(), no_number(table[names[0]]), []
    cells[open_rows] = None
    sources = int((endings[~open_rows] == EVENT).any())
    for name in names[1:]:
        taken = open_rows & ~no_number(table[name]) & among
        cells[taken], open_rows = table[name].cells[taken], open_rows & ~taken
        events, censored = ((endings[taken] == each).sum() for each in (EVENT, CENSORED))
        sources += int(events > 0)
        with_event = f" and {events:,} with an event" if events else ""
        said.append(f"'{name}' for {censored:,} censored patients{with_event}")
    notice = f"Where '{names[0]}' is empty, the time is {', and else '.join(said)}."
    # Events whose times come from several columns make another endpoint, as relapse or death is.
    table.caution(notice, *(("time", "end") if sources > 1 else ()))
    return table.add(" or ".join(names), Column(cells.tolist(), unit="".join(units)), instead_of=names)


def _taking(role: str, names: list[str]) -> Hint:
    when = f"To take '{names[0]}', and {' or else '.join(map(repr, names[1:]))} where it is empty"
    return Hint(when, **{role: ",".join(names)})


def joining_hints(table: Table, role: str, time: str, status: str, endings: Array) -> list[Hint]:
    """For a time that is empty for one kind of patient. The events' column comes first."""
    blank, deaths = no_number(table[time]), _deaths(table, role, time)
    if blank[endings == EVENT].sum() > blank[endings == CENSORED].sum():
        return [_taking(role, [name, time]) for name in deaths if not belong_apart(table, name, status)]
    deaths = [name for name in deaths if not no_number(table[name])[blank].all()][:1]
    if deaths and not no_number(table[deaths[0]])[blank].any():
        return [_taking(role, [time, *deaths])]
    contacts = [name for name in last_contacts(table, role == "end") if name != time]
    return [_taking(role, [time, *deaths, name]) for name in contacts]
