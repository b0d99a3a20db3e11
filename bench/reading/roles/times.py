"""The time columns as numbers: one time, an interval, or the days between two dates."""

import re

import numpy as np

from ...data.trial import MAX_TIME, merge_near_ties
from ...support.arrays import Array
from ...support.errors import BenchError, listing
from ..options import ReadOptions
from ..tables.cells import Labelled, label
from ..tables.dates import day_numbers
from ..tables.numbers import decimal_mark, numbers
from ..tables.table import Table
from .assignment import Roles
from .missing import no_number

_MINUS_INFINITY = re.compile(r"(?i)[-−](inf|infinity|∞)")


def read_times(table: Table, roles: Roles, options: ReadOptions) -> tuple[dict[str, Array], str]:
    """The time columns as numbers, and their unit if the file says."""
    names, times = roles.times, {}
    days = (
        day_numbers(table, (names["start"], names["end"]), options.date_format) if "start" in names else None
    )
    if days is not None:
        times = dict(zip(names, days))
    else:
        for role, name in names.items():
            times[role], bad = numbers(
                table, name, options.decimal or decimal_mark(table, name, names.values())
            )
            _note_labels(table, name, is_named=bool(getattr(options, role)))
            if role in ("left", "right"):
                is_open = no_number(table[name]) | table[name].where_text(_MINUS_INFINITY.fullmatch) & (
                    role == "left"
                )
                times[role][is_open], bad = np.nan, bad & ~is_open
            table.refuse(
                name,
                bad,
                "holds values that are not numbers",
                "Write plain numbers; for dates, use --start and --end.",
            )
            if "start" not in names:
                table.refuse(name, times[role] < 0, "holds negative times", "Correct them.")
            endless = (times[role] > MAX_TIME) & ~(np.isinf(times[role]) & (role == "right"))
            table.refuse(
                name, endless, "holds times without end", "Give the time of last contact, as censored."
            )
    if "start" in names:
        table.refuse(
            names["end"], times["end"] < times["start"], f"is before '{names['start']}'", "Correct the dates."
        )
        table.notices.append(
            f"Time is '{names['end']}' minus '{names['start']}'{', in days' if days else ''}."
        )
        if days is None:
            table.notices.append(
                f"'{names['start']}' was taken as each patient's time 0; late entry is not allowed for."
            )
        return {"time": times["end"] - times["start"]}, "days" if days else ""
    units = {text.casefold() for name in table.named_like({"avalu"}) for text in table[name].texts[0] if text}
    if len(units) > 1:
        raise BenchError(
            f"The times are in several units (AVALU: {', '.join(sorted(units))}). Convert them to one."
        )
    if "time" in times and set(times["time"][:1000].tolist()) == {0, 1} and len(times["time"]) > 10:
        table.notices.append(f"'{names['time']}' holds only 0 and 1, like a flag. Check --time.")
    return times, units.pop() if units else table.unit(next(iter(names.values())))


def intervals(
    table: Table, roles: Roles, left: Array, right: Array, event: Array, options: ReadOptions
) -> tuple[Array, Array]:
    names, right = roles.times, np.where(np.isnan(right), np.inf, right)
    if roles.status:
        status = roles.status.column
        table.refuse(
            names["left"],
            ~event & np.isnan(left),
            f"is missing although '{status}' marks no event",
            "Fill it in.",
        )
        table.refuse(
            names["right"],
            event & np.isinf(right),
            f"has no end although '{status}' marks an event",
            "Fill it in.",
        )
        if not roles.status.chosen:
            cure = (
                f"Empty those cells, or give --event or --censored with '{status}' to censor them at "
                f"'{names['left']}'."
            )
            table.refuse(
                names["right"],
                ~event & np.isfinite(right),
                f"has an end although '{status}' marks no event",
                cure,
            )
        right = np.where(event, right, np.inf)
    if (early := np.isnan(left)).any():
        table.notices.append(
            f"{early.sum():,} missing values of '{names['left']}' were read as 0: "
            "an event before the first visit."
        )
        left = np.where(early, 0.0, left)
    left, right = np.split(merge_near_ties(np.append(left, right)), 2)
    table.refuse(
        names["left"],
        left > right,
        f"is greater than '{names['right']}'",
        "Correct them; for a censored patient, leave the right end empty.",
    )
    stand_in = (
        np.isin(right, [99, 999, 9999, 99999, 999999]) & (right > 2 * left.max()) & np.isfinite(right).all()
    )
    if stand_in.sum() > 1 and not (roles.status or options.event):
        table.refuse(
            names["right"],
            stand_in,
            "seems to use a large number for no event",
            "Leave those cells empty, or write Inf. If every patient had the event, give --event none.",
        )
    return left, right


def _note_labels(table: Table, name: str, is_named: bool) -> None:
    cells = list(dict.fromkeys(table[name].cells[~no_number(table[name])])) if table[name].levels else []
    worded = [cell for cell in cells if isinstance(cell, Labelled) and not cell.is_number]
    shown = listing((f"{label(cell.stored)} = '{cell.text}'" for cell in worded), 3)
    if (
        not is_named
        and len(worded) == len(cells) > 1
        and any(label(cell.stored) not in re.findall(r"[\d.]+", cell.text) for cell in worded)
    ):
        raise BenchError(
            f"Column '{name}' holds codes with labels ({shown}), not times. "
            "Name a column of times with --time; a column that is named is taken as given."
        )
    if worded:
        table.notices.append(f"In '{name}' the stored numbers were read, not their labels ({shown}).")
