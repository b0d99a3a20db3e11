"""One endpoint's rows as patients: who is compared, and how each one's follow-up ended."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ..support.arrays import Array
from ..support.errors import BenchError
from .checks.counts import ask_about_counts
from .checks.entry import refuse_late_entry
from .checks.sets import note_population_flags, refuse_stacked_trials
from .checks.subjects import refuse_repeated_subjects, refuse_visits
from .hints import Hint, Refusal
from .roles import missing
from .roles.arms import choose_arms
from .roles.assignment import INSTEAD, Roles, find_roles, find_times, named_columns
from .roles.codings import CENSORED, COMPETING, EVENT, NOT_KNOWN, Coding, Status, find_coding
from .roles.follow_up import complete_times, joining_hints
from .roles.layouts import stset_exclusions
from .roles.missing import Gap, no_level, no_number, not_known, tally
from .roles.times import intervals, read_times
from .tables.cells import code
from .tables.table import Table
from .tables.vocabulary import INFINITE, column_key

Columns = dict[str, Array]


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
            left, right = (table[name] for name in self.roles.times.values())
            is_open = no_number(right) | right.has_code(INFINITE)
            unknown = not_known(right) | (is_open & no_number(left))
            ended = np.select([unknown, is_open], [NOT_KNOWN, CENSORED], EVENT)
        if self.competing:
            other = self.competing.endings(table)
            flagged = np.select([other == EVENT, other == NOT_KNOWN], [COMPETING, NOT_KNOWN], ended)
            overruled = (CENSORED, EVENT) if "".join(table.options.competing).endswith(INSTEAD) else CENSORED
            ended = np.where(np.isin(ended, overruled), flagged, ended)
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
            self.table.note(f"Dropped {rows.sum():,} of {len(rows):,} rows {reason}: {lost}.")
            self.keep(~rows)
            if self.arm.all() or not self.arm.any():
                raise BenchError(f"An arm has no patients left once rows are dropped {reason}.")

    def drop_incomplete(self, gaps: Iterable[Gap]) -> None:
        gaps = [gap for gap in gaps if gap.rows.any()]
        lost = missing.incomplete_rows(self.table, gaps, self.endings)
        names = dict.fromkeys(repr(gap.column) for gap in gaps)
        self.dropped += int(lost.sum())
        self.drop(lost, f"for missing values in {', '.join(names)}")

    def outcome(self) -> tuple[Columns, str]:
        """The endpoint's columns as `Trial` takes them, and the unit of time."""
        table = self.table
        event = self.endings == EVENT
        roles = self.roles
        times, unit = read_times(table, roles)
        if "left" in times:
            left, right = intervals(table, roles, event, **times)
            event = np.isfinite(right)
            columns = {"left": left, "right": right}
            time = np.where(event, right, left)
        else:
            time = times["time"]
            columns = times | {"event": event}
            *_, name = roles.times.values()
            missing.refuse_unfollowed(table, name, time[self.endings == CENSORED])
        if roles.count is None:
            refuse_visits(table, roles, time, event, self.arm)
            ask_about_counts(table, roles)
        if self.competing or (self.coding and self.coding.competing):
            columns["competing"] = self.endings == COMPETING
        return columns, unit


