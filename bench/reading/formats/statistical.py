"""The files of SAS, Stata and SPSS."""

import io
from functools import partial
from typing import Any

import pyreadstat

from ...support.errors import BenchError
from ..options import ReadOptions
from ..tables.cells import FAR_DATE, label
from ..tables.column import labelled
from ..tables.table import MAX_ROWS, Table
from .frames import from_frame

_DAYS_SINCE_YEAR_1 = 700_000


def read_statistical(content: bytes, kind: str, options: ReadOptions) -> Table:
    # Without user_missing, "not known" could not be told from an empty right end, which is censoring.
    frame, about = _read(content, kind, options, **({} if kind == "xport" else {"user_missing": True}))
    if about.missing_user_values:
        # In a column of integers with a missing value such as .a, pyreadstat gives the plain ones as 0.
        plain = _read(content, kind, options)[0]
        for name, letters in about.missing_user_values.items():
            frame[name] = frame[name].where(plain[name].notna() | frame[name].isin(letters), None)
    if kind == "xport":
        _check_transport_file(content, sum(about.variable_storage_width.values()))
    table = from_frame(frame)
    for name in {*about.variable_value_labels, *about.missing_ranges, *about.missing_user_values}:
        spans = [(span["lo"], span["hi"]) for span in about.missing_ranges.get(name, ())]
        spans += [(letter, letter) for letter in about.missing_user_values.get(name, ())]
        cells, texts = table[label(name)].cells.tolist(), about.variable_value_labels.get(name, {})
        table.columns[table.names.index(label(name))] = labelled(cells, texts, spans)
    return table


def _read(content: bytes, kind: str, options: ReadOptions, **settings: Any) -> tuple[Any, Any]:
    read = partial(_decoded, content, kind, options, **settings)
    try:
        return read()
    except OverflowError:
        frame, about = read(disable_datetime_conversion=True)
    far = [name for name in frame.select_dtypes("number") if frame[name].abs().max() > _DAYS_SINCE_YEAR_1]
    for name in far:
        try:
            frame[name] = read(usecols=[name])[0][name]
        except OverflowError:
            frame[name] = FAR_DATE
    return frame.assign(**read(usecols=[name for name in frame if name not in far])[0]), about


def _decoded(content: bytes, kind: str, options: ReadOptions, **settings: Any) -> tuple[Any, Any]:
    read = partial(getattr(pyreadstat, f"read_{kind}"), row_limit=MAX_ROWS + 1, **settings)
    try:
        return read(io.BytesIO(content), encoding=options.encoding)
    except (UnicodeDecodeError, pyreadstat.ReadstatError):
        return read(io.BytesIO(content), encoding=options.encoding or "windows-1252")


def _check_transport_file(content: bytes, row_bytes: int) -> None:
    """The format states no row count, so its reader accepts a file that was cut short, or that goes on."""
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise BenchError(
            "The transport file holds several data sets. Export the one that is needed by itself."
        )
    rows = content[content.index(b"HEADER RECORD*******OBS") + 80 :]
    if len(content) % 80 or rows[len(rows) - len(rows) % row_bytes :].strip(b" \0"):
        raise BenchError("The file is damaged: it ends in the middle of a row. Copy or export it again.")
