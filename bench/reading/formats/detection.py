"""From a file of any format, or a pandas frame, to a table."""

import bz2
import codecs
import gzip
import io
import lzma
import re
from pathlib import Path
from typing import Any

from ...support.errors import BenchError, cause
from ..options import ReadOptions
from ..tables.cells import FAR_DATE
from ..tables.table import MAX_BYTES, MAX_ROWS, Table, too_large
from .dataset_json import read_dataset_json
from .frames import from_frame
from .text import read_text

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_KIND_BY_START = {
    rb"RD[XA][23]\n|X\n\0\0\0|A\n[23]\n\d+\n": "r",
    rb"PK\x03\x04": "zip",
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"PAR1": "parquet",
    rb"HEADER RECORD\*": "xport",
    rb"\$FL[23]@": "sav",
    rb"<stata_dta>": "dta",
    rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{])': "json",
}
_KIND_BY_SUFFIX = {
    **{f".{kind}": kind for kind in ("xport", "sas7bdat", "dta", "sav")},
    **{".xpt": "xport", ".zsav": "sav", ".json": "json", ".ndjson": "json", ".dsjc": "json"},
}
DATA_SUFFIXES = frozenset(
    {".csv", ".tsv", ".tab", ".txt", ".dat", ".gz", ".bz2", ".xz", ".xlsx", ".xlsm", ".xls", ".ods"}
    | {".parquet", ".rds", ".rda", ".rdata", *_KIND_BY_SUFFIX}
)
"""The suffixes, in lower case, of the files in a folder that are worth reading."""

# Formats that are not read: their suffixes, and how they start.
_FOREIGN = {
    "a GraphPad Prism project": (".pzfx .pzf .prism", rb"(?s).{0,300}<GraphPadPrismFile"),
    "a Weka ARFF file": (".arff", rb"(?i)(%[^\n]*\n|\s)*+@relation\s"),
    "a web page": (".html .htm", rb"(?i)\s*<(!doctype html|html|table)\b"),
    "an XML file": (".xml", rb"\s*<\?xml"),
    "a PDF document": (".pdf", rb"%PDF-"),
    "a text document": (".doc .docx .odt .rtf", rb"\{\\rtf"),
    "a database": (".sqlite .mdb .accdb .dbf .duckdb", rb"SQLite format 3"),
    "an Arrow file": (".feather .arrow", rb"ARROW1|FEA1"),
    "a MATLAB file": (".mat", rb"MATLAB \d\.\d MAT"),
    "an HDF5 file": (".h5 .hdf5", rb"\x89HDF"),
    "a SAS CPORT file": (".cpt", rb"\*\*COMPRESSED\*\*"),
    "a SAS format catalogue": (".sas7bcat", None),
    "an SPSS portable file": (".por", None),
    "a binary Excel workbook": (".xlsb", None),
    "an Apple Numbers file": (".numbers", None),
    "a JMP table": (".jmp", None),
    "a Minitab file": (".mtw .mwx .mpj .mpx", None),
    "a jamovi or JASP file": (".omv .jasp", None),
    "an fst or qs file of R": (".fst .qs .qs2", None),
    "a Python pickle": (".pkl .pickle", None),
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
    try:
        content = _unpacked(content)
        if kind := _kind(path.suffix.lower(), content):
            return _read_kind(kind, content, options)
    except BenchError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        raise BenchError(
            f"The file is damaged, or not what its name says ({cause(error)}). Export it again."
        ) from error
    _refuse_sheet(options)
    return read_text(content, options)


def _kind(suffix: str, content: bytes) -> str | None:
    head = content[:20_000]
    for name, (suffixes, start) in _FOREIGN.items():
        if suffix in suffixes.split() or (start and re.match(start, head.removeprefix(codecs.BOM_UTF8))):
            raise BenchError(f"This is {name}, which cannot be read. Export the table as CSV or xlsx.")
    by_start = (kind for start, kind in _KIND_BY_START.items() if re.match(start, head))
    return next(by_start, _KIND_BY_SUFFIX.get(suffix))


def _refuse_sheet(options: ReadOptions) -> None:
    if options.sheet is not None:
        raise BenchError("--sheet is for workbooks and R's files, and this is neither.")


def _read_kind(kind: str, content: bytes, options: ReadOptions) -> Table:
    if kind == "r":
        from .r_data import read_r_data

        return read_r_data(content, options)
    if kind in ("zip", "xls"):
        from .workbook import read_workbook

        return read_workbook(content, options)
    _refuse_sheet(options)
    if kind == "parquet":
        return _read_parquet(content)
    if kind == "json":
        return read_dataset_json(content)
    from .statistical import read_statistical

    return read_statistical(content, kind, options)


def _unpacked(content: bytes) -> bytes:
    for mark, unpack in _PACKED.items():
        if content.startswith(mark):
            content = unpack(io.BytesIO(content)).read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise too_large("The file is too large once unpacked")
    return content


def _read_parquet(content: bytes) -> Table:
    try:
        from pyarrow import array, compute, parquet, types
    except ImportError:
        raise BenchError("Parquet files need pyarrow. Install it with: pip install pyarrow") from None
    file = parquet.ParquetFile(io.BytesIO(content))
    if file.metadata.num_rows > MAX_ROWS:
        raise too_large(f"The file has {file.metadata.num_rows:,} rows")
    table = file.read()
    for place, field in enumerate(table.schema):
        try:
            if types.is_temporal(field.type):
                compute.min_max(table[place]).as_py()
        except (ValueError, OverflowError):
            table = table.set_column(place, field.name, array([FAR_DATE] * len(table)))
        except NotImplementedError:
            continue
    return from_frame(table.to_pandas())
