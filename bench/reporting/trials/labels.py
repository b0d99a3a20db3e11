"""A result's estimand and numbers, in words that say what they are."""

import re
from decimal import Decimal

from ...performance.real_trials import DatasetRow
from ..documents.formats import number
from .arms import with_unit

SHORT_STATUS = {"undefined": "undefined", "not_applicable": "n/a", "error": "error"}
_TIME_WORDS = {"start": "from", "end": "up to", "point": "at", "threshold": "with threshold"}
_ROUNDING = 1e-12


def is_number(row: DatasetRow, key: str) -> bool:
    return isinstance(row.params.get(key), int | float)


def estimand_label(row: DatasetRow, endpoints: bool = True) -> str:
    """Such as "RMST difference up to 24 months". An estimand that is a time, or a rate, gets its unit."""
    if not row.estimand:
        return ""
    parts, unit = [f"cause-specific {row.estimand}" if row.cause_specific else row.estimand], row.time_unit
    if "quantile" in row.estimand and is_number(row, "quantile"):
        parts.append(f"{row.params['quantile']:g}")
    if unit and not re.search(r"\bratio\b", row.estimand):
        if re.search(r"\b(median|quantile)\b", row.estimand):
            parts.append(f"({unit})")
        if re.search(r"difference.*hazard", row.estimand):
            parts.append(f"(per {unit.removesuffix('s')})")
    for time in row.asks.times:
        if time.value is not None and (time.value or time in row.asks.limits):
            parts.append(f"{_TIME_WORDS[time.role]} {with_unit(time.value, unit)}")
    if endpoints and row.asks.outcome.endpoints:
        parts.append(f"on {', then '.join(row.asks.outcome.endpoints)}")
    return " ".join(parts)


def plain(value: float | None, scale: float) -> str:
    """0 for what is mere rounding error beside `scale`, and small numbers without an exponent."""
    if value and abs(value) < _ROUNDING * scale:
        return "0"
    return f"{Decimal(f'{value:.2e}'):f}" if value and _ROUNDING <= abs(value) < 1e-4 else number(value)


def estimate_texts(row: DatasetRow) -> tuple[str, str]:
    """The estimate and its interval."""
    values = (row.estimate, row.ci_low, row.ci_high)
    scale = max(abs(each or 0) for each in (*values, row.se))
    ratio = all(each is not None and each > 0 for each in values[1:])  # whose limits may be far apart
    estimate, low, high = (plain(each, 0 if ratio else scale) for each in values)
    return estimate, f"{low} to {high}" if low and high else ""
