"""Patients with several rows, found by the name of their identifier or by how it behaves."""

import math
import re
from collections import defaultdict
from typing import Any

import numpy as np

from ...support.arrays import Array
from ..hints import Hint, Question, Refusal
from ..roles.assignment import Roles
from ..roles.partners import is_death_name, is_time_name
from ..tables.cells import label
from ..tables.table import Table
from ..tables.vocabulary import COLUMNS, HOUSING, SITES, column_key, words
from .visits import Groups

_PERSON = (
    "pa[ctz]ient(e|en)?|pat|pt|subject|subj|sub|participant|person|individual|indiv|record|case"
    "|casesubmitter|animal|mouse|child"
)
_NUMBER = "id|identifier|no|nr|num|number|numero|nummer|code|codigo|codice|key|barcode"
_SUBJECT = re.compile(
    f"(unique)?({_PERSON})({_NUMBER})|({_NUMBER})(of|del?|du)?({_PERSON})|id(no|nr|num|number|code)"
    f"|participant|person|individual|mrn|bcrpatientbarcode|{'|'.join(COLUMNS['subject'])}"
)
_CLUSTER = re.compile(
    "site|cent(er|re)|inst|hosp|clinic|practice|ward|school|village|region|country|cluster|famil|house|litter"
    "|cage|pair|match|block|batch|strat|doctor|physician|surgeon|cohort|group|arm|dose|trial"
)
_PERIOD = re.compile(r"(a?visit|a?period|episode|spell|interval|enum|timepoint)(n|no|num|number|id)?")
_MOST_VISITS = 6
_STRONG = math.log(10_000)
_SIDE = re.compile("eye|side|lateral|limb|twin")
_SERIAL = re.compile(r"[^\d.,]*\d{1,15}")


def identifiers(table: Table) -> list[str]:
    """The column given as the patients' identifier, or else those that are named as one."""
    if table.options.subject is not None:
        return [table.find(given)] if (given := table.options.column("subject")) else []
    return table.named_like({"usubjid"}) or table.others(
        [table.options.count or ""], lambda name: _SUBJECT.fullmatch(column_key(name))
    )


def refuse_repeated_subjects(table: Table, roles: Roles) -> None:
    named = identifiers(table)
    if not named and table.options.subject is None and not roles.count:
        named = [name for name in table.others(roles.used, _may_identify) if _is_numbering(table, name)]
    for name in named:
        if len(table[name].texts) == table.size or name == roles.arm:
            continue
        # Plain patient numbers may start again in each arm or site; a USUBJID may not.
        is_plain = column_key(name) != "usubjid" and not table.options.subject
        sites = _sites(table, name) if is_plain else []
        groups = Groups(table, name, sites)
        if not groups.repeats:
            continue
        if is_plain and (in_arm := Groups(table, name, [*sites, roles.arm])).repeats:
            raise _repeated(table, roles, name, in_arm)
        if not is_plain or _are_periods(table, name, roles, groups):
            raise _repeated(table, roles, name, groups)
        if _numbers_start_again(table, name, roles, groups):
            table.note(f"The numbers in '{name}' were taken to start again in each arm.")
        elif name in roles.strata or (groups.share >= 0.9 and groups.count > 2):  # two eyes, or twins
            table.note(
                f"The rows are {groups.count:,} pairs by '{name}', one row in each arm. Only a test that is "
                "stratified by it allows for the pairing."
            )
        else:
            raise _repeated(table, roles, name, groups)


def _is_numbering(table: Table, name: str) -> bool:
    """Whether some values repeat, yet fill their range far more evenly than measurements would."""
    column = table[name]
    if not table.size / 2 < len(column.distinct) < table.size:
        return False
    texts = list(filter(None, column.texts))
    if _CLUSTER.search(column_key(name)) or not all(map(_SERIAL.fullmatch, texts)):
        return False
    serials = {int(re.sub(r"\D", "", text)) for text in texts}
    span = max(serials) - min(serials) + 1
    rows = (~column.missing).sum()
    # Draws that are spread evenly leave the fewest gaps; the number of gaps varies less than a Poisson count.
    expected_gaps = span * math.exp(-rows / span)
    return span - len(serials) < expected_gaps - 3 * math.sqrt(expected_gaps)


def patient_keys(tables: list[Table], roles: Roles) -> tuple[str, list[list[Any]]]:
    """The identifier, and each table's patients by it: within their site or arm, if need be."""
    for name in identifiers(tables[0])[:1]:
        for table in tables:
            table.refuse(name, table[name].missing, "is empty", "It is needed to match the endpoints' rows.")
        sites = _sites(tables[0], name)
        for within in ([], sites, [*sites, roles.arm]):
            keys = [table.tuples([name, *within]) for table in tables]
            if all(len(set(each)) == len(each) for each in keys):
                return name, keys
    raise Question("To match the endpoints' rows, name a column that tells patients apart with --subject.")


