"""Rows that lack a value which the analysis needs, and what leaving rows out does to each arm."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.dataset import DOUBT_MARK
from ...support.arrays import Array
from ...support.errors import listing
from ..hints import Hint, Refusal
from ..tables.cells import FAULTS, Labelled, code
from ..tables.column import Column
from ..tables.table import Table
from ..tables.vocabulary import NO, NO_VALUE, REGIONS, fold, stated
from .codings import CENSORED, COMPETING, EVENT, NOT_KNOWN, Coding

DROP = Hint("To leave those rows out of every analysis", drop_missing=True)
_STAND_IN = re.compile(r"9+[6-9]|8{2,}|7{2,}")
_RARER_ENDINGS = {COMPETING: "competing", NOT_KNOWN: "of unknown status"}
_OPPOSITES = {"y": "N", "yes": "No", "1": "0", "true": "FALSE", "x": "No"}


@dataclass(frozen=True)
class Gap:
    """The rows that lack a value in one column. `hints` are for gaps that follow the status."""

    column: str
    rows: Array
    problem: str = "has missing values"
    cure: str = "Fill them in."
    hints: Sequence[Hint] = ()


def complete_flag(table: Table, name: str) -> None:
    """In a flag that is either Y or empty, empty is the other level."""
    whole = table.whole(name)
    column = table[name]
    filled = list(whole.spellings_in(~whole.missing)) if len(whole.distinct) < 6 else []
    no = _OPPOSITES.get(filled.pop()) if len(filled) == 1 else None
    if no and (blank := column.missing & ~column.unknown).any():
        table.change(name, Column(np.where(blank, no, column.labels)))
        table.note(f"An empty '{name}' was read as {no}, for {blank.sum():,} patients.")


def refuse_faults(table: Table, names: list[str]) -> None:
    for name in names:
        failed = table[name].map(FAULTS.__contains__, bool)
        table.refuse(name, failed, "has formulas without a value", "Recalculate the sheet and save it.")


def not_known(column: Column) -> Array:
    """Numbers that the file says are not known: in words, as user-missing, or by a label on a code."""
    if not column.levels:
        return column.unknown
    plain = max((cell for cell in column.distinct if isinstance(cell, int | float)), default=0)

    def stands_in(cell: object) -> bool:
        if not (isinstance(cell, Labelled) and isinstance(cell.stored, int | float)):
            return False
        is_high = _STAND_IN.fullmatch(f"{cell.stored:.15g}") and cell.stored > plain
        is_code = cell.stored < 0 or (is_high and not cell.text[0].isdigit())
        return bool(is_code or NO_VALUE.search(fold(cell.text)))

    return column.unknown | column.map(stands_in, bool)


def note_stand_ins(table: Table, name: str, values: Array) -> None:
    distinct = np.unique(values)
    for end, rest in ((distinct[-1], distinct[:-1]), (distinct[0], distinct[1:])):
        if len(rest) > 1 and re.fullmatch(r"-?9+", f"{end:g}") and np.abs(rest - end).min() > np.ptp(rest):
            table.note(
                f"'{name}' is {end:g} in {table.places(name, values == end)}, far from its other values. "
                "If that stands for none, empty those cells."
            )


def no_number(column: Column) -> Array:
    return column.missing | not_known(column) if column.levels else column.missing


def no_level(table: Table, name: str) -> Array:
    """Flags for the rows without a stratum, or without the level of a factor."""
    column = table[name]
    if "NA" not in column.texts:
        return column.unlabelled
    is_region = "region" in fold(name) or REGIONS & set(map(fold, column.texts))
    if is_region or "na" in column.categories:
        table.note(f"'NA' in '{name}' was read as a {'region' if is_region else 'label'}, not as missing.")
    return column.unlabelled & (column.labels != "NA") if is_region else column.unlabelled


def tally(arm: Column, endings: Array, labels: tuple[str, str], among: Array) -> str:
    """Such as "3 events and 1 censored in 'A'; none in 'B'"."""
    parts = []
    for text in labels:
        counts = Counter(endings[among & arm.has_code({code(text)})].tolist())
        events = "1 event" if counts[EVENT] == 1 else f"{counts[EVENT]:,} events"
        said = [events, f"{counts[CENSORED]:,} censored"]
        said += [f"{counts[each]:,} {words}" for each, words in _RARER_ENDINGS.items() if counts[each]]
        parts.append(f"{', '.join(said[:-1])} and {said[-1]} in '{text}'" if counts else f"none in '{text}'")
    if neither := (among & ~arm.has_code(set(map(code, labels)))).sum():
        parts.append(f"{neither:,} in neither arm")
    return "; ".join(parts)


def incomplete_rows(table: Table, gaps: list[Gap], endings: Array) -> Array:
    """Flags for the rows to drop. Refuses unless that was asked for, and seems harmless."""
    lost = np.zeros(table.size, dtype=bool)
    for gap in gaps:
        lost |= gap.rows
        if how := _follows_status(gap.rows, endings):
            _refuse_bias(table, f"Column '{gap.column}' is missing {how}", gap.cure, gap.hints)
    if len(gaps) > 1 and (how := _follows_status(lost, endings)):
        names = listing(gap.column for gap in gaps)
        _refuse_bias(table, f"One of {names} is missing {how}", "Fill them in.")
    for gap in gaps if not table.options.drops else ():
        table.refuse(gap.column, gap.rows, gap.problem, gap.cure, DROP)
    check_loss(table, endings[~lost], endings[lost], "drop_missing")
    return lost


def refuse_blank_survivors(table: Table, coding: Coding, endings: Array) -> None:
    """In a status with no value for censored, such as a cause of death, the blanks may be the censored."""
    name = coding.column
    whole = table.whole(coding.column)
    blank = (endings == NOT_KNOWN) & table[name].missing & ~table[name].unknown
    if blank.sum() <= max(1, 0.05 * len(blank) if CENSORED in endings else 0):
        return
    filled = whole.spellings_in(~whole.missing)
    if len(filled) > 1 and any(value in NO or stated(value) is False for value in filled):
        return
    events = ",".join(text for value, text in filled.items() if value in coding.events)
    others = ",".join(text for value, text in filled.items() if value not in coding.events)
    hint = Hint("If they had no event", event_value=events, competing=others or None)
    problem = f"Column '{name}' has no value for censored, but is empty in {table.places(name, blank)}"
    cure = "Write 0 for censored; or, if empty is censored, name each value in --event-value or --competing."
    is_clear = events and (table.options.event_value or not others)
    _refuse_bias(table, problem, cure, [hint] if is_clear else [])


def refuse_unfollowed(table: Table, name: str, censored_times: Array) -> None:
    """A 0 that stands for a blank: censoring at time 0 is as good as dropping the patient."""
    if len(censored_times) > 4 and not censored_times.any():
        problem = f"The time from '{name}' is 0 for all {len(censored_times):,} censored patients"
        _refuse_bias(table, problem, "Give them the time of their last contact.")


def _refuse_bias(table: Table, problem: str, cure: str, hints: Sequence[Hint] = ()) -> None:
    """--missing-at-random overrules this, and is never a hint: only the user can vouch for it."""
    if not table.options.missing_at_random:
        raise Refusal(f"{problem}, so leaving those rows out would bias the result. {cure}", *hints)
    table.note(f"{problem}. {DOUBT_MARK} leaving those rows out may bias the result.")


def check_loss(table: Table, kept: Array, lost: Array, option: str) -> None:
    """`kept` and `lost` are the endings of the rows that the option keeps and leaves out."""
    for ending, kind in ((CENSORED, "censored patient"), (EVENT, "event")):
        if ending not in kept and (ending in lost or NOT_KNOWN in lost):
            table.note(f"{DOUBT_MARK} no {kind} is left once those rows are left out.", option)


def _follows_status(lost: Array, endings: Array) -> str:
    """Says so if the censored lose all their rows, or clearly more than the others do; or the reverse."""
    counts = [(lost[each].sum(), each.sum()) for each in (endings == CENSORED, endings >= EVENT)]
    if not all(size for _, size in counts):
        return ""
    (few, others), (many, size) = sorted(counts, key=lambda pair: pair[0] / pair[1])
    if many / size <= few / others + 0.05:
        return ""
    from scipy.stats import fisher_exact  # slow to import, and seldom needed

    chance = fisher_exact([[many, size - many], [few, others - few]], alternative="greater").pvalue
    if not (many == size > 1 or chance < 0.005):
        return ""
    return "for {:,} of {:,} censored patients and {:,} of {:,} with an event".format(*counts[0], *counts[1])