def read_patients(table: Table) -> Patients:
    table.named = named_columns(table)
    times = find_times(table)
    refuse_late_entry(table, times)
    roles = find_roles(table, times)
    excluded = stset_exclusions(table, roles.used)
    missing.refuse_faults(table.part(~excluded), [*roles.used, *roles.covariates])
    refuse_stacked_trials(table, roles)
    _complete_flags(table, roles)
    arms = choose_arms(table, roles.arm)
    compared = table[roles.arm].has_code(set(map(code, arms))) | table[roles.arm].unlabelled
    if not compared.all():
        table.note(f"{(~compared).sum():,} rows of other arms were left out.")
        table.keep(compared)
    values = () if roles.competing else table.options.listed("competing")
    coding = find_coding(table, roles.status, table.options.event_value, values) if roles.status else None
    flag = find_coding(table, Status(roles.competing, "event", True)) if roles.competing else None
    patients = Patients(table, roles, arms, coding, flag)
    _note_filtered_out(patients)
    patients.drop(excluded[compared], "that stset excludes (_st = 0)")
    refuse_repeated_subjects(table, roles)
    for role in roles.times.keys() & {"time", "end"}:
        names = [roles.times[role], *roles.otherwise]
        roles.times[role] = complete_times(table, role, names, roles.status_column, patients.endings)
        roles.otherwise.clear()
    if coding:
        missing.refuse_blank_survivors(table, coding, patients.endings)
    patients.drop_incomplete(_gaps(patients))
    if table.options.listed("competing") and COMPETING not in patients.endings:
        _ask_about_competing(patients)
    note_population_flags(table)
    return patients


def _complete_flags(table: Table, roles: Roles) -> None:
    """An empty status may be one that is not known, unless its name ends in FL, as ADaM's flags do."""
    names = [roles.arm, roles.competing, *roles.strata, *roles.covariates]
    if column_key(roles.status_column).endswith("fl"):
        names.append(roles.status_column)
    for name in filter(None, names):
        missing.complete_flag(table, name)


def _ask_about_competing(patients: Patients) -> None:
    table = patients.table
    flag = patients.competing
    if flag and EVENT in flag.endings(table):
        raise Refusal(
            f"Everyone flagged in '{flag.column}' also has the event, so --competing would count none of "
            "them. Leave it out if the event came first.",
            Hint("If the status counts the competing events too", competing=flag.column + INSTEAD),
        )
    table.note("No patient has a competing event, so --competing changes no result.")


def _note_filtered_out(patients: Patients) -> None:
    table = patients.table
    roles = patients.roles
    if (left_out := table.filtered_out) and left_out.size:
        endings = np.full(left_out.size, NOT_KNOWN)
        if set(roles.outcome) <= set(left_out.names):
            _complete_flags(left_out := left_out.copy(), roles)
            endings = patients.endings_in(left_out)
        lost = tally(left_out[roles.arm], endings, patients.arms, left_out.rows > 0)
        table.note(f"--where left out {lost}.")
        missing.check_loss(table, patients.endings, endings[endings != NOT_KNOWN], "where")


def _gaps(patients: Patients) -> Iterator[Gap]:
    table = patients.table
    roles = patients.roles
    endings = patients.endings
    if "left" in roles.times:  # one open end is censoring, on that side
        left, right = roles.times.values()
        both = no_number(table[left]) & no_number(table[right])
        yield Gap(left, both, "has missing values at both ends")
        problem = "has ends that are marked as not known, which need not mean censored"
        cure = "Empty those cells if there was no event, or give --event."
        yield Gap(right, not_known(table[right]) & (endings != CENSORED), problem, cure)
    for role, name in roles.times.items():
        blank = no_number(table[name])
        if role == "start":
            yield Gap(name, blank)
        elif role in ("time", "end") and blank.any():
            cure = f"Fill them in, or name a second column: --{role} A,B takes the first that is filled."
            hints = joining_hints(table, role, name, roles.status_column, endings)
            yield Gap(name, blank, cure=cure, hints=hints)
    yield Gap(roles.arm, table[roles.arm].unlabelled)
    for coding in filter(None, (patients.coding, patients.competing)):
        yield Gap(coding.column, (endings == NOT_KNOWN) & (coding.endings(table) == NOT_KNOWN))
    if roles.count:
        yield Gap(roles.count, table[roles.count].missing)
    for name in roles.strata:
        yield Gap(name, no_level(table, name))
    for name, is_factor in roles.covariates.items():
        blank = no_level(table, name) if is_factor else no_number(table[name])
        yield Gap(name, blank, cure="Fill them in, or leave it out of --covariates.")
