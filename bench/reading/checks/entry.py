"""Rows that are not followed from time 0: (start, stop] periods, and late entry.

No method here allows for either, and ignoring them gives a wrong answer that looks right.
"""

import re

import numpy as np

from ...support.arrays import Array
from ...support.errors import listing
from ..hints import Hint, Refusal
from ..roles.assignment import Times
from ..roles.columns import holds_codes
from ..roles.partners import is_time_name, own_statuses
from ..tables.cells import label
from ..tables.column import Column
from ..tables.numbers import numeric
from ..tables.table import Table
from ..tables.vocabulary import column_key, words

_IN = "start|begin|entry|enter|entered|from|in|truncation|truncated|trunc|ltrunc|0"
_OUT = "stop|end|exit|finish|to|out"
_ENROLMENT = "enroll?(?:ment|ed)?|rand(?:omi[sz](?:ation|ed))?|recruit(?:ment|ed)?|accrual|inclusion|baseline"
_PADDING = (
    "(?:time|t|x|age|at|of|in|days?|weeks?|months?|years?|yrs?|study|left|late|delayed|obs|fu|followup|risk"
    "|interval|int|period|episode|spell)*"
)
_DENY = Hint("If each row is in fact one patient, followed from their own time 0", no_late_entry=True)
_AGE = re.compile(r"age(?!n[tc])|(entry|exit|start|stop|end)age")
_ZERO = re.compile(r"0+([.,]0*)?")
_ENTRY, _EXIT, _ENROLLED = (re.compile(f"{_PADDING}(?:{each}){_PADDING}") for each in (_IN, _OUT, _ENROLMENT))


def _is_age(name: str) -> bool:
    return "age" in words(name) or bool(_AGE.match(column_key(name)))


def _is_entry(name: str) -> bool:
    key = column_key(name)
    if is_time_name(name) and re.search(r"^entry|to(study)?(entry|enrol)", key):  # months_from_dx_to_entry
        return True
    return bool(_ENTRY.fullmatch(key)) and not re.fullmatch(
        r"x?0|in|truncated|entered|.+in(days|weeks|months|years)", key
    )


def _is_exit(name: str) -> bool:
    return bool(_EXIT.fullmatch(column_key(name)))


def _named_as_pair(start: str, stop: str) -> bool:
    """Whether the names alone make `start` the entry on the time scale of `stop`."""
    first = column_key(start)
    second = column_key(stop)
    if _is_age(start):  # age at entry is a mere covariate, unless the time is an age too
        return _is_age(stop) or (_is_entry(start) and _is_exit(stop))
    if _is_entry(start) or (_is_exit(stop) and _ENROLLED.fullmatch(first)):
        return True
    swaps = (("start|begin|entry|enter", "stop|end|exit"), ("in$", "out$"), ("0$", "1$|$"))
    return any(
        re.search(one, first) and re.sub(one, "", first) == re.sub(other, "", second) for one, other in swaps
    )


def _numbered_as_pair(table: Table, start: str, stop: str) -> bool:
    """time1 and time2, unless each has a status and so is an endpoint."""
    first = column_key(start)
    second = column_key(stop)
    is_numbered = second.endswith("2") and first in (second[:-1], f"{second[:-1]}1")
    return is_numbered and not own_statuses(table, start)


def _periods_follow_on(column: Column, stops: Array) -> bool:
    """Whether rows start at 0, or else where the row above stops: periods, whatever their names."""
    if not any(_ZERO.fullmatch(label(cell)) for cell in column.distinct[:200]):
        return False
    starts = numeric(column)
    if (starts == 0).sum() < 2 or (starts >= stops).mean() > 0.01:
        return False
    follows = np.append(False, starts[1:] == stops[:-1])
    is_mostly = (follows | (starts == 0)).mean() >= 0.9
    return bool(is_mostly and follows[starts > 0].sum() >= max(3, 0.9 * (starts > 0).sum()))


