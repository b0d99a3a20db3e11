"""One endpoint's rows as patients: who is compared, and how each one's follow-up ended."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..support.arrays import Array
from ..support.errors import BenchError
from .checks.counts import ask_about_counts
from .checks.entry import refuse_late_entry
from .checks.sets import note_population_flags, refuse_stacked_trials
from .checks.subjects import refuse_repeated_subjects, refuse_visits
from .options import ReadOptions
from .roles.arms import choose_arms
from .roles.assignment import Roles, find_roles, find_times
from .roles.codings import CENSORED, COMPETING, EVENT, NOT_KNOWN, Coding, Status, find_coding
from .roles.follow_up import (
    has_marks,
    how_to_join,
    join_survivors,
    join_times,
    note_other_deaths,
    remove_marks,
)
from .roles.layouts import stset_exclusions
from .roles.missing import (
    Gap,
    incomplete_rows,
    no_level,
    no_number,
    not_known,
    refuse_blank_survivors,
    refuse_faults,
    refuse_unfollowed,
    tally,
)
from .roles.times import intervals, read_times
from .tables.cells import code
from .tables.table import Table
from .tables.vocabulary import INFINITE


@dataclass
class Patients:
    """`endings` says how each row's follow-up ended. `dropped` counts rows lost to missing values.

    `coding` is that of the status, and `competing` that of a column which flags competing events.
    """

    table: Table
    roles: Roles
    arms: tuple[str, str]
    coding: Coding | None
    competing: Coding | None
    endings: Array = field(init=False)
    dropped: int = 0

    def __post_init__(self) -> None:
        self.endings = self.endings_in(self.table)

    def endings_in(self, table: Table) -> Array:
        if self.coding:
            ended = self.coding.endings(table)
        else:
            left, right = (table[self.roles.times[role]] for role in ("left", "right"))
            is_open = no_number(right) | right.has_code(INFINITE)
            unknown = not_known(right) | (is_open & no_number(left))
            ended = np.select([unknown, is_open], [NOT_KNOWN, CENSORED], EVENT)
        if self.competing:
            other = self.competing.endings(table)
            ended = np.where(ended == CENSORED, np.where(other == EVENT, COMPETING, other), ended)
        return ended

    @property
    def arm(self) -> Array:
        return self.table[self.roles.arm].has_code({code(self.arms[1])})

    def keep(self, wanted: Array) -> None:
        self.table.keep(wanted)
        self.endings = self.endings[wanted]

    def drop(self, rows: Array, reason: str) -> None:
        if rows.any():
            lost = tally(self.table[self.roles.arm], self.endings, self.arms, rows)
            self.table.notices.append(f"Dropped {rows.sum():,} of {len(rows):,} rows {reason}: {lost}.")
            self.keep(~rows)
            if self.arm.all() or not self.arm.any():
                raise BenchError(f"An arm has no patients left once rows are dropped {reason}.")

    def drop_incomplete(self, gaps: list[Gap], options: ReadOptions) -> None:
        lost = incomplete_rows(self.table, gaps, self.endings, options)
        names = dict.fromkeys(f"'{gap.column}'" for gap in gaps if gap.rows.any())
        self.dropped += int(lost.sum())
        self.drop(lost, f"for missing values in {', '.join(names)}")

    def outcome(self, options: ReadOptions) -> tuple[dict[str, Array], str]:
        """The endpoint's columns as `Trial` takes them, and the unit of time."""
        table, event = self.table, self.endings == EVENT
        times, unit = read_times(table, self.roles, options)
        if "left" in times:
            left, right = intervals(table, self.roles, times["left"], times["right"], event, options)
            event, columns = np.isfinite(right), {"left": left, "right": right}
            time = np.where(event, right, left)
        else:
            time, columns = times["time"], {"time": times["time"], "event": event}
            refuse_unfollowed(
                table, [*self.roles.times.values()][-1], time[self.endings == CENSORED], options
            )
        if self.roles.count is None:
            refuse_visits(table, self.roles, options, time, event, self.arm)
            ask_about_counts(table, self.roles, options)
        if self.competing or (self.coding and self.coding.competing):
            columns["competing"] = self.endings == COMPETING
        return columns, unit


