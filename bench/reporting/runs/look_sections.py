"""The tables of a design with interim looks."""

from ...errors import listing
from ...verdicts.rows import Look, ScenarioRow
from ...verdicts.summary import Summary
from ..documents.document import Section
from ..documents.formats import number, percent


def sequential_rows(summary: Summary) -> dict[str, list[ScenarioRow]]:
    """By scenario, the tests that have results at looks."""
    found: dict[str, list[ScenarioRow]] = {}
    for row in summary.scenarios:
        if row.looks and row.valid and row.role == "test":
            found.setdefault(row.scenario, []).append(row)
    return found


def _z(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _notes(rows: list[ScenarioRow], summary: Summary) -> list[str]:
    notes = [f"Spending: {rows[0].spending}, by the planned share of events."]
    by_events = list(dict.fromkeys(row.method for row in rows if row.correlation_from == "events"))
    if by_events:
        notes.append(
            f"No information is reported by {listing(by_events, 6)}, so the correlation between looks is "
            "taken from "
            "the events and the level may not hold. `bench report --boundaries calibrated` uses a matching "
            "null instead."
        )
    if any(row.boundaries == "calibrated" for row in rows):
        notes.append(
            "Boundaries are calibrated on the null's even replicates; its odd ones give the type I error."
        )
        if uncalibrated := list(
            dict.fromkeys(row.scenario for row in rows if row.boundaries != "calibrated")
        ):
            notes.append(f"They are not calibrated in {listing(uncalibrated, 4)}.")
    elif (
        any(each.definition.get("interim", {}).get("boundaries") for each in summary.run.scenarios)
        and not summary.rules.boundaries
    ):
        notes.append("Boundaries are NOT calibrated, since the run has no matching null.")
    if any(look.futility_z is not None for row in rows for look in row.looks):
        notes.append(
            "Futility is not binding: error rates are checked without it, and all other figures have it."
        )
    if undefined := list(
        dict.fromkeys(row.method for row in rows if any(look.undefined for look in row.looks[:-1]))
    ):
        notes.append(f"Some interim results of {listing(undefined, 6)} are undefined; those trials go on.")
    return notes


def stopping(summary: Summary, most: int = 10**6) -> list[Section]:
    """A line per scenario and test; with more than `most` lines, only the leader's and the reference's."""
    everything = [row for rows in sequential_rows(summary).values() for row in rows]
    rows = everything
    if len(rows) > most and summary.ranking:
        rows = [row for row in rows if row.method in (summary.ranking.standings[0].method, summary.reference)]
    if not rows:
        return []
    futile = any(look.futility_z is not None for row in rows for look in row.looks)
    body = [
        [
            row.scenario,
            row.method,
            " / ".join(percent(look.efficacy) for look in row.looks),
            *[" / ".join(percent(look.futility) for look in row.looks[:-1])] * futile,
            *(f"{value or 0:.1f}" for value in (row.expected_events, row.expected_patients)),
            number(row.expected_duration),
        ]
        for row in rows
    ]
    headers = [
        "scenario",
        "method",
        "rejects",
        *["futile"] * futile,
        "expected events",
        "expected patients",
        "expected duration",
    ]
    return [
        Section(
            "Stopping: % of all trials at each look", (), headers, body, _notes(everything, summary), labels=2
        )
    ]


def boundaries(summary: Summary) -> list[Section]:
    def cells(row: ScenarioRow, look: Look) -> list[str]:
        return [
            row.method if look.look == 1 else "",
            str(look.look),
            f"{look.events or 0:.0f}",
            number(look.time),
            percent(look.information_share),
            _z(look.boundary_z),
            number(look.level),
            "" if look.calibrated_level is None else _z(look.calibrated_z),
            f"{look.undefined:,}" * bool(look.undefined),
        ]

    headers = [
        "method",
        "look",
        "events",
        "time",
        "% of information",
        "boundary z",
        "nominal level",
        "calibrated z",
        "undefined",
    ]
    return [
        Section(
            f"Boundaries in {name}", (), headers, [cells(row, look) for row in rows for look in row.looks]
        )
        for name, rows in sequential_rows(summary).items()
    ]
