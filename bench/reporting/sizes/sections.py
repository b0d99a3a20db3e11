"""The table of sample sizes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from ...planning.size_rows import SizeRow
from ...store.settings import Settings
from ..documents.cells import CHECK_MARKS
from ..documents.document import Section
from ..documents.formats import SIDES, number, percent, rate_text, times_text

_SHOWS = {"benefit": "to show benefit", "harm": "to show HARM", "difference": "to show a difference"}
_VARIED = {
    "patients": "Only n changes; an event target keeps its share of n.",
    "events": "n is as given, and the analysis is at the event count.",
    "time": "n is as given, and the analysis is at the calendar time.",
}


def _why_none(row: SizeRow) -> str:
    unit = "patients" if row.solve == "patients" else "events"
    if (
        not row.points
        or row.status in ("error", "not_applicable")
        or (row.status == "out of range" and row.not_ok is None)
    ):
        return row.reason or ""
    mostly = f"; mostly {row.reason}" * ((row.not_ok or 0) > 0.5)
    if row.status == "unclear":
        return f"power does not rise clearly near {row.points[-1][0]:,} {unit}; raise --reps{mostly}"
    size, _, power = min(row.points) if row.status == "out of range" else max(row.points)
    if row.status == "out of range":
        return f"{size:,} {unit} already give {rate_text(power)} power"
    best = max(row.points, key=lambda point: point[2])
    peak = f", but {best[0]:,} give {rate_text(best[2])}" * (best[2] > power + 0.1)
    cure = "" if row.solve == "patients" else "; there are no more events to be had, so raise n"
    return f"{size:,} {unit} give {rate_text(power)} power{peak}{mostly or cure}"


def _remarks(row: SizeRow) -> Iterator[str]:
    if row.patients is None or row.n is None:
        yield _why_none(row)
        return
    if (check := row.check) and check.outcome == "failed":
        yield (
            f"its type I error is {rate_text(check.rate)}, where {rate_text(check.limit)} is tolerated, "
            "so do not use this answer"
        )
    elif check and check.mostly_undefined:
        yield "its type I error is unknown, since most null trials have no result"
    elif check and check.outcome == "open":
        yield (
            f"its type I error may be {rate_text(check.high)}, above the {rate_text(check.limit)} "
            "tolerated; raise --reps"
        )
    if row.direction == "difference":
        yield "it has no direction, so any rejection is counted"
    if row.patients < row.n - 1:
        cure = "; n only follows the event target, so try --solve events" * (row.solve == "patients")
        yield (
            f"the analysis comes before accrual ends, with about {row.patients:,} of n = {row.n:,} "
            f"enrolled{cure}"
        )
    if (row.short_of_events or 0) > 0.01:
        yield (
            f"{rate_text(row.short_of_events)} of trials never reach their events, and are analysed at "
            "the last one"
        )
    if varying := {key: span for key, span in row.times.items() if span.low < span.high}:
        yield (
            f"the estimand varies between trials ({times_text(varying, row.time_unit)}); fix it with "
            "--horizon"
        )
    if (row.opposite_rate or 0) > 0.01:
        yield f"{rate_text(row.opposite_rate)} of trials reject in the other direction, which is not counted"
    if (row.not_ok or 0) > 0.01:
        yield f"{rate_text(row.not_ok)} of results are not ok ({row.reason})"


def size_documents(rows: list[SizeRow]) -> list[dict[str, Any]]:
    def status(row: SizeRow) -> str:
        return "not reached" if row.status == "unclear" else row.status

    return [asdict(row) | {"status": status(row), "note": "; ".join(_remarks(row)) or None} for row in rows]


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
            cells |= {key: "!" * (row.status != "ok") + value, "95% interval": f"{low} to {high}"}
        if key == "patients":
            cells["per arm"] = f"{row.patients_control:,} + {row.patients_treatment:,}"
    if row.looks > 1:
        cells["expected events"] = f"{row.expected_events or 0:,.0f}"
    if row.boundary_hazard_ratio:
        cells["boundary HR"] = number(row.boundary_hazard_ratio)
    return cells | {
        "type I error": f"{CHECK_MARKS[row.check.outcome]}{percent(row.type_one_error)}%" if row.check else ""
    }


def _table(rows: list[SizeRow], settings: Settings) -> Section:
    first = next((row for row in rows if row.direction != "difference"), rows[0])
    notes: dict[str, list[str]] = defaultdict(list)
    for row in rows:
        for remark in _remarks(row):
            notes[remark].append(row.method)
    cells = list(map(_cells, rows))
    headers = max(map(list[str], cells), key=len)
    return Section(
        f"{first.scenario}: {100 * first.power:g}% power {_SHOWS[first.direction or 'difference']} "
        f"({SIDES[settings.alternative]}, alpha {settings.alpha:g})",
        (),
        [first.time_unit or each if each == "duration" else each for each in headers],
        [[own.get(each, "") for each in headers] for own in cells],
        [f"{', '.join(methods)}: {remark}." for remark, methods in notes.items()],
    )


def size_sections(rows: list[SizeRow], settings: Settings) -> list[Section]:
    scenarios, skipped = defaultdict(list), {}
    for row in rows:
        if row.status == "no effect":
            skipped[row.scenario] = row.reason
        else:
            scenarios[row.scenario].append(row)
    caveats = {row.method: row.caveat for row in rows if row.caveat and row.patients}
    closing = [
        *(f"Left out: {name}, where {why}." for name, why in skipped.items()),
        *(f"{method}: {caveat}" for method, caveat in caveats.items()),
        f"{_VARIED[rows[0].solve]} Figures are those of the final analysis, control's arm first, and "
        "intervals are Monte Carlo "
        "error only. The type I error is checked on the null of each answer: ! failed, ? open. The trials "
        "are "
        f"stored as run {rows[0].run}.",
    ]
    return [*(_table(own, settings) for own in scenarios.values()), Section(text=closing)]
