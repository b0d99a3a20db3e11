"""From a table to a trial."""

import numpy as np

from ..arrays import Array
from ..dataset import Dataset
from ..errors import BenchError, listing
from ..trial import MAX_TIME, Trial, merge_near_ties
from .arms import choose_arms
from .codings import code, codes, event_flags
from .dates import day_numbers
from .filters import (
    choose_parameter,
    note_population_flags,
    refuse_repeated_subjects,
    refuse_stacked_trials,
)
from .numbers import decimal_mark, numbers
from .options import ReadOptions
from .roles import Roles, find_roles
from .table import Table
from .vocabulary import REGIONS, fold


def assemble(name: str, table: Table, options: ReadOptions) -> Dataset:
    """`table` holds the rows that `options.where` keeps."""
    parameter = choose_parameter(table, options)
    roles = find_roles(table, options)
    refuse_stacked_trials(table, roles, options)
    control, treatment = choose_arms(table, roles.arm, options)
    compared = np.isin(codes(table, roles.arm)[0], [code(control), code(treatment)]) | table.unlabelled(
        roles.arm
    )
    if not compared.all():
        table.notices.append(f"{(~compared).sum():,} rows of other arms were left out.")
        table.keep(compared)
    refuse_repeated_subjects(table, roles, options)
    dropped = _drop_missing(table, roles, options)
    arm = codes(table, roles.arm)[0] == code(treatment)
    if arm.all() or not arm.any():
        raise BenchError("An arm has no patients left once the rows with missing values are dropped.")
    note_population_flags(table)

    event = event_flags(table, roles.status, options) if roles.status else None
    times, unit = _times(table, roles, options)
    stratum = _strata(table, roles.strata, arm) if roles.strata else None
    if "left" in times:
        left, right = _intervals(table, roles, times["left"], times["right"], event)
        trial = Trial(arm=arm, stratum=stratum, left=left, right=right)
    else:
        trial = Trial(times["time"], event, arm, stratum)
    if not trial.event.any():
        table.notices.append("No patient has an event. Check the status, or the right ends.")
    columns = roles.columns | ({"parameter": parameter} if parameter else {})
    return Dataset(
        *(name, trial, control, treatment),
        time_unit=unit,
        columns=columns,
        notices=tuple(table.notices),
        dropped=dropped,
        options=options.given,
    )


def _strata(table: Table, names: list[str], arm: Array) -> Array:
    parts = [np.unique(codes(table, name)[0].astype(str), return_inverse=True)[1] for name in names]
    _, first, stratum = np.unique(np.column_stack(parts), axis=0, return_index=True, return_inverse=True)
    stratum = stratum.ravel()
    # A mistyped label shows up as a stratum of its own.
    lopsided = first[np.bincount(stratum, arm) % np.bincount(stratum) == 0]
    if len(lopsided):
        labels = np.array([table.labels(name)[lopsided] for name in names]).T
        shown = (f"'{', '.join(each)}' (row {row})" for each, row in zip(labels, table.rows[lopsided]))
        table.notices.append(
            f"Stratified tests leave out strata that have one arm only: {listing(shown, 4)}."
        )
    return stratum


def _missing_stratum(table: Table, name: str) -> Array:
    missing, labels = table.missing(name), table.labels(name)
    if (labels == "NA").any() and ("region" in fold(name) or REGIONS & set(map(fold, set(labels)))):
        table.notices.append(f"'NA' in '{name}' was read as a region, not as missing.")
        return missing & (labels != "NA")
    return missing


def _drop_missing(table: Table, roles: Roles, options: ReadOptions) -> int:
    required = [column for role, column in roles.times.items() if role != "right"]
    required += [roles.arm, *([roles.status.column] if roles.status else [])]
    missing = {name: table.missing(name) for name in required} | {
        name: _missing_stratum(table, name) for name in roles.strata
    }
    for name, flags in missing.items() if not options.drop_missing else ():
        hint = " (0 for an event before the first visit)" if name == roles.times.get("left") else ""
        table.refuse(
            name,
            flags,
            "has missing values",
            f"Fill them in{hint}, or give --drop-missing to leave those rows out.",
        )
    incomplete = np.any(list(missing.values()), axis=0)
    if incomplete.any():
        table.notices.append(f"Dropped {incomplete.sum():,} of {len(incomplete):,} rows for missing values.")
        table.keep(~incomplete)
    return int(incomplete.sum())


def _times(table: Table, roles: Roles, options: ReadOptions) -> tuple[dict[str, Array], str]:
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
    units = {text.casefold() for name in table.named_like({"avalu"}) for text in table.labels(name) if text}
    if len(units) > 1:
        raise BenchError(
            f"The times are in several units (AVALU: {', '.join(sorted(units))}). Convert them to one."
        )
    if "time" in times and set(times["time"][:1000].tolist()) == {0, 1} and len(times["time"]) > 10:
        table.notices.append(f"'{names['time']}' holds only 0 and 1, like a flag. Check --time.")
    return times, units.pop() if units else table.unit(next(iter(names.values())))


def _intervals(
    table: Table, roles: Roles, left: Array, right: Array, event: Array | None
) -> tuple[Array, Array]:
    names, right = roles.times, np.where(np.isnan(right), np.inf, right)
    if roles.status and event is not None:
        status = roles.status.column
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
    if stand_in.sum() > 1:
        table.refuse(
            names["right"],
            stand_in,
            "seems to use a large number for no event",
            "Leave those cells empty, or write Inf.",
        )
    return left, right
