"""The days between a start and an end date."""

import contextlib
import datetime
import re
from typing import Any

import numpy as np

from ...support.arrays import Array
from ...support.errors import BenchError
from .cells import label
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
        if (
            len(written) == len(cells)
            and not date_format
            and all(re.fullmatch(r"-?\d{1,7}([.,]\d+)?", text) for text in texts)
        ):
            return None
        likeliest = max(
            patterns, key=lambda pattern: sum(_parse(text, pattern) is not None for text in texts[:50])
        )
        for name in names:
            bad = [
                not isinstance(cell, datetime.date) and _parse(label(cell), likeliest) is None
                for cell in table[name].cells
            ]
            table.refuse(
                name,
                np.array(bad),
                "holds values that are not dates like the others",
                "Write them as 2024-01-31, or give --date-format.",
            )
    (first, days), *others = fitting.items()
    for pattern, other in others:
        if differing := next((text for text in texts if other[text] != days[text]), None):
            raise BenchError(
                f"Dates such as '{differing}' in '{names[0]}' and '{names[1]}' can be read two ways. "
                f"Give --date-format {first} or --date-format {pattern}."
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

    return [
        np.array(list(map(day, each)), dtype=float)[column.distinct[1]]
        for each, column in zip(moments, columns)
    ]


def days_if_dates(column: Column) -> Array | None:
    """The column as days under the first pattern that fits; for looking at columns that have no role."""
    texts = [label(cell) for cell in column.distinct[0] if not isinstance(cell, datetime.date)]
    fitting = _fitting_patterns([text for text in texts if not is_missing(text)], _DAYS)
    return (
        _as_days([column], next(iter(fitting.values())))[0] if fitting and not column.missing.all() else None
    )
