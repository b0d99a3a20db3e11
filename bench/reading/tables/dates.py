"""The days between a start and an end date."""

import contextlib
import datetime
import re
from typing import Any

import numpy as np

from ...support.arrays import Array
from ..hints import Hint, Refusal
from .cells import FAR_DATE, label
from .column import Column
from .table import Table
from .vocabulary import is_missing

_DAYS = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%Y%m%d",
    "%d%b%Y",
    "%d%b%y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%d %B %Y",
]
_DAYS += [f"%d{mark}%b{mark}{year}" for mark in "- /" for year in ("%Y", "%y")]
_DAYS += [
    f"{a}{mark}{b}{mark}{year}"
    for a, b in (("%d", "%m"), ("%m", "%d"))
    for mark in "/-"
    for year in ("%Y", "%y")
]
_DAYS += ["%d.%m.%Y", "%d.%m.%y", "%y-%m-%d", "%y/%m/%d"]
_CLOCKS = ("", " %H:%M", " %H:%M:%S", ":%H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_DAY = datetime.timedelta(days=1)
_EXCEL_EPOCH = datetime.datetime(1899, 12, 30)


def moment_after(epoch: datetime.datetime, seconds: float, zone: datetime.tzinfo | None = None) -> Any:
    """A date as R, SAS, Stata and SPSS store it; by the clock in `zone`, if `epoch` has a zone."""
    if not np.isfinite(seconds):
        return None
    try:
        moment = epoch + datetime.timedelta(seconds=seconds)
        return moment.astimezone(zone).replace(tzinfo=zone) if epoch.tzinfo else moment
    except (OverflowError, ValueError, OSError):
        return FAR_DATE


def _parse(text: str, pattern: str) -> datetime.datetime | None:
    if pattern == "%Y%m%d" and len(text) != 8:
        return None
    if pattern == _DAYS[0] and re.match(r"\d{4}-\d\d-\d\d", text):
        with contextlib.suppress(ValueError):
            return datetime.datetime.fromisoformat(text)
    for clock in _CLOCKS if ":" in text else ("",):
        with contextlib.suppress(ValueError, re.error):
            return datetime.datetime.strptime(text, pattern + clock)
    return None


def _fitting_patterns(texts: list[str], patterns: list[str]) -> dict[str, dict[str, datetime.datetime]]:
    """The patterns that fit every text, each with the moments it gives."""
    fitting = {}
    for pattern in patterns:
        moments = {}
        for text in texts:
            if (moment := _parse(text, pattern)) is None:
                break
            moments[text] = moment
        else:
            fitting[pattern] = moments
    return fitting


def day_numbers(table: Table, names: tuple[str, str], date_format: str | None) -> list[Array] | None:
    """Both columns as days, read with one pattern; None if they hold plain numbers."""
    cells = [cell for name in names for cell in table[name].distinct[0]]
    written = [label(cell) for cell in cells if not isinstance(cell, datetime.date)]
    texts, patterns = list(dict.fromkeys(written)), [date_format] if date_format else _DAYS
    fitting = _fitting_patterns(texts, patterns)
    if not fitting:
        are_numbers = all(re.fullmatch(r"-?\d{1,7}([.,]\d+)?", text) for text in texts)
        if are_numbers and len(written) == len(cells) and not date_format:
            return None
        likeliest = max(patterns, key=lambda each: sum(_parse(text, each) is not None for text in texts[:50]))
        odd = {text for text in texts if _parse(text, likeliest) is None}
        for name in names:
            cure = "Write them as 2024-01-31, or give --date-format."
            table.refuse(name, table[name].where_text(odd.__contains__), "has dates unlike the others", cure)
    days, *others = fitting.values()
    for other in others:
        if differing := next((text for text in texts if other[text] != days[text]), None):
            raise Refusal(
                f"Dates such as '{differing}' in '{names[0]}' and '{names[1]}' can be read two ways.",
                *(Hint("To say which is meant", date_format=each) for each in fitting),
            )
    return _as_days([table[name] for name in names], days)


def _as_days(columns: list[Column], parsed: dict[str, datetime.datetime]) -> list[Array]:
    """Within one time zone the clock counts, as in a format without zones; across several, the instant."""
    moments = [
        [cell if isinstance(cell, datetime.date) else parsed.get(label(cell)) for cell in column.distinct[0]]
        for column in columns
    ]
    zones = {str(zone) for each in moments for moment in each if (zone := getattr(moment, "tzinfo", None))}

    def day(moment: Any) -> float:
        if not isinstance(moment, datetime.datetime):
            return np.nan if moment is None else moment.toordinal() - _EXCEL_EPOCH.toordinal()
        offset = moment.utcoffset() if len(zones) > 1 else None
        return (moment.replace(tzinfo=None) - _EXCEL_EPOCH - (offset or datetime.timedelta())) / _DAY

    return [np.fromiter(map(day, each), float)[column.distinct[1]] for each, column in zip(moments, columns)]


def days_if_dates(column: Column) -> Array | None:
    """The column as days under the first pattern that fits; for looking at columns that have no role."""
    texts = [label(cell) for cell in column.distinct[0] if not isinstance(cell, datetime.date)]
    fitting = _fitting_patterns([text for text in texts if not is_missing(text)], _DAYS)
    return (
        _as_days([column], next(iter(fitting.values())))[0] if fitting and not column.missing.all() else None
    )
