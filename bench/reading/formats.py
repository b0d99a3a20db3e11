"""From a file of any format, or a pandas frame, to a table."""

import bz2
import gzip
import io
import lzma
from pathlib import Path
from typing import Any

from ..errors import BenchError, cause
from .cells import label
from .frames import from_frame
from .options import ReadOptions
from .table import MAX_BYTES, MAX_ROWS, Table, too_large
from .text import read_text

_STATISTICAL = {".xpt": "xport", ".xport": "xport", ".sas7bdat": "sas7bdat", ".dta": "dta", ".sav": "sav"}
_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_R_MARKS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")
DATA_SUFFIXES = frozenset(
    {".csv", ".tsv", ".tab", ".txt", ".dat", ".gz", ".bz2", ".xz", ".xlsx", ".xlsm", ".parquet"}
    | {".rds", ".rda", ".rdata", *_STATISTICAL}
)
"""The suffixes, in lower case, of the files in a folder that are worth reading."""
_UNREADABLE = {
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
    kind = "xport" if content.startswith(b"HEADER RECORD*") else _STATISTICAL.get(suffix)
    try:
        content = _unpacked(content)
        if content.startswith(_R_MARKS):
            from .r_data import read_r_data

            return read_r_data(content, options)
        if options.sheet is not None and not content.startswith(b"PK"):
            raise BenchError("--sheet is for workbooks, and this is not one.")
        if content.startswith(b"PK\x03\x04"):
            from .workbook import read_workbook

            return read_workbook(content, options)
        if content.startswith(b"PAR1"):
            return _read_parquet(content)
        if kind:
            return _read_statistical(path, content, kind, options)
    except BenchError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        raise BenchError(
            f"The file is damaged, or not what its name says ({cause(error)}). Export it again."
        ) from error
    return read_text(content, options)


def _unpacked(content: bytes) -> bytes:
    for mark, unpack in _PACKED.items():
        if content.startswith(mark):
            content = unpack(io.BytesIO(content)).read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise too_large("The file is too large once unpacked")
    return content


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
    try:
        frame, about = read(str(path), encoding=options.encoding, **settings)
    except (UnicodeDecodeError, pyreadstat.ReadstatError):
        frame, about = read(str(path), encoding=options.encoding or "windows-1252", **settings)
    if kind == "xport":
        _check_transport_file(content, sum(about.variable_storage_width.values()))
    table = from_frame(frame)
    for name, texts in about.variable_value_labels.items():
        table.apply_labels(label(name), texts)
    return table


def _check_transport_file(content: bytes, row_bytes: int) -> None:
    """The format states no row count, so its reader accepts a file that was cut short, or that goes on."""
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise BenchError(
            "The transport file holds several data sets. Export the one that is needed by itself."
        )
    rows = content[content.index(b"HEADER RECORD*******OBS") + 80 :]
    if len(content) % 80 or rows[len(rows) - len(rows) % row_bytes :].strip(b" \0"):
        raise BenchError("The file is damaged: it ends in the middle of a row. Copy or export it again.")
