"""From a table to a trial."""

import numpy as np

from ..arrays import Array
from ..dataset import Dataset
from ..errors import BenchError, listing
from ..trial import Trial
from .checks.counts import ask_about_counts, expand_counts
from .checks.entry import refuse_late_entry
from .checks.sets import note_population_flags, refuse_stacked_trials
from .checks.subjects import refuse_repeated_subjects, refuse_visits
from .options import ReadOptions
from .roles.arms import choose_arms
from .roles.assignment import Roles, find_roles, find_times
from .roles.codings import code, codes, event_flags
from .roles.filters import choose_parameter
from .roles.layouts import keep_stset_rows
from .roles.missing import drop_incomplete, drop_unknown_ends, refuse_faults
from .roles.times import intervals, read_times
from .tables.table import Table


def assemble(name: str, table: Table, options: ReadOptions) -> Dataset:
    """`table` holds the rows that `options.where` keeps."""
    parameter = choose_parameter(table, options)
    times = find_times(table, options)
    refuse_late_entry(table, times, options)
    roles = find_roles(table, times, options)
    keep_stset_rows(table, roles.used)
    refuse_faults(table, roles.used)
    refuse_stacked_trials(table, roles, options)
    control, treatment = choose_arms(table, roles.arm, options)
    compared = np.isin(codes(table, roles.arm)[0], [code(control), code(treatment)])
    compared |= table.unlabelled(roles.arm)
    if not compared.all():
        table.notices.append(f"{(~compared).sum():,} rows of other arms were left out.")
        table.keep(compared)
    refuse_repeated_subjects(table, roles, options)
    rows = len(table.rows)
    trial, unit = _trial(table, roles, options, treatment)
    note_population_flags(table)
    if not trial.event.any():
        table.notices.append("No patient has an event. Check the status, or the right ends.")
    columns = roles.columns | ({"parameter": parameter} if parameter else {})
    return Dataset(
        *(name, trial, control, treatment),
        time_unit=unit,
        columns=columns,
        notices=tuple(table.notices),
        dropped=rows - len(table.rows),
        options=options.given,
    )


def _trial(table: Table, roles: Roles, options: ReadOptions, treatment: str) -> tuple[Trial, str]:
    """The patients, and the unit of their times."""
    drop_incomplete(table, roles, options)
    event = event_flags(table, roles.status, options) if roles.status else None
    if "right" in roles.times:
        known = drop_unknown_ends(table, roles.times["right"], event, options)
        event = None if event is None else event[known]
    arm = codes(table, roles.arm)[0] == code(treatment)
    if arm.all() or not arm.any():
        raise BenchError("An arm has no patients left once the rows with missing values are dropped.")
    times, unit = read_times(table, roles, options)
    stratum = _strata(table, roles.strata, arm) if roles.strata else None
    if "left" in times:
        left, right = intervals(table, roles, times["left"], times["right"], event)
        trial = Trial(arm=arm, stratum=stratum, left=left, right=right)
    else:
        trial = Trial(times["time"], event, arm, stratum)
    if roles.count is None:
        refuse_visits(table, roles, options, trial)
        ask_about_counts(table, roles, options)
        return trial, unit
    patients = expand_counts(table, roles.count, options)
    if len(set(arm[patients])) < 2:
        raise BenchError(f"An arm has no patients: its values of '{roles.count}' are all 0. Check --count.")
    names = ("arm", "stratum", *(("left", "right") if "left" in times else ("time", "event")))
    given = {name: values for name in names if (values := getattr(trial, name)) is not None}
    return Trial(**{name: values[patients] for name, values in given.items()}), unit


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
