"""A table's published figures, from a CSV file."""

import csv
import math
from pathlib import Path

from ...support.errors import BenchError
from .model import Table


def read_published(path: Path, table: Table, scenarios: list[str]) -> dict[str, list[float]]:
    """The file has a row for each of the scenarios, and may have more, so that studies can share it."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
    except OSError as error:
        raise BenchError(f"Cannot read the published figures in {path}: {error.strerror}.") from None
    except (UnicodeDecodeError, csv.Error):
        raise BenchError(f"{path} is not a CSV file in UTF-8; save it as one.") from None
    headers = [f"{label} {column}".strip() for label, _, column in table.cells()]

    def figures(scenario: str) -> list[float]:
        own = [row for row in rows if row.get("scenario") == scenario]
        if len(own) != 1:
            raise BenchError(
                f"{path} has {len(own)} rows with {scenario} in the column 'scenario'; it needs one."
            )
        found = [_number(own[0].get(header)) for header in headers]
        for header, value in zip(headers, found):
            if not math.isfinite(value):
                raise BenchError(f"{path} needs a number in the column '{header}' for {scenario}.")
        return found

    return {scenario: figures(scenario) for scenario in scenarios}


def _number(text: str | None) -> float:
    try:
        return float(text or "")
    except ValueError:
        return math.nan
