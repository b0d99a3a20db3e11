"""From a file of any format, or a pandas frame, to a table."""

import gzip
import io
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import BenchError, cause
from .options import ReadOptions
from .table import MAX_BYTES, MAX_ROWS, Table, label, objects, too_large
from .text import read_text

_STATISTICAL = {".xpt": "xport", ".xport": "xport", ".sas7bdat": "sas7bdat", ".dta": "dta", ".sav": "sav"}
_UNREADABLE = {
    ".rds": "Export it from R with write.csv()",
    ".rda": "Export it from R with write.csv()",
    ".rdata": "Export it from R with write.csv()",
    ".ods": "Save it as xlsx or CSV",
    ".xlsb": "Save it as xlsx or CSV",
    ".json": "Save it as CSV",
}


def read_bytes(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > MAX_BYTES:
            raise too_large(f"The file has {size // 2**20:,} MB")
        return path.read_bytes()
    except OSError as error:
        raise BenchError(f"The file cannot be read: {error.strerror}.") from None


def read_table(path: Path, content: bytes, options: ReadOptions) -> Table:
    """The content decides where it can, since files are often misnamed."""
    suffix = path.suffix.lower()
    if suffix in _UNREADABLE:
        raise BenchError(f"{suffix} files cannot be read. {_UNREADABLE[suffix]}.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise BenchError(
            "This is an old .xls or a password-protected workbook. Save it as plain xlsx or CSV."
        )
    if options.sheet is not None and not content.startswith(b"PK"):
        raise BenchError("--sheet is for workbooks, and this is not one.")
    kind = "xport" if content.startswith(b"HEADER RECORD*") else _STATISTICAL.get(suffix)
    try:
        if content.startswith(b"PK\x03\x04"):
            from .workbook import read_workbook

            return read_workbook(content, options)
        if content.startswith(b"PAR1"):
            return _read_parquet(content)
        if kind:
            return _read_statistical(path, content, kind, options)
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except BenchError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        raise BenchError(
            f"The file is damaged, or not what its name says ({cause(error)}). Export it again."
        ) from error
    if len(content) > MAX_BYTES:
        raise too_large("The file is too large once unpacked")
    return read_text(content, options)


def _read_parquet(content: bytes) -> Table:
    try:
        from pyarrow import parquet
    except ImportError:
        raise BenchError("Parquet files need pyarrow. Install it with: pip install pyarrow") from None
    file = parquet.ParquetFile(io.BytesIO(content))
    if file.metadata.num_rows > MAX_ROWS:
        raise too_large(f"The file has {file.metadata.num_rows:,} rows")
    return from_frame(file.read().to_pandas())


def _read_statistical(path: Path, content: bytes, kind: str, options: ReadOptions) -> Table:
    import pyreadstat

    read, settings = getattr(pyreadstat, f"read_{kind}"), dict[str, Any](row_limit=MAX_ROWS + 1)
    if kind in ("dta", "sav"):  # value labels say which arm and which status a code is
        settings |= {"apply_value_formats": True, "formats_as_category": False}
    try:
        frame, about = read(str(path), encoding=options.encoding, **settings)
    except (UnicodeDecodeError, pyreadstat.ReadstatError):
        frame, about = read(str(path), encoding=options.encoding or "windows-1252", **settings)
    if kind == "xport":
        _check_transport_file(content, sum(about.variable_storage_width.values()))
    return from_frame(frame)


def _check_transport_file(content: bytes, row_bytes: int) -> None:
    """The format states no row count, so its reader accepts a file that was cut short, or that goes on."""
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise BenchError(
            "The transport file holds several data sets. Export the one that is needed by itself."
        )
    rows = content[content.index(b"HEADER RECORD*******OBS") + 80 :]
    if len(content) % 80 or rows[len(rows) - len(rows) % row_bytes :].strip(b" \0"):
        raise BenchError("The file is damaged: it ends in the middle of a row. Copy or export it again.")


def from_frame(frame: Any) -> Table:
    import pandas as pd

    if len(frame) > MAX_ROWS:
        raise too_large(f"The table has over {MAX_ROWS:,} rows")
    if len(frame) == 0:
        raise BenchError("The table has no rows.")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for _, series in frame.items():
        if pd.api.types.is_timedelta64_dtype(series):
            series = series / pd.Timedelta(days=1)
        elif series.dtype == np.float32:  # 0.1 stored in single precision still means 0.1
            series = series.astype(str).astype(float)
        cells = objects(series.tolist())
        cells[series.isna().to_numpy()] = None
        columns.append(cells)
    return Table([label(name) for name in frame.columns], columns, np.arange(1, len(frame) + 1))