def _enters_late(table: Table, start: str, stop: str, strictly: bool = False) -> bool:
    """A calendar time of enrolment is on another scale than the time since, and so exceeds some of them."""
    starts = numeric(table[start])
    stops = numeric(table[stop])
    known = np.isfinite(starts) & np.isfinite(stops)
    starts = starts[known]
    stops = stops[known]
    # Entering all together, late or not, leaves every risk set as it is; and a start that always lies the
    # same way before the stop is the same time on another clock.
    if (
        not (starts > 0).any()
        or min(np.ptp(starts), np.ptp(stops - starts)) <= 1e-6 * np.abs(stops).max()
        or (starts == stops).mean() > (0.05 if strictly else 0.5)
    ):
        return False
    return bool((starts > stops).mean() <= 0.01)


def _is_calendar(name: str, values: Array) -> bool:
    """Dates kept as numbers: years, or the days that Excel, SAS, Stata and R count."""
    if _is_age(name):
        return False
    low = np.nanmin(values)
    high = np.nanmax(values)
    return bool(re.search(r"date|dt$", column_key(name)) or 1900 <= low <= high <= 2100 or low > 7000)


def _refusal(start: str, stop: str, *hints: Hint) -> Refusal:
    problem = f"Columns '{start}' and '{stop}' look like (start, stop] rows or late entry (left truncation)."
    return Refusal(f"{problem} No method here allows for that.", _DENY, *hints)


def refuse_late_entry(table: Table, times: Times) -> None:
    """`times` is empty if none was found."""
    if table.options.no_late_entry:
        return
    # In multi-state data these hold states, and a patient enters any but the first late.
    states = [name for name in table.named_like({"from", "to"}) if holds_codes(table[name], highest=9)]
    if len(states) == 2 and len(table[min(states, key=column_key)].spellings) > 1:
        problem = f"Columns {listing(states)} look like states, with a row for each transition between them."
        raise Refusal(f"{problem} No method here allows for that.", _DENY)
    exits = table.others(states, _is_exit)
    names = list(times.values())
    for stop in names[-1:] + exits:
        stops = numeric(table[stop])
        for start in table.others([stop, *states]):
            # Visits that follow on, (0, 3] then (3, 6], may be different patients' intervals.
            if start != times.get("left") and _periods_follow_on(table[start], stops):
                raise _refusal(start, stop)
    if "start" in times:
        start, stop = names
        is_pair = _named_as_pair(start, stop) or _numbered_as_pair(table, start, stop)
        is_pair &= not _ENROLLED.fullmatch(column_key(start)) or _is_age(start)
        if is_pair and _enters_late(table, start, stop) and not _is_calendar(start, numeric(table[start])):
            raise _refusal(start, stop)
        return
    if "left" in times:
        _refuse_as_intervals(table, **times)
    for stop in names[:1] or exits:
        for start in table.others([stop, *states, *names]):
            if not ((named := _named_as_pair(start, stop)) or _numbered_as_pair(table, start, stop)):
                continue
            if _enters_late(table, start, stop, strictly=not named):
                dates = Hint("If both are dates", time=None, start=start, end=stop, no_late_entry=True)
                may_be_dates = _is_exit(stop) and len(table[start].texts) > 9
                raise _refusal(start, stop, *([dates] if may_be_dates else []))
            if _is_entry(start) and (numeric(table[start]) > 0).any():
                table.note(f"Column '{start}' was not used: every time counts from 0.")


def _refuse_as_intervals(table: Table, left: str, right: str) -> None:
    """Intervals that hold an event are open for some patients; periods at risk never are."""
    stops = numeric(table[right])
    if not np.isfinite(stops).all():
        return
    are_periods = _periods_follow_on(table[left], stops) and table.size > 20
    is_pair = _is_entry(left) or _numbered_as_pair(table, left, right)
    if are_periods or (is_pair and _enters_late(table, left, right, strictly=True)):
        raise _refusal(left, right)
