"""The methods' results on real trials."""

from dataclasses import dataclass, fields
from typing import Any

from sqlite_utils import Database

from ..store import queries
from ..store.records import RunRecord


@dataclass(frozen=True)
class DatasetRow:
    dataset: str
    method: str
    params: dict[str, Any]
    status: str
    note: str | None
    z: float | None
    statistic: float | None
    p_value: float | None
    estimand: str | None
    estimate: float | None
    ci_low: float | None
    ci_high: float | None
    se: float | None
    details: dict[str, Any]
    confidence: float
    role: str
    sha256: str


def dataset_rows(db: Database, run: RunRecord) -> list[DatasetRow]:
    rows = []
    for cell in (cell for cell in run.cells if cell.source.kind == "dataset"):
        about: dict[str, Any] = {
            "confidence": run.settings.confidence,
            "role": cell.method.role,
            "sha256": cell.source.hash,
        }
        for stored in queries.result_rows(db, run, [cell]):
            rows.append(DatasetRow(**{each.name: (stored | about)[each.name] for each in fields(DatasetRow)}))
    return rows
