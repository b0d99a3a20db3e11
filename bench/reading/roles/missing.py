"""Rows that lack a value which the analysis needs, and what leaving rows out does to each arm."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ...data.dataset import DOUBT_MARK
from ...support.arrays import Array
from ...support.errors import BenchError
from ...support.shell import command_line
from ..options import ReadOptions
from ..tables.cells import FAULTS, Labelled, code
from ..tables.column import Column
from ..tables.table import Table
from ..tables.vocabulary import NO_VALUE, REGIONS, fold
from .codings import CENSORED, COMPETING, EVENT, NOT_KNOWN

_STAND_IN = re.compile(r"9+[6-9]|8{2,}|7{2,}")
_DROP = "Fill them in, or give --drop-missing to leave those rows out."


@dataclass(frozen=True)
class Gap:
    """The rows that lack a value in one column. `instead` is the cure where they must not be dropped."""

    column: str
    rows: Array
    problem: str = "has missing values"
    cure: str = _DROP
    instead: str = "Fill them in."


def refuse_faults(table: Table, names: list[str]) -> None:
    for name in names:
        if not FAULTS.isdisjoint(table[name].distinct[0]):
            table.refuse(
                name,
                table[name].where_text(FAULTS.__contains__),
                "has formulas without a value",
                "Open the file in a spreadsheet program, correct any error and save it; or name another "
                "column with --time, --event, --arm and the like.",
            )


def not_known(column: Column) -> Array:
    """Numbers that the file says are not known: in words, as user-missing, or by a label on a code."""
    if not column.levels:
        return column.unknown
    plain = max((cell for cell in column.distinct[0] if isinstance(cell, int | float)), default=0)

    def stands_in(cell: object) -> bool:
        if not (isinstance(cell, Labelled) and isinstance(cell.stored, int | float)):
            return False
        is_high = _STAND_IN.fullmatch(f"{cell.stored:.15g}") and cell.stored > plain
        return bool(
            NO_VALUE.search(fold(cell.text)) or cell.stored < 0 or (is_high and not cell.text[0].isdigit())
        )

    return column.unknown | column.where_cell(stands_in)


def no_number(column: Column) -> Array:
    return column.missing | not_known(column)


def no_level(table: Table, name: str) -> Array:
    """Flags for the rows without a stratum, or without the level of a factor."""
    column = table[name]
    if "NA" not in column.texts[0]:
        return column.unlabelled
    is_na = column.labels == "NA"
    if "region" in fold(name) or REGIONS & set(map(fold, column.texts[0])):
        table.notices.append(f"'NA' in '{name}' was read as a region, not as missing.")
        return column.unlabelled & ~is_na
    if (is_na & ~column.unlabelled).any():
        table.notices.append(f"'NA' is one of the labels of '{name}', and was not read as missing.")
    return column.unlabelled


def tally(arm: Column, endings: Array, labels: tuple[str, str], among: Array) -> str:
    """Such as "3 events and 1 censored in 'A'; none in 'B'"."""
    parts = []
    for text in labels:
        ended = endings[among & arm.has_code({code(text)})]
        events, censored, competing, other = (
            (ended == each).sum() for each in (EVENT, CENSORED, COMPETING, NOT_KNOWN)
        )
        counts = [f"{events:,} event{'' if events == 1 else 's'}", f"{censored:,} censored"]
        if competing:
            counts.append(f"{competing:,} competing")
        if other:
            counts.append(f"{other:,} of unknown status")
        parts.append(
            f"{', '.join(counts[:-1])} and {counts[-1]} in '{text}'" if len(ended) else f"none in '{text}'"
        )
    if neither := (among & ~arm.has_code(set(map(code, labels)))).sum():
        parts.append(f"{neither:,} in neither arm")
    return "; ".join(parts)


def incomplete_rows(table: Table, gaps: list[Gap], endings: Array, options: ReadOptions) -> Array:
    """Flags for the rows to drop. Refuses unless that was asked for, and seems harmless."""
    gaps, lost = [gap for gap in gaps if gap.rows.any()], np.zeros(len(table.rows), dtype=bool)
    for gap in gaps:
        lost |= gap.rows
    for gap in gaps:
        if how := _follows_status(gap.rows, endings):
            _refuse_bias(table, f"Column '{gap.column}' is missing {how}", gap.instead, options)
    if len(gaps) > 1 and (how := _follows_status(lost, endings)):
        names = ", ".join(f"'{gap.column}'" for gap in gaps)
        _refuse_bias(table, f"One of {names} is missing {how}", "Fill them in.", options)
    for gap in gaps if not options.drops else ():
        table.refuse(gap.column, gap.rows, gap.problem, gap.cure)
    return lost


def refuse_blank_survivors(table: Table, name: str, endings: Array, options: ReadOptions) -> None:
    """A status with one value and blanks: the blanks may be everyone else."""
    column, blank = (
        table.whole(name)[name],
        (endings == NOT_KNOWN) & table[name].missing & ~table[name].unknown,
    )
    if blank.sum() > 1 and len(filled := set(column.codes[~column.missing])) == 1:
        only = column.spellings[filled.pop()]
        cure = f"If they had no event, give --event-value {command_line(only)}."
        problem = f"Column '{name}' is either '{only}' or empty, as in {table.places(name, blank)}"
        _refuse_bias(table, problem, cure if (endings == EVENT).any() else "Fill them in.", options)


def refuse_unfollowed(table: Table, name: str, censored_times: Array, options: ReadOptions) -> None:
    """A 0 that stands for a blank: censoring at time 0 is as good as dropping the patient."""
    if len(censored_times) > 4 and not censored_times.any():
        problem = f"The time from '{name}' is 0 for all {len(censored_times):,} censored patients"
        _refuse_bias(table, problem, "Give them the time of their last contact.", options)


def _refuse_bias(table: Table, problem: str, cure: str, options: ReadOptions) -> None:
    if not options.missing_at_random:
        raise BenchError(
            f"{problem}, so leaving those rows out would bias the result. {cure} If you are sure that the "
            "gaps have nothing to do with the outcome, give --missing-at-random."
        )
    table.notices.append(f"{problem}. {DOUBT_MARK} leaving those rows out may bias the result.")


def _follows_status(lost: Array, endings: Array) -> str:
    """Says so if the censored lose all their rows, or clearly more than the others do; or the reverse."""
    counts = [(int(lost[each].sum()), int(each.sum())) for each in (endings == CENSORED, endings >= EVENT)]
    if not all(size for _, size in counts):
        return ""
    (few, others), (many, size) = sorted(counts, key=lambda pair: pair[0] / pair[1])
    is_far = many / size > few / others + 0.05
    if not (is_far and (many == size > 1 or _fisher_tail(many, size, few, others) < 0.005)):
        return ""
    return "for {:,} of {:,} censored patients and {:,} of {:,} with an event".format(*counts[0], *counts[1])


def _fisher_tail(many: int, size: int, few: int, others: int) -> float:
    """The chance that so many of the lost rows, or more, fall in the group of that size."""

    def ways(total: int, chosen: int) -> float:
        return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)

    lost = many + few
    return sum(
        math.exp(ways(size, each) + ways(others, lost - each) - ways(size + others, lost))
        for each in range(many, min(size, lost) + 1)
    )