def _are_periods(table: Table, name: str, roles: Roles, groups: Groups) -> bool:
    """Whether a column tells a subject's row in one arm from that in the other, as in a crossover."""
    arms_are_sides = any(map(_SIDE.match, words(roles.arm)))  # then it is the treatment that tells them apart
    for other in table.others([name, *roles.outcome], lambda other: not _SIDE.search(column_key(other))):
        labels = table[other].groups
        if _PERIOD.fullmatch(column_key(other)) and not groups.hold_one(labels):
            return True
        is_other_pair = len(set(table.tuples([other, roles.arm]))) > len(set(labels)) == 2
        if is_other_pair and not arms_are_sides and groups.repeats >= 12 and not groups.repeat_any(labels):
            return True
    return False


def _sites(table: Table, subject: str) -> list[str]:
    sites = table.named_like(SITES)
    return [site for site in sites if site != subject and len(table[site].texts) <= table.size / 2]


def _numbers_start_again(table: Table, name: str, roles: Roles, groups: Groups) -> bool:
    """Whether each arm counts its own patients, with no sign that one number is one person."""
    if groups.repeats > 2 and groups.are_together:
        return False
    for other in table.others([name, *roles.used]):
        # A covariate that agrees every time; but a site may follow from the number.
        if not _CLUSTER.search(column_key(other)) and groups.agreement(table[other].groups) > _STRONG:
            return False
    whole = table.origin(name)
    known = ~whole[name].missing & ~whole[roles.arm].unlabelled
    numbers = defaultdict(set)
    for text, arm in set(zip(whole[name].labels[known], whole[roles.arm].labels[known])):
        if not (digits := re.search(r"\d{1,15}$", text)):
            return False
        numbers[arm].add(int(digits[0]))
    first = min(map(min, numbers.values()))
    return all(len(each) >= 0.7 * (max(each) - first + 1) for each in numbers.values())


def refuse_visits(table: Table, roles: Roles, time: Array, event: Array, arm: Array) -> None:
    """Look for an identifier of any name, from what one patient's rows have in common."""
    if table.options.subject is not None or table.named_like({"usubjid"}):
        return
    named = identifiers(table)
    # A patient dies once, and is not followed for recurrent events without ever being censored.
    ends_follow_up = event.all() or any(map(is_death_name, roles.outcome))
    for name in table.others([*roles.used, table.options.trial or ""], _may_identify):
        key = column_key(name)
        cells = table[name].distinct
        if len(cells) == table.size or re.search(r"\d[.,]\d*[1-9]", " ".join(map(label, cells[:50]))):
            continue
        groups = Groups(table, name)
        is_copied = groups.hold_one(time) or (groups.hold_one(event) and not event.all())
        if not groups.repeats or (ends_follow_up and groups.have_several(event) and not is_copied):
            continue
        in_one_arm = groups.agreement(arm)
        last = groups.events_come_last(time, event)
        is_subject = last > _STRONG or (last > np.log(10) and last + in_one_arm > _STRONG)
        if not is_subject and in_one_arm > np.log(100) and groups.count >= 5 and not _CLUSTER.search(key):
            is_subject = (
                (groups.are_together and groups.rise(time) > _STRONG)
                or (groups.share > 0.5 and groups.hold_one(time))
                or (not named and _resembles_identifier(name, groups, in_one_arm))
            )
        if is_subject:
            raise _repeated(table, roles, name, groups)


def _resembles_identifier(name: str, groups: Groups, in_one_arm: float) -> bool:
    """By its name, by short runs of rows, or by a few repeats that all keep to their arm."""
    if re.search(r"(?<![oia])id$", column_key(name)) or "id" in words(name):
        return True
    if groups.share > 0.5:
        return groups.are_together and bool(np.median(groups.sizes) <= _MOST_VISITS)
    return in_one_arm > _STRONG


def _may_identify(name: str) -> bool:
    return not (is_time_name(name) or HOUSING & set(words(name)))


def _repeated(table: Table, roles: Roles, name: str, groups: Groups) -> Refusal:
    first, second = groups.rows[groups.continues.argmax() :][:2]
    choices = []
    for other in table.others([name, *roles.used]):
        column = table[other]
        if len(column.texts) <= 12 and not groups.repeat_any(column.groups):
            # A value that only some patients have, such as a third visit, would select them by their outcome.
            shares = np.bincount(column.groups[groups.rows]) / np.count_nonzero(groups.sizes)
            values = sorted(text for text, share in zip(column.texts, shares) if share > 0.98)
            choices += [f"{other}={value}" for value in values if len(values) > 1]
    arms = table[roles.arm].labels
    where = "one arm" if arms[first] == arms[second] else "both arms"
    return Refusal(
        f"Column '{name}' seems to identify patients, and '{table[name].labels[first]}' is repeated in "
        f"{where} (rows {table.rows[first]} and {table.rows[second]}; {groups.repeats:,} repeats in all). "
        "Each patient must have one row.",
        *(Hint("If the rows are different endpoints", where=choice) for choice in choices[:12]),
        Hint("If the column does not identify patients", subject="none"),
    )
