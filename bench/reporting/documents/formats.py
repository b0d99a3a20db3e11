"""Numbers as people read them, and rows as programs do."""

import csv
import json
import math
from collections.abc import Iterable, Mapping
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ...performance.rows import Span

SIDES = {"two-sided": "two-sided", "benefit": "one-sided for benefit", "harm": "one-sided for harm"}


def number(value: float | None, digits: int = 3) -> str:
    """Significant digits, in plain notation wherever that is short."""
    if value is None:
        return ""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0:g}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:.{max(digits - 1 - magnitude, 0)}f}" if -5 < magnitude < 9 else f"{value:.{digits - 1}e}"


def p_value(value: float | None) -> str:
    return "" if value is None else "<0.0001" if value < 0.0001 else f"{value:.4f}"


def percent(value: float | None, error: float | None = None, sign: str = "") -> str:
    if value is None:
        return ""
    return f"{round(100 * value, 1) + 0:{sign}.1f}" + ("" if error is None else f"±{100 * error:.1f}")


def rate_text(value: float | None) -> str:
    """A rate in a sentence. Small ones get a second decimal, since 2.96% is within 3% and 3.04% is not."""
    shown = 100 * (value or 0)
    return (f"{shown:.2f}".rstrip("0").rstrip(".") if shown < 10 else f"{shown:.1f}") + "%"


def times_text(times: Mapping[str, "Span"], unit: str = "") -> str:
    """The times that an estimate refers to."""

    def shown(span: "Span") -> str:
        if span.low == span.high:
            return f"{span.mean:g} {unit}".strip()
        return (
            f"{number(span.mean)} {unit}".strip()
            + f" on average, from {number(span.low)} to {number(span.high)}"
        )

    return ", ".join(f"{key} {shown(span)}" for key, span in times.items())


def with_error(value: float | None, error: float | None) -> str:
    """To the decimal place of the error's first digit, but no more than three digits of a precise value."""
    if value is None or not error:
        return number(value)
    places = min(max(-math.floor(math.log10(max(error, abs(value) / 100))), 0), 8)
    return f"{round(value, places) + 0:.{places}f}±{error:.{places}f}"


def inert(value: Any) -> Any:
    """A CSV cell that a spreadsheet will not run as a formula."""
    if isinstance(value, dict | list):
        return json.dumps(value) if value else ""
    if isinstance(value, str) and (value.lstrip()[:1] in ("=", "+", "-", "@") or value[:1] in ("\t", "\r")):
        return "'" + value
    return value


def write_csv(rows: Iterable[Mapping[str, Any]], out: IO[str]) -> None:
    """A list may have rows with different keys; a stream takes its first row's."""
    writer = None
    for row in rows:
        if writer is None:
            keys = dict.fromkeys(key for each in rows for key in each) if isinstance(rows, list) else row
            writer = csv.DictWriter(out, list(keys), lineterminator="\n")
            writer.writeheader()
        writer.writerow({key: inert(value) for key, value in row.items()})


def write_json(content: Any, out: IO[str]) -> None:
    """A stream of rows is written as a list, one row to a line."""
    if isinstance(content, dict | list):
        out.write(json.dumps(content, indent=2, allow_nan=False) + "\n")
        return
    out.write("[")
    for index, row in enumerate(content):
        out.write(("," if index else "") + "\n" + json.dumps(row, allow_nan=False))
    out.write("\n]\n")
