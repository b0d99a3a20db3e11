"""CDISC Dataset-JSON: versions 1.0 and 1.1, as one document or a line for each row, plain or compressed."""

import contextlib
import json
from typing import Any

from ...support.errors import BenchError
from ..tables.cells import label
from ..tables.column import Column
from ..tables.table import Table, numbered_rows


def read_dataset_json(content: bytes) -> Table:
    text = content.decode(json.detect_encoding(content)).lstrip()
    document, end = json.JSONDecoder().raw_decode(text)
    about = _data_set(document)
    columns = about.get("columns") or about["items"]
    rows = about.get("rows", about.get("itemData", []))
    rows += [json.loads(line) for line in text[end:].split("\n") if line.strip()]
    if label(about.get("records")) not in ("", str(len(rows))):
        raise ValueError(f"it has {len(rows)} of {about['records']} records")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(columns):
            raise ValueError(f"row {number} does not match the columns")
    kinds = [column.get("dataType") or column.get("type") for column in columns]
    cells = [
        Column(list(map(_decimal, values)) if kind == "decimal" else values, is_text=kind == "string")
        for kind, values in zip(kinds, zip(*rows))
    ]
    return Table([label(column["name"]) for column in columns], cells, numbered_rows(len(rows)))


def _data_set(document: Any) -> Any:
    with contextlib.suppress(KeyError, TypeError, AttributeError, ValueError):
        if document.get("columns") and all(column["name"] for column in document["columns"]):
            return document
        (only,) = (document.get("clinicalData") or document["referenceData"])["itemGroupData"].values()
        return only
    raise BenchError("This is JSON, but not one data set in CDISC Dataset-JSON. Export the table as CSV.")


def _decimal(cell: Any) -> Any:
    """The standard writes this type as text, always with a point."""
    try:
        return float(cell)
    except (TypeError, ValueError):
        return cell
