"""The table of sample sizes."""

from collections import defaultdict
from dataclasses import asdict
from typing import Any

from ...design.size_rows import SizeRow
from ...store.settings import Settings
from ..documents.document import Section
from ..documents.formats import SIDES, number, percent
from .plan import size_plan, size_protocol
from .remarks import LENIENT, on_the_fit, remarks, to_write

_SHOWS = {"benefit": "to show benefit", "harm": "to show HARM", "difference": "to show a difference"}
_OUTCOMES = {"passed": "", "open": " (unsure)", "failed": " (too high)"}
_VARIED = {
    "patients": "Only n changes; an event target keeps its share of n.",
    "events": "Only the event target changes.",
    "time": "Only the date of the analysis changes.",
}


def size_documents(rows: list[SizeRow]) -> list[dict[str, Any]]:
    def status(row: SizeRow) -> str:
        return "not reached" if row.status == "unclear" else row.status

    def note(row: SizeRow) -> str | None:
        return "; ".join([*remarks(row), *([LENIENT] if row.lenient_default else [])]) or None

    def plan(row: SizeRow) -> dict[str, Any] | None:
        found = size_protocol(row)
        return found.document() if found else None

    def fields(row: SizeRow) -> dict[str, Any]:
        return {key: value for key, value in asdict(row).items() if key != "basis"}

    return [
        fields(row)
        | {"status": status(row), "note": note(row), "analysis_plan": size_plan(row), "plan": plan(row)}
        for row in rows
    ]


_SOLVED = {"patients": "patients", "events": "events", "time": "duration"}


def _cells(row: SizeRow) -> dict[str, str]:
    """By heading. The interval follows the quantity that was solved for."""
    if row.patients is None:
        return {
            "method": row.method,
            _SOLVED[row.solve]: "not reached" if row.status == "unclear" else row.status,
        }
    cells = {"method": row.method}
    for key, shown in (("patients", "{:,}".format), ("events", "{:,}".format), ("duration", number)):
        value, low, high = (shown(getattr(row, key + end)) for end in ("", "_low", "_high"))
        cells[key] = value
        if key == _SOLVED[row.solve]:
            cells |= {"95% interval": f"{low} to {high}"}
        if key == "patients":
            cells["per arm"] = f"{row.patients_control:,} + {row.patients_treatment:,}"
    if row.looks > 1:
        cells["expected events"] = f"{row.expected_events or 0:,.0f}"
    if row.boundary_hazard_ratio:
        cells["boundary HR"] = number(row.boundary_hazard_ratio)
    return cells | {
        "type I error": f"{percent(row.type_one_error)}%{_OUTCOMES[row.check.outcome]}" if row.check else ""
    }


def _table(rows: list[SizeRow], settings: Settings) -> Section:
    first = next((row for row in rows if row.direction not in ("difference", None)), rows[0])
    first = first if first.direction else next((row for row in rows if row.direction), first)
    notes: dict[str, list[str]] = defaultdict(list)
    for row in rows:
        for remark in filter(None, [to_write(row), *remarks(row)]):
            notes[remark].append(row.method)
    cells = list(map(_cells, rows))
    headers = max(map(list[str], cells), key=len)
    shows, sides = _SHOWS[first.direction or "difference"], SIDES[settings.alternative]
    if first.hazard_ratio_margin:
        shows = f"to show non-inferiority at a margin of {first.hazard_ratio_margin:g}"
        sides = sides.removesuffix(" for benefit")
    return Section(
        f"{first.scenario}: {100 * first.power:g}% power {shows} ({sides}, alpha {settings.alpha:g})",
        (),
        [first.time_unit or each if each == "duration" else each for each in headers],
        [[own.get(each, "") for each in headers] for own in cells],
        [*(f"{', '.join(methods)}: {remark}." for remark, methods in notes.items()), *on_the_fit(first)],
    )


def _plans(rows: list[SizeRow], every: bool) -> list[Section]:
    answers = [row for row in rows if size_protocol(row)]
    if len(answers) > 1 and not every:
        return [
            Section(
                text=["For a paragraph for the analysis plan, size one test in one scenario, or add --html."]
            )
        ]
    names = [f": {row.method} in {row.scenario}" if len(answers) > 1 else "" for row in answers]
    return [
        Section(f"For the analysis plan{name}", [size_plan(row) or ""]) for row, name in zip(answers, names)
    ]


def size_sections(rows: list[SizeRow], settings: Settings, every_plan: bool = False) -> list[Section]:
    """Without `every_plan`, the paragraph for a protocol is given only if there is one answer."""
    scenarios, skipped = defaultdict(list), {}
    with_effect = {row.scenario for row in rows if row.status != "no effect"}
    for row in rows:
        if row.scenario not in with_effect:
            skipped[row.scenario] = row.reason
        else:
            scenarios[row.scenario].append(row)
    caveats: dict[str, dict[str, None]] = defaultdict(dict)
    for row in rows:
        if row.caveat and row.patients:
            caveats[row.caveat][row.method] = None
    closing = [
        *([f"{LENIENT}."] if rows[0].lenient_default else []),
        *(f"Left out: {name}, where {why}." for name, why in skipped.items()),
        *(f"{', '.join(methods)}: {caveat}" for caveat, methods in caveats.items()),
    ]
    if any(row.patients for row in rows):
        closing.append(
            f"{_VARIED[rows[0].solve]} Figures are those of the final analysis, with control's arm first. "
            "The intervals cover Monte Carlo error only, and each answer's type I error is measured on its "
            "own null."
        )
    return [
        *(_table(own, settings) for own in scenarios.values()),
        *([Section(text=closing)] if closing else []),
        *_plans(rows, every_plan),
    ]
