"""The days between a start and an end date."""

import contextlib
import itertools
import re
from collections.abc import Collection
from datetime import date, datetime, timedelta, tzinfo
from typing import Any

import numpy as np

from ...support.arrays import Array
from ..hints import Hint, Refusal
from .cells import FAR_DATE, label
from .column import Column
from .numbers import numeric
from .table import Table
from .vocabulary import is_missing

_BEFORE_YEAR = ("%d%b", "%d-%b-", "%d %b ", "%d/%b/", "%d/%m/", "%d-%m-", "%m/%d/", "%m-%d-", "%d.%m.")
_DAYS = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%b %d, %Y", "%B %d, %Y", "%d %B %Y"]
_DAYS += [day + year for day in _BEFORE_YEAR for year in ("%Y", "%y")] + ["%y-%m-%d", "%y/%m/%d"]
_CLOCKS = ("", " %H:%M", " %H:%M:%S", ":%H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_NUMBER = re.compile(r"-?\d{1,7}([.,]\d+)?")

_EXCEL_EPOCH = datetime(1899, 12, 30)


def moment_after(epoch: datetime, seconds: float, zone: tzinfo | None = None) -> Any:
    """A date as R, SAS, Stata and SPSS store it; by the clock in `zone`, if `epoch` has a zone."""
    if not np.isfinite(seconds):
        return None
    try:
        moment = epoch + timedelta(seconds=seconds)
        return moment.astimezone(zone).replace(tzinfo=zone) if epoch.tzinfo else moment
    except (OverflowError, ValueError, OSError):
        return FAR_DATE


def _parse(text: str, pattern: str) -> datetime | None:
    if pattern == "%Y%m%d" and len(text) != 8:
        return None
    if pattern == _DAYS[0] and re.match(r"\d{4}-\d\d-\d\d", text):
        with contextlib.suppress(ValueError):
            return datetime.fromisoformat(text)
    for clock in _CLOCKS if ":" in text else ("",):
        with contextlib.suppress(ValueError, re.error):
            return datetime.strptime(text, pattern + clock)
    return None


def _fitting_patterns(texts: list[str], patterns: list[str]) -> dict[str, dict[str, datetime]]:
    """The patterns that fit every text, each with the moments it gives."""
    fitting = {}
    for pattern in patterns:
        moments = {}
        for text in texts:
            if not (moment := _parse(text, pattern)):
                break
            moments[text] = moment
        else:
            fitting[pattern] = moments
    return fitting


def day_numbers(table: Table, names: Collection[str]) -> list[Array] | None:
    """Both columns as days, read with one pattern; None if they hold plain numbers."""
    columns = [table[name] for name in names]
    date_format = table.options.date_format
    texts = _written(columns)
    patterns = [date_format] if date_format else _DAYS
    fitting = _fitting_patterns(texts, patterns)
    if not fitting:
        if not date_format and all(column.where_text(_NUMBER.fullmatch).all() for column in columns):
            return None
        likeliest = max(patterns, key=lambda each: sum(bool(_parse(text, each)) for text in texts[:50]))
        odd = {text for text in texts if not _parse(text, likeliest)}
        for name in names:
            cure = "Write them as 2024-01-31, or give --date-format."
            table.refuse(name, table[name].where_text(odd.__contains__), "has dates unlike the others", cure)
    days, *others = fitting.values()
    if differing := [text for other in others for text in texts if other[text] != days[text]]:
        hints = [Hint("To say which is meant", date_format=each) for each in fitting]
        raise Refusal(f"Dates such as '{differing[0]}' can be read two ways.", *hints)
    if days and all(each.day > 12 and re.match(r"\d\d?\W\d", text) for text, each in days.items()):
        _refuse_half_converted(table, names)
    return _as_days(columns, days)


def _refuse_half_converted(table: Table, names: Collection[str]) -> None:
    """A spreadsheet that expects the other order swaps day and month where it can, and leaves the rest."""
    for name in names:
        stored = [cell for cell in table[name].distinct if isinstance(cell, date)]
        if table[name].written and len(stored) > 1 and all(cell.day <= 12 for cell in stored):
            raise Refusal(
                f"Column '{name}' holds dates up to the 12th of each month and text after it, so a "
                "spreadsheet may have swapped day and month. Import the column again as text."
            )


def _written(columns: list[Column]) -> list[str]:
    cells = (cell for column in columns for cell in column.distinct)
    return list(dict.fromkeys(label(cell) for cell in cells if not isinstance(cell, date)))


def _as_days(columns: list[Column], parsed: dict[str, datetime]) -> list[Array]:
    """Within one time zone the clock counts, as in a format without zones; across several, the instant."""
    moments = itertools.chain(parsed.values(), *(column.distinct for column in columns))
    zones = {str(zone) for moment in moments if (zone := getattr(moment, "tzinfo", None))}

    def day(cell: Any) -> float:
        moment = cell if isinstance(cell, date) else parsed.get(label(cell))
        if not isinstance(moment, datetime):
            return np.nan if moment is None else moment.toordinal() - _EXCEL_EPOCH.toordinal()
        offset = moment.utcoffset() if len(zones) > 1 else None
        return (moment.replace(tzinfo=None) - _EXCEL_EPOCH - (offset or timedelta())) / timedelta(days=1)

    return [column.map(day, float) for column in columns]


def days_in(column: Column, may_be_numbers: bool = True) -> Array:
    """As `numeric`, for dates: days under the first pattern that fits."""
    texts = [text for text in _written([column]) if not is_missing(text)]
    for moments in _fitting_patterns(texts, _DAYS).values():
        return _as_days([column], moments)[0]
    return np.where(may_be_numbers, numeric(column), np.nan)
