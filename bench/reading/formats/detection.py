"""From a file of any format, or a pandas frame, to a table."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from pathlib import Path
from typing import Any

from ...support.errors import BenchError, cause
from ..options import ReadOptions
from ..tables.cells import FAR_DATE
from ..tables.table import MAX_BYTES, Table, check_bytes, check_length
from .dataset_json import read_dataset_json
from .frames import from_frame
from .text import read_text

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_KIND_BY_START = {
    rb"RD[XA][23]\n|X\n\0\0\0|A\n[23]\n\d+\n": "r",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "workbook",
    rb"PAR1": "parquet",
    rb"HEADER RECORD\*": "xport",
    rb"\$FL[23]@": "sav",
    rb"<stata_dta>": "dta",
    rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{])': "json",
}
_KIND_BY_SUFFIX = {
    ".xport": "xport",
    ".xpt": "xport",
    ".sas7bdat": "sas7bdat",
    ".dta": "dta",
    ".sav": "sav",
    ".zsav": "sav",
    ".json": "json",
    ".ndjson": "json",
    ".dsjc": "json",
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
    "a document": (".pdf .doc .docx .odt .rtf", rb"%PDF-|\{\\rtf"),
    "another program's own format": (
        ".sqlite .mdb .accdb .dbf .duckdb .feather .arrow .mat .h5 .hdf5 .cpt .sas7bcat .por .xlsb .numbers "
        ".jmp .mtw .mwx .mpj .mpx .omv .jasp .fst .qs .qs2 .pkl .pickle",
        rb"SQLite format 3|ARROW1|FEA1|MATLAB \d\.\d MAT|\x89HDF|\*\*COMPRESSED\*\*",
    ),
}


def read_bytes(path: Path) -> bytes:
    try:
        check_bytes(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise BenchError(f"The file cannot be read: {error.strerror}.") from None


def read_table(path: Path, content: bytes, options: ReadOptions) -> Table:
    """The content decides where it can, since files are often misnamed."""
    try:
        content = _unpacked(content, path.suffix.lower())
        kind = _kind(path.suffix.lower(), content)
        if options.sheet is not None and kind not in ("r", "workbook"):
            raise BenchError("--sheet is for workbooks and R's files, and this is neither.")
        if kind:
            return _read_kind(kind, content, options)
    except BenchError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        raise BenchError(
            f"The file is damaged, or not what its name says ({cause(error)}). Export it again."
        ) from error
    return read_text(content, options)


def _kind(suffix: str, content: bytes) -> str | None:
    head = content[:20_000]
    for name, (suffixes, start) in _FOREIGN.items():
        if suffix in suffixes.split() or re.match(start, head.removeprefix(codecs.BOM_UTF8)):
            raise BenchError(f"This is {name}, which cannot be read. Export the table as CSV or xlsx.")
    by_start = (kind for start, kind in _KIND_BY_START.items() if re.match(start, head))
    return next(by_start, _KIND_BY_SUFFIX.get(suffix))


def _read_kind(kind: str, content: bytes, options: ReadOptions) -> Table:
    if kind == "r":
        from .r_data import read_r_data

        return read_r_data(content, options)
    if kind == "workbook":
        from .workbook import read_workbook

        return read_workbook(content, options)
    if kind == "parquet":
        return _read_parquet(content)
    if kind == "json":
        return read_dataset_json(content)
    from .statistical import read_statistical

    return read_statistical(content, kind, options.encoding)


def _unpacked(content: bytes, suffix: str) -> bytes:
    if content.startswith(b"\x78") and _KIND_BY_SUFFIX.get(suffix) == "json":  # a .dsjc file is a zlib stream
        content = zlib.decompressobj().decompress(content, MAX_BYTES + 1)
    for mark, unpack in _PACKED.items():
        if content.startswith(mark):
            content = unpack(io.BytesIO(content)).read(MAX_BYTES + 1)
    check_bytes(len(content))
    return content


def _read_parquet(content: bytes) -> Table:
    try:
        from pyarrow import array, compute, parquet, types
    except ImportError:
        raise BenchError("Parquet files need pyarrow: pip install pyarrow") from None
    file = parquet.ParquetFile(io.BytesIO(content))
    check_length(file.metadata.num_rows)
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
