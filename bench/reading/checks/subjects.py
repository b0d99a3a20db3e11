"""Patients with several rows, found by the name of their identifier or by how it behaves."""

import re

import numpy as np

from ...support.arrays import Array
from ...support.errors import BenchError, listing
from ...support.shell import command_line
from ..options import ReadOptions
from ..roles.assignment import Roles
from ..roles.partners import is_death_name, is_time_name
from ..tables.cells import label
from ..tables.table import Table
from ..tables.vocabulary import COLUMNS, HOUSING, SITES, column_key, words
from .visits import Groups

_PERSON = (
    "patient|pat|pt|subject|subj|sub|participant|person|individual|indiv|record|case|casesubmitter|animal"
    "|mouse|child"
)
_NUMBER = "id|identifier|no|nr|num|number|code|key|barcode"
_SUBJECT = re.compile(
    f"(unique)?({_PERSON})({_NUMBER})|({_NUMBER})(of)?({_PERSON})|id(no|nr|num|number|code)"
    "|participant|person|individual|mrn|bcrpatientbarcode"
)
_CLUSTER = re.compile(
    "site|cent(er|re)|inst|hosp|clinic|practice|ward|school|village|region|country|cluster|famil|house|litter"
    "|cage|pair|match|block|batch|strat|doctor|physician|surgeon|cohort|group|arm|dose|trial"
)
_PERIOD = re.compile(r"(a?visit|a?period|episode|spell|interval|enum|timepoint)(n|no|num|number|id)?")
_SIDE = re.compile("eye|side|lateral|limb|twin")


def identifiers(table: Table, options: ReadOptions) -> list[str]:
    """The column given as the patients' identifier, or else those that are named as one."""
    if options.subject is not None:
        return [table.find(given)] if (given := options.column("subject")) else []
    return table.named_like({"usubjid"}) or table.others(
        [options.count or ""],
        lambda name: column_key(name) in COLUMNS["subject"] or bool(_SUBJECT.fullmatch(column_key(name))),
    )


def refuse_repeated_subjects(table: Table, roles: Roles, options: ReadOptions) -> None:
    for name in identifiers(table, options):
        if len(table[name].texts[0]) == len(table.rows):
            continue
        # Plain patient numbers may start again in each arm or site; a USUBJID may not.
        is_plain = column_key(name) != "usubjid" and not options.subject
        sites = [site for site in table.named_like(SITES) if is_plain and _could_be_site(table, site, name)]
        groups = Groups(table, name, sites)
        if not groups.repeats or name == roles.arm:
            continue
        if not is_plain or (in_arm := Groups(table, name, [*sites, roles.arm])).repeats:
            raise _repeated(table, roles, name, in_arm if is_plain else groups)
        if _are_periods(table, name, roles, groups):
            raise _repeated(table, roles, name, groups)
        if _numbers_start_again(table, name, roles, groups):
            table.notices.append(
                f"The numbers in '{name}' were taken to start again in each arm, for different patients."
            )
        elif name in roles.strata or (groups.share >= 0.9 and groups.count > 2):  # two eyes, or twins
            cure = "" if name in roles.strata else f", with --strata {command_line(name)}"
            table.notices.append(
                f"The rows are {groups.count:,} pairs by '{name}', one row in each arm, and are counted as "
                f"separate patients. Only a stratified test allows for the pairing{cure}."
            )
        else:
            raise _repeated(table, roles, name, groups)


def patient_keys(tables: list[Table], roles: Roles, options: ReadOptions) -> tuple[str, list[list[object]]]:
    """The identifier, and each table's patients by it: within their site or arm, if need be."""
    if not (found := identifiers(tables[0], options)):
        raise BenchError(
            "The endpoints' rows must be matched by patient. Name the identifier with --subject."
        )
    name = found[0]
    for table in tables:
        table.refuse(
            name, table[name].missing, "is needed to match the endpoints' rows, but is empty", "Fill it in."
        )
    sites = [site for site in tables[0].named_like(SITES) if _could_be_site(tables[0], site, name)]
    for within in ([], sites, [*sites, roles.arm]):
        keys: list[list[object]] = [
            list(zip(*(table[each].labels for each in (name, *within)))) for table in tables
        ]
        if all(len(set(each)) == len(each) for each in keys):
            return name, keys
    raise BenchError(f"Column '{name}' does not tell the patients apart. Name the identifier with --subject.")


def _are_periods(table: Table, name: str, roles: Roles, groups: Groups) -> bool:
    """Whether a column tells a subject's row in one arm from that in the other, as in a crossover."""
    if _PERIOD.fullmatch(column_key(roles.arm)):
        return True
    arms_are_sides = any(map(_SIDE.match, words(roles.arm)))  # then it is the treatment that tells them apart
    for other in table.others([name, *roles.used], lambda other: not _SIDE.search(column_key(other))):
        labels = table[other].groups
        if _PERIOD.fullmatch(column_key(other)) and not groups.hold_one(labels):
            return True
        is_apart_from_arm = len(set(zip(labels, table[roles.arm].groups))) > len(set(labels)) == 2
        if (
            is_apart_from_arm
            and not arms_are_sides
            and groups.repeats >= 12
            and not groups.repeat_any(labels)
        ):
            return True
    return False


