"""The further results that methods give in `details`.

`NAME_ci_low` and `NAME_ci_high` are the interval of `NAME`. Keys of the form `PART.NAME` make a table.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ...performance.real_trials import DatasetRow
from ...support.lists import grouped
from ..documents.document import Section
from ..documents.formats import p_value
from .arms import ROLES
from .labels import plain

_WORDS = {"p_mcse": "Monte Carlo error of p"}


def _words(key: str) -> str:
    return _WORDS.get(key, key.replace("_", " "))


def details_text(row: DatasetRow) -> str:
    """An arm's own value is left out where it takes competing events as censored: it is nobody's risk."""
    details = row.details if row.status == "ok" else {}
    scale = max((abs(value) for value in details.values() if isinstance(value, float)), default=0)

    def shown(key: str) -> Any:
        if not isinstance(value := details[key], float):
            return value
        if key == "p" or key.endswith(("_p", "p_value")):
            return p_value(value)
        low, high = (plain(details.get(f"{key}_ci_{end}"), 0) for end in ("low", "high"))
        interval = f" ({100 * row.confidence:g}% interval {low} to {high})" if low and high else ""
        return plain(value, min(scale, 1)) + interval

    return ", ".join(
        f"{_words(key)} {shown(key)}"
        for key, value in details.items()
        if value is not None
        and value is not False
        and "." not in key
        and not (key.endswith(("_ci_low", "_ci_high")) and key.rpartition("_ci_")[0] in details)
        and not (row.cause_specific and key in ROLES)
    )


def breakdowns(rows: Sequence[DatasetRow]) -> list[Section]:
    sections = []
    for row in (row for row in rows if row.status == "ok"):
        parts = defaultdict[str, dict[str, str]](dict)
        for key, value in row.details.items():
            part, dot, name = key.rpartition(".")
            if dot:
                parts[part][name] = plain(value, 1) if isinstance(value, float | None) else str(value)
        if names := list(dict.fromkeys(name for own in parts.values() for name in own)):
            body = [[part, *(own.get(name, "") for name in names)] for part, own in parts.items()]
            title = f"What each level contributed to {row.method}"
            sections.append(Section(title, (), ["level", *map(_words, names)], body))
    return sections


def further_results(rows: Sequence[DatasetRow]) -> list[Section]:
    """The Monte Carlo error of a p-value is not worth a row of its own."""
    found = grouped((details_text(row), row.method) for row in rows if row.details.keys() - {"p_mcse"})
    body = [[spec, text] for text, specs in found.items() if text for spec in specs]
    return [Section("Further results", (), ["method", "results"], body, prose=[1])] if body else []
