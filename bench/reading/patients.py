"""One endpoint's rows as patients: who is compared, and how each one's follow-up ended."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..support.arrays import Array
from ..support.errors import BenchError
from .checks.counts import ask_about_counts
from .checks.entry import refuse_late_entry
from .checks.sets import note_population_flags, refuse_stacked_trials
from .checks.subjects import refuse_repeated_subjects, refuse_visits
from .hints import Hint, Refusal
from .options import ReadOptions
from .roles import missing
from .roles.arms import choose_arms
from .roles.assignment import INSTEAD, Roles, find_roles, find_times
from .roles.codings import CENSORED, COMPETING, EVENT, NOT_KNOWN, Coding, Status, find_coding
from .roles.follow_up import complete_times, joining_hints
from .roles.layouts import stset_exclusions
from .roles.missing import Gap, no_level, no_number, not_known, tally
from .roles.times import intervals, read_times
from .tables.cells import code
from .tables.table import Table
from .tables.vocabulary import INFINITE, column_key


@dataclass
class Patients:
    """`endings` says how each row's follow-up ended. `dropped` counts rows lost to missing values.

    `coding` is that of the status, and `competing` that of a column which flags competing events. That
    flag counts where the status is one of `overruled`.
    """

    table: Table
    roles: Roles
    arms: tuple[str, str]
    coding: Coding | None
    competing: Coding | None
    overruled: tuple[int, ...]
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
            flagged = np.select([other == EVENT, other == NOT_KNOWN], [COMPETING, NOT_KNOWN], ended)
            ended = np.where(np.isin(ended, self.overruled), flagged, ended)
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
        lost = missing.incomplete_rows(self.table, gaps, self.endings, options)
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
            *_, name = self.roles.times.values()
            missing.refuse_unfollowed(table, name, time[self.endings == CENSORED], options)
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
    missing.refuse_faults(table.part(~excluded), roles.used + [each.column for each in roles.covariates])
    refuse_stacked_trials(table, roles, options)
    _complete_flags(table, roles)
    arms = choose_arms(table, roles.arm, options)
    compared = table[roles.arm].has_code(set(map(code, arms))) | table[roles.arm].unlabelled
    if not compared.all():
        table.notices.append(f"{(~compared).sum():,} rows of other arms were left out.")
        table.keep(compared)
    own = replace(options, competing=()) if roles.competing else options
    coding = find_coding(table, roles.status, own) if roles.status else None
    flag = Status(roles.competing, "event", True) if roles.competing else None
    competing = find_coding(table, flag, ReadOptions()) if flag else None
    overruled = (CENSORED, EVENT) if "".join(options.competing).endswith(INSTEAD) else (CENSORED,)
    patients = Patients(table, roles, arms, coding, competing, overruled)
    _note_filtered_out(patients)
    patients.drop(excluded[compared], "that stset excludes (_st = 0)")
    refuse_repeated_subjects(table, roles, options)
    for role in roles.times.keys() & {"time", "end"}:
        names = [roles.times[role], *roles.otherwise]
        time = complete_times(table, role, names, roles.status_column, patients.endings)
        patients.roles = replace(roles, times=roles.times | {role: time}, otherwise=[])
    if coding:
        missing.refuse_blank_survivors(table, coding, patients.endings, options)
    patients.drop_incomplete(_gaps(patients), options)
    if options.listed("competing") and COMPETING not in patients.endings:
        _ask_about_competing(patients)
    note_population_flags(table)
    return patients


def _complete_flags(table: Table, roles: Roles) -> None:
    """An empty status may be one that is not known, unless its name ends in FL, as ADaM's flags do."""
    names = [roles.arm, roles.competing, *roles.strata, *(each.column for each in roles.covariates)]
    if roles.status and column_key(roles.status.column).endswith("fl"):
        names.append(roles.status.column)
    for name in filter(None, names):
        missing.complete_flag(table, name)


def _ask_about_competing(patients: Patients) -> None:
    table, flag = patients.table, patients.competing
    if flag and (flagged := (flag.endings(table) == EVENT).sum()):
        raise Refusal(
            f"All {flagged:,} patients who are flagged in '{flag.column}' also have the event, so "
            "--competing would count none of them. Leave it out if they had the event first.",
            Hint("If the status counts the competing events too", competing=flag.column + INSTEAD),
        )
    table.notices.append("No patient has a competing event, so --competing changes no result.")


def _note_filtered_out(patients: Patients) -> None:
    table, roles, left_out = patients.table, patients.roles, patients.table.filtered_out
    if left_out and len(left_out.rows):
        endings = np.full(len(left_out.rows), NOT_KNOWN)
        if set(roles.outcome) <= set(left_out.names):
            _complete_flags(left_out := left_out.part(left_out.rows > 0), roles)
            endings = patients.endings_in(left_out)
        lost = tally(left_out[roles.arm], endings, patients.arms, left_out.rows > 0)
        table.notices.append(f"--where left out {lost}.")
        missing.check_loss(table, patients.endings, endings[endings != NOT_KNOWN], "where")


def _gaps(patients: Patients) -> list[Gap]:
    table, roles, endings, gaps = patients.table, patients.roles, patients.endings, []
    if "left" in roles.times:  # one open end is censoring, on that side
        left, right = roles.times["left"], roles.times["right"]
        both = no_number(table[left]) & no_number(table[right])
        gaps.append(Gap(left, both, "has missing values at both ends"))
        problem = "has ends that are marked as not known, which need not mean censored"
        cure = "Empty those cells if the patients had no event, or name a status with --event."
        gaps.append(Gap(right, not_known(table[right]) & (endings != CENSORED), problem, cure))
    for role, name in roles.times.items() if "left" not in roles.times else ():
        if role == "start":
            gaps.append(Gap(name, no_number(table[name])))
        elif (blank := no_number(table[name])).any():
            cure = f"Fill them in, or name a second column: --{role} A,B takes the first that is filled."
            hints = joining_hints(table, role, name, roles.status_column, endings)
            gaps.append(Gap(name, blank, cure=cure, hints=hints))
    gaps.append(Gap(roles.arm, table[roles.arm].unlabelled))
    for coding in filter(None, (patients.coding, patients.competing)):
        gaps.append(Gap(coding.column, (endings == NOT_KNOWN) & (coding.endings(table) == NOT_KNOWN)))
    gaps += [Gap(roles.count, table[roles.count].missing)] if roles.count else []
    gaps += [Gap(name, no_level(table, name)) for name in roles.strata]
    cure = "Fill them in, or leave it out of --covariates."
    return gaps + [Gap(each.column, each.missing(table), cure=cure) for each in roles.covariates]
