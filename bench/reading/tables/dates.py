"""The days between a start and an end date."""

import contextlib
import datetime
import re

import numpy as np

from ...arrays import Array
from ...errors import BenchError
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


def _day(moment: datetime.date) -> float:
    if not isinstance(moment, datetime.datetime):
        moment = datetime.datetime.combine(moment, datetime.time())
    if moment.tzinfo is not None:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return (moment - _EXCEL_EPOCH) / datetime.timedelta(days=1)


def _readings(texts: list[str], patterns: list[str]) -> dict[str, dict[str, float]]:
    """The patterns that fit every text, each with the days it gives."""
    fitting = {}
    for pattern in patterns:
        days = {}
        for text in texts:
            if (moment := _parse(text, pattern)) is None:
                break
            days[text] = _day(moment)
        else:
            fitting[pattern] = days
    return fitting


def day_numbers(table: Table, names: tuple[str, str], date_format: str | None) -> list[Array] | None:
    """Both columns as days, read with one pattern; None if they hold plain numbers."""
    cells = [cell for name in names for cell in table[name].distinct[0]]
    written = [label(cell) for cell in cells if not isinstance(cell, datetime.date)]
    texts, patterns = list(dict.fromkeys(written)), [date_format] if date_format else _DAYS
    readings = _readings(texts, patterns)
    if not readings:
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
    (first, days), *others = readings.items()
    for pattern, other in others:
        if differing := next((text for text in texts if other[text] != days[text]), None):
            raise BenchError(
                f"Dates such as '{differing}' in '{names[0]}' and '{names[1]}' can be read two ways. "
                f"Give --date-format {first} or --date-format {pattern}."
            )
    return [_as_days(table[name], days) for name in names]


def _as_days(column: Column, days: dict[str, float]) -> Array:
    cells, position = column.distinct
    found = [
        _day(cell) if isinstance(cell, datetime.date) else days.get(label(cell), np.nan) for cell in cells
    ]
    return np.array(found)[position]


def days_if_dates(column: Column) -> Array | None:
    """The column as days under the first pattern that fits; for looking at columns that have no role."""
    texts = [label(cell) for cell in column.distinct[0] if not isinstance(cell, datetime.date)]
    readings = _readings([text for text in texts if not is_missing(text)], _DAYS)
    return _as_days(column, next(iter(readings.values()))) if readings and not column.missing.all() else None
