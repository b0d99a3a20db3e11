"""A time and a status that do not each have one column: a date of death, blank for survivors, or 6+."""

import re

import numpy as np

from ...data.dataset import DOUBT_MARK
from ...support.arrays import Array
from ...support.errors import BenchError, listing
from ...support.shell import command_line
from ..tables.column import Column
from ..tables.table import Table
from .codings import CENSORED, EVENT, Status
from .missing import no_number
from .partners import death_times, is_date_name, last_contacts

_MARKED = re.compile(r"(.*\d) ?[+*]")


def derived_status(table: Table, name: str, event: Array, known: Array | None = None) -> Status:
    cells = np.where(event, "1", "0") if known is None else np.where(known, np.where(event, "1", "0"), "")
    return Status(table.add(name, Column(cells.tolist())), "event", True)


def has_marks(column: Column) -> bool:
    """Whether some times are typed as 6+ or 6*, for censored."""
    written = (
        "\n".join([cell for cell in column.distinct[0] if isinstance(cell, str)]).replace(" ", "") + "\n"
    )
    return ("+\n" in written or "*\n" in written) and bool(column.where_text(_MARKED.fullmatch).any())


def status_from_marks(table: Table, time: str) -> Status:
    table.notices.append(
        f"In '{time}', a time followed by + or * was read as censored, and any other as an event."
    )
    return derived_status(
        table, "no + or *", ~table[time].where_text(_MARKED.fullmatch), ~table[time].missing
    )


def remove_marks(table: Table, time: str, endings: Array) -> None:
    column = table[time]
    table.refuse(
        time,
        column.where_text(_MARKED.fullmatch) & (endings >= EVENT),
        "marks times as censored where the status says that there was an event",
        "Correct one of them.",
    )
    plain = {text: match[1] for text in column.texts[0] if (match := _MARKED.fullmatch(text))}
    cells = list(map(plain.get, column.labels, column.cells))
    table.columns = [Column(cells, unit=each.unit) if each is column else each for each in table.columns]


def survivors_times(table: Table, time: str, among: Array) -> list[str]:
    """The columns named as a last contact that have something for those rows, if `time` is that of death."""
    if time not in death_times(table):
        return []
    return [
        name
        for name in last_contacts(table, is_date_name(time))
        if not no_number(table[name])[among].all()
        and table.unit(name) in ("", table.unit(time) or table.unit(name))
    ]


def join_survivors(table: Table, time: str, endings: Array) -> str:
    """Give survivors their last contact, where the names leave no doubt. A death without a time stays so."""
    blank, censored = no_number(table[time]), endings == CENSORED
    if not blank[censored].any() or len(found := survivors_times(table, time, blank & censored)) != 1:
        return time
    return join_times(table, [time, *found], endings, censored)


def note_other_deaths(table: Table, time: str, endings: Array) -> None:
    """The last contact of a patient who died need not be the death."""
    dates = is_date_name(time)
    flag = "--end" if dates else "--time"
    for name in death_times(table) if time in last_contacts(table, dates) else ():
        known = (endings == EVENT) & ~no_number(table[name]) & ~no_number(table[time])
        if is_date_name(name) == dates and (other := (table[name].codes != table[time].codes)[known].sum()):
            table.notices.append(
                f"The time is the last contact. {DOUBT_MARK} for {other:,} patients with an event, '{name}' "
                f"differs from it. To use that, give {flag} {command_line(f'{name},{time}')}."
            )


def join_times(table: Table, names: list[str], endings: Array, among: Array | None = None) -> str:
    """A column of the first value that is filled in each row; only rows `among` look beyond the first."""
    if len(units := set(filter(None, map(table.unit, names)))) > 1:
        raise BenchError(
            f"The times in {listing(names)} are in {' and '.join(sorted(units))}. Convert them to one."
        )
    cells, open_rows, said = table[names[0]].cells.copy(), no_number(table[names[0]]), []
    cells[open_rows] = None
    for name in names[1:]:
        taken = open_rows & ~no_number(table[name]) & (True if among is None else among)
        cells[taken], open_rows = table[name].cells[taken], open_rows & ~taken
        events, censored = ((endings[taken] == each).sum() for each in (EVENT, CENSORED))
        with_event = f" and {events:,} with an event" if events else ""
        said.append(f"'{name}' for {censored:,} censored patients{with_event}")
    table.notices.append(f"Where '{names[0]}' is empty, the time is {', and else '.join(said)}.")
    return table.add(" or ".join(names), Column(cells.tolist(), unit="".join(units)), instead_of=names)


def how_to_join(table: Table, time: str, flag: str, blank: Array) -> str:
    """The cure for a time that is blank for one kind of patient."""
    dates = flag == "--end"
    later = [name for name in last_contacts(table, dates) if name != time]
    earlier = [name for name in death_times(table) if name != time and is_date_name(name) == dates]
    pairs = [
        (time, name) for name in later if time in death_times(table) and not table[name].missing[blank].all()
    ]
    pairs += [(name, time) for name in earlier if not table[name].missing[blank].all()]
    example = " or ".join(f"{flag} {command_line(','.join(pair))}" for pair in pairs[:2]) or f"{flag} A,B"
    return f"If their time is in another column, give {example} to take the first that is filled."