def read_patients(table: Table, options: ReadOptions) -> Patients:
    times = find_times(table, options)
    refuse_late_entry(table, times, options)
    roles = find_roles(table, times, options)
    excluded = stset_exclusions(table, roles.used)
    refuse_faults(table.part(~excluded), roles.used + [each.column for each in roles.covariates])
    refuse_stacked_trials(table, roles, options)
    arms = choose_arms(table, roles.arm, options)
    compared = table[roles.arm].has_code(set(map(code, arms))) | table[roles.arm].unlabelled
    if not compared.all():
        table.notices.append(f"{(~compared).sum():,} rows of other arms were left out.")
        table.keep(compared)
    own = replace(options, competing=()) if roles.competing else options
    coding = find_coding(table, roles.status, own) if roles.status else None
    competing = (
        find_coding(table, Status(roles.competing, "event", True), ReadOptions()) if roles.competing else None
    )
    patients = Patients(table, roles, arms, coding, competing)
    _note_filtered_out(patients)
    patients.drop(excluded[compared], "that stset excludes (_st = 0)")
    refuse_repeated_subjects(table, roles, options)
    _complete_times(patients)
    if coding:
        refuse_blank_survivors(table, coding.column, patients.endings, options)
    patients.drop_incomplete(_gaps(patients), options)
    note_population_flags(table)
    return patients


def _note_filtered_out(patients: Patients) -> None:
    table, roles = patients.table, patients.roles
    if table.filtered_out and len(table.filtered_out.rows):
        filtered_out = table.filtered_out
        is_plain = set(roles.outcome) <= set(filtered_out.names)
        endings = (
            patients.endings_in(filtered_out) if is_plain else np.full(len(filtered_out.rows), NOT_KNOWN)
        )
        lost = tally(filtered_out[roles.arm], endings, patients.arms, filtered_out.rows > 0)
        table.notices.append(f"--where left out {lost}.")


def _complete_times(patients: Patients) -> None:
    table, roles = patients.table, patients.roles
    if role := next((role for role in ("time", "end") if role in roles.times), None):
        time = roles.times[role]
        if roles.otherwise:
            time = join_times(table, [time, *roles.otherwise], patients.endings)
        else:
            note_other_deaths(table, time, patients.endings)
            time = join_survivors(table, time, patients.endings)
        if has_marks(table[time]):
            remove_marks(table, time, patients.endings)
        patients.roles = replace(roles, times=roles.times | {role: time}, otherwise=[])


def _gaps(patients: Patients) -> list[Gap]:
    table, roles, gaps = patients.table, patients.roles, []
    if "left" in roles.times:  # one open end is censoring, on that side
        left, right = roles.times["left"], roles.times["right"]
        gaps.append(
            Gap(left, no_number(table[left]) & no_number(table[right]), "has missing values at both ends")
        )
        gaps.append(
            Gap(
                right,
                not_known(table[right]) & (patients.endings != CENSORED),
                "has ends that are marked as not known, which need not mean censored",
                "Empty those cells if the patients had no event, or name a status with --event; "
                "--drop-missing leaves the rows out.",
            )
        )
    for role, name in roles.times.items() if "left" not in roles.times else ():
        blank = no_number(table[name])
        is_end = role != "start" and blank.any()
        gaps.append(
            Gap(name, blank, instead=how_to_join(table, name, f"--{role}", blank) if is_end else Gap.instead)
        )
    gaps.append(Gap(roles.arm, table[roles.arm].unlabelled))
    for coding in filter(None, (patients.coding, patients.competing)):
        gaps.append(
            Gap(coding.column, (patients.endings == NOT_KNOWN) & (coding.endings(table) == NOT_KNOWN))
        )
    gaps += [Gap(roles.count, table[roles.count].missing)] if roles.count else []
    gaps += [Gap(name, no_level(table, name)) for name in roles.strata]
    cure = "Fill them in, or leave it out of --covariates."
    dropping = f"{cure} --drop-missing leaves those patients out of every analysis, adjusted or not."
    return gaps + [
        Gap(each.column, each.missing(table), cure=dropping, instead=cure) for each in roles.covariates
    ]
