"""CDISC Dataset-JSON: versions 1.0 and 1.1, as one document or a line for each row, plain or compressed."""

import contextlib
import json
import zlib
from typing import Any

from ...support.errors import BenchError
from ..tables.cells import label
from ..tables.column import Column
from ..tables.table import MAX_BYTES, Table, numbered_rows, too_large


def read_dataset_json(content: bytes) -> Table:
    if content.startswith(b"\x78"):  # a .dsjc file is a zlib stream
        content = zlib.decompressobj().decompress(content, MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise too_large("The file is too large once unpacked")
    text = content.decode(json.detect_encoding(content)).lstrip()
    document, end = json.JSONDecoder().raw_decode(text)
    about = _data_set(document)
    columns, rows = about.get("columns") or about["items"], about.get("rows", about.get("itemData", []))
    rows += [json.loads(line) for line in text[end:].split("\n") if line.strip()]
    if label(about.get("records")) not in ("", str(len(rows))):
        raise BenchError(
            f"The file is damaged: it has {len(rows)} of {about['records']} records. Export it again."
        )
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(columns):
            raise BenchError(
                f"The file is damaged: row {number} is not {len(columns)} values. Export it again."
            )
    kinds = [column.get("dataType") or column.get("type") for column in columns]
    cells = [
        Column(list(map(_decimal, values)) if kind == "decimal" else values, is_text=kind == "string")
        for kind, values in zip(kinds, zip(*rows))
    ]
    return Table([label(column["name"]) for column in columns], cells, numbered_rows(len(rows)))


def _data_set(document: Any) -> dict[str, Any]:
    with contextlib.suppress(KeyError, TypeError, AttributeError):
        if all(column["name"] for column in document.get("columns") or [{"name": ""}]):
            return dict(document)
        groups = (document.get("clinicalData") or document["referenceData"])["itemGroupData"]
        if len(groups) == 1:
            return dict(*groups.values())
    raise BenchError("This is JSON, but not one data set in CDISC Dataset-JSON. Export the table as CSV.")


def _decimal(cell: Any) -> Any:
    """The standard writes this type as text, always with a point."""
    try:
        return float(cell)
    except (TypeError, ValueError):
        return cell