def _could_be_site(table: Table, site: str, subject: str) -> bool:
    return site != subject and len(table[site].texts[0]) <= len(table.rows) / 2


def _numbers_start_again(table: Table, name: str, roles: Roles, groups: Groups) -> bool:
    """Whether each arm counts its own patients, with no sign that one number is one person."""
    if groups.repeats > 2 and groups.are_together:
        return False
    for other in table.others([name, *roles.used]):
        # A covariate that agrees every time; but a site may follow from the number.
        if not _CLUSTER.search(column_key(other)) and groups.agreement(table[other].groups) > np.log(1e4):
            return False
    whole = table.unfiltered or table
    known = ~whole[name].missing & ~whole[roles.arm].unlabelled
    numbers: dict[str, set[int]] = {}
    for text, arm in set(zip(whole[name].labels[known], whole[roles.arm].labels[known])):
        if not (digits := re.search(r"\d{1,15}$", text)):
            return False
        numbers.setdefault(arm, set()).add(int(digits[0]))
    first = min(map(min, numbers.values()))
    return all(len(each) >= 0.7 * (max(each) - first + 1) for each in numbers.values())


def refuse_visits(
    table: Table, roles: Roles, options: ReadOptions, time: Array, event: Array, arm: Array
) -> None:
    """Look for an identifier of any name, from what one patient's rows have in common."""
    if options.subject is not None or table.named_like({"usubjid"}):
        return
    named = identifiers(table, options)
    # A patient dies once, and is not followed for recurrent events without ever being censored.
    ends_follow_up = event.all() or any(map(is_death_name, roles.outcome))
    for name in table.others([*roles.used, options.trial or ""], _may_identify):
        key, cells = column_key(name), table[name].distinct[0]
        if len(cells) == len(table.rows) or any(
            re.search(r"\d[.,]\d*[1-9]", label(cell)) for cell in cells[:50]
        ):
            continue
        groups = Groups(table, name, [])
        is_copied = groups.hold_one(time) or (groups.hold_one(event) and not event.all())
        if not groups.repeats or (ends_follow_up and groups.have_several(event) and not is_copied):
            continue
        in_one_arm = groups.agreement(arm)
        last = groups.events_come_last(time, event)
        # Each figure is minus the log of the chance of the pattern, were the rows different patients.
        is_subject = last > np.log(1e4) or (last > np.log(10) and last + in_one_arm > np.log(1e4))
        if not is_subject and in_one_arm > np.log(100) and groups.count >= 5 and not _CLUSTER.search(key):
            others = table.others([name, *roles.used])
            is_subject = (
                (not named and bool(re.search(r"(?<![oia])id$", key) or "id" in words(name)))
                or (groups.are_together and groups.rise(time) > np.log(1e4))
                or (
                    groups.are_together
                    and groups.share > 0.5
                    and _counts_visits(table, groups, others, named)
                )
                or (groups.share > 0.5 and _repeats_outcome(table, groups, others, time, event))
            )
        if is_subject:
            raise _repeated(table, roles, name, groups, "behaves like a patient's identifier, and ")


def _may_identify(name: str) -> bool:
    return not (is_time_name(name) or HOUSING & set(words(name)))


def _counts_visits(table: Table, groups: Groups, others: list[str], named: list[str]) -> bool:
    return any(groups.are_numbered_by(table[name].groups) for name in others if name not in named)


def _repeats_outcome(table: Table, groups: Groups, others: list[str], time: Array, event: Array) -> bool:
    """A row for each visit, with the patient's one time and status copied to each."""
    return (
        groups.hold_one(time)
        and groups.hold_one(event)
        and any(
            not groups.repeat_any(labels) and len(set(labels)) < len(labels)
            for labels in (table[name].groups for name in others)
        )
    )


def _repeated(table: Table, roles: Roles, name: str, groups: Groups, how: str = "") -> BenchError:
    first, second = groups.example
    choices = []
    for other in table.others([name, *roles.used]):
        column = table[other]
        if len(column.texts[0]) <= 12 and not groups.repeat_any(column.groups):
            # A value that only some patients have, such as a third visit, would select them by their outcome.
            shares = np.bincount(column.groups[groups.rows]) / np.count_nonzero(groups.sizes)
            values = sorted(text for text, share in zip(column.texts[0], shares) if share > 0.98)
            choices += [f"--where {command_line(f'{other}={value}')}" for value in values if len(values) > 1]
    cure = (
        f"If the rows are different endpoints, choose one: {listing(choices, 12)}. Visits or periods must be "
        "reduced to one row for each patient"
        if choices
        else "Reduce the file to one row for each patient"
    )
    where = "in both arms of" if len(set(table[roles.arm].labels[[first, second]])) > 1 else "in"
    opening = f"Column '{name}' {how}subject" if how else "Subject"
    return BenchError(
        f"{opening} '{table[name].labels[first]}' is repeated {where} {'it' if how else f'column {name!r}'} "
        f"(rows {table.rows[first]} and {table.rows[second]}; {groups.repeats:,} repeats in all). {cure}. "
        "If the column does not identify patients, give --subject none."
    )
