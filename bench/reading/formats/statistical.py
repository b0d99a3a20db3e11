"""The files of SAS, Stata and SPSS."""

import io
import re
from datetime import datetime
from typing import Any

import numpy as np
import pyreadstat

from ...support.errors import BenchError
from ..tables.column import Column, labelled
from ..tables.dates import moment_after
from ..tables.table import MAX_ROWS, Table
from .frames import from_frame

_SAS_SECONDS = (
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(B|E|IS)8601(D[NTXZ]|LX)|NLDATM[A-Z]*|...DFDT"
)
_SAS_DAYS = (
    r"DATE|DAY|DOWNAME|JUL(DAY|IAN)|PDJUL[GI]|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MON(NAME|TH|YY)"
    r"|QTRR?|(WEEK|WORD)DAT[EX]|WEEK(DAY|[UVW])|YEAR|YYMON|YYWEEK[UVW]|(B|E|IS)8601DA|NLDATE[A-Z]*|MINGUO"
    r"|NENGO|H(EB)?DATE|...DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)"
)
_SAS_EPOCH, _SPSS_EPOCH = datetime(1960, 1, 1), datetime(1582, 10, 14)
# The display formats of dates, each with the seconds in its unit. pyreadstat converts only a few of them.
_DATE_FORMATS: dict[str, dict[str, float]] = {
    "sas": {rf"({_SAS_SECONDS})[\d.]*": 1, rf"({_SAS_DAYS})[\d.]*": 86400},
    "dta": {r"%-?tc.*": 0.001, r"%-?t?d.*": 86400},
    "sav": {r"([AEJS]?DATE|DATETIME|YMDHMS|(Q|MO|WK)YR)[\d.]*": 1},
}


def read_statistical(content: bytes, kind: str, encoding: str | None) -> Table:
    # Without user_missing, "not known" could not be told from an empty right end, which is censoring.
    frame, about = _read(content, kind, encoding, **({} if kind == "xport" else {"user_missing": True}))
    if about.missing_user_values:
        # In a column of integers with a missing value such as .a, pyreadstat gives the plain ones as 0.
        plain = _read(content, kind, encoding)[0]
        for name, letters in about.missing_user_values.items():
            frame[name] = frame[name].where(plain[name].notna() | frame[name].isin(letters), None)
    if kind == "xport":
        _mark_special_missing(frame, about, _transport_rows(content, about))
    table = from_frame(frame)
    for place, (name, column) in enumerate(zip(frame, table.columns)):
        spans = [(span["lo"], span["hi"]) for span in about.missing_ranges.get(name, ())]
        spans += [(letter, letter) for letter in about.missing_user_values.get(name, ())]
        if (texts := about.variable_value_labels.get(name, {})) or spans:
            column = labelled(column.cells, texts, spans)
        for pattern, unit in _DATE_FORMATS.get(kind, _DATE_FORMATS["sas"]).items():
            if re.fullmatch(pattern, about.original_variable_types.get(name) or "", re.IGNORECASE):
                column = _as_dates(column, _SPSS_EPOCH if kind == "sav" else _SAS_EPOCH, unit)
        table.columns[place] = column
    return table


def _as_dates(column: Column, epoch: datetime, unit: float) -> Column:
    def moment(cell: Any) -> Any:
        return moment_after(epoch, cell * unit) if isinstance(cell, int | float) else cell

    return Column(column.map(moment), column.levels)


def _read(content: bytes, kind: str, encoding: str | None, **settings: Any) -> tuple[Any, Any]:
    read = getattr(pyreadstat, f"read_{kind}")
    settings.update(row_limit=MAX_ROWS + 1, disable_datetime_conversion=True)
    try:
        return read(io.BytesIO(content), encoding=encoding, **settings)
    except (UnicodeDecodeError, pyreadstat.ReadstatError):
        return read(io.BytesIO(content), encoding=encoding or "windows-1252", **settings)


def _transport_rows(content: bytes, about: Any) -> bytes:
    """The format states no row count, so its reader accepts a file that was cut short, or that goes on."""
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise BenchError("The file holds several data sets. Export one by itself.")
    rows = content[content.index(b"HEADER RECORD*******OBS") + 80 :]
    row_bytes = sum(about.variable_storage_width.values())
    if len(content) % 80 or rows[len(rows) - len(rows) % row_bytes :].strip(b" \0"):
        raise ValueError("it ends in the middle of a row")
    return rows


def _mark_special_missing(frame: Any, about: Any, rows: bytes) -> None:
    """pyreadstat gives .A to .Z and ._ of a transport file as empty. The letter is the value's first byte."""
    widths = list(about.variable_storage_width.values())
    for name, start in zip(frame, np.cumsum([0, *widths])):
        first = np.frombuffer(rows, "S1")[start :: sum(widths)][: len(frame)]
        if (is_special := frame[name].isna() & (first >= b"A") & (first <= b"_")).any():
            letters = first[is_special].astype(str).tolist()
            frame[name] = frame[name].astype(object)
            frame.loc[is_special, name] = letters
            about.missing_user_values[name] = set(letters)
