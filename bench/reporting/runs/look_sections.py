"""The tables of a design with interim looks."""

import math
from collections.abc import Iterator

from ...performance.rows import Look, ScenarioRow
from ...performance.sequential import FEWEST_REJECTIONS
from ...performance.summary import Summary
from ...support.errors import listing
from ...support.lists import grouped
from ..documents.document import Section
from ..documents.formats import number, percent
from ..scenarios.look_words import missing_notes, spending_name
from ..scenarios.phrases import ENDPOINT_NAMES


def sequential_rows(summary: Summary) -> dict[str, list[ScenarioRow]]:
    """By scenario, the tests that have results at looks. The scenarios derived for checks are left out."""
    given = (row for row in summary.scenarios if not summary.design_of[row.scenario].purpose)
    return grouped((row.scenario, row) for row in given if row.looks and row.valid and row.role == "test")


def _z(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _source_of_levels(rows: list[ScenarioRow], summary: Summary) -> Iterator[str]:
    rules = {
        row.scenario: summary.rules.applied_to(interim)
        for row in rows
        if (interim := summary.run.scenario_named[row.scenario].source().interim)
    }
    for rule in {(rule.spending_text, *(rule.levels or ())): rule for rule in rules.values()}.values():
        if not rule.levels:
            yield f"Alpha is spent by the {spending_name(rule)}, according to the planned share of events."
        elif len(rule.levels) == rule.count:
            yield "The interim levels are as stated, and the final analysis gets the alpha that is left."
        else:
            row = next(each for each in rows if rules[each.scenario] is rule)
            yield (
                f"All levels are as stated. By normal theory they spend {row.looks[-1].alpha_spent:.3g} with "
                f"{row.method}, and alpha is {summary.settings.alpha:g}."
            )
    if any(row.boundaries == "calibrated" for row in rows):
        yield "Boundaries are calibrated on half of the null trials; the other half give the type I error."
    missed = [
        row
        for row in rows
        if rules[row.scenario].boundaries == "calibrated" and row.boundaries != "calibrated"
    ]
    with_null = {design.scenario for design in summary.designs if design.null}
    if names := list(dict.fromkeys(row.scenario for row in missed if row.scenario not in with_null)):
        yield f"Boundaries are NOT calibrated in {listing(names, 4)}, since the run has no matching null."
    if names := list(dict.fromkeys(row.method for row in missed if row.scenario in with_null)):
        needed = math.ceil(2 * FEWEST_REJECTIONS / summary.settings.alpha)
        yield (
            f"Boundaries are NOT calibrated for {listing(names, 6)}: that needs a result in at least "
            f"{needed:,} null trials."
        )
    solved = [row for row in rows if len(rules[row.scenario].levels or ()) < len(row.looks)]
    if names := list(dict.fromkeys(row.method for row in solved if row.correlation_from == "events")):
        yield (
            f"For {listing(names, 6)}, the correlation between looks is taken from the events, as if for a "
            "log-rank test, so the level may not hold. `bench report --boundaries calibrated` sets the "
            "boundaries from simulated null trials instead."
        )


def _whose_events(rows: list[ScenarioRow], summary: Summary) -> list[str]:
    """Where there are several endpoints, those that time the looks, and those of a test of another."""
    shown = {row.scenario for row in rows}
    outlines = [each.outline for each in summary.run.scenarios if each.name in shown]
    notes = [
        f"The events that time the looks, and that are counted here, are those of {ENDPOINT_NAMES[name]}."
        for name in dict.fromkeys(each.endpoint for each in outlines if each.endpoints)
    ]
    tests: dict[tuple[str, str, str], list[str]] = {}
    for row in rows:
        for name in row.looks[0].own_events:
            counts = " / ".join(f"{look.own_events[name]:,.0f}" for look in row.looks)
            tests.setdefault((row.scenario, name, counts), []).append(row.method)
    return notes + [
        f"In {scenario}, {listing(methods, 4)} can expect {counts} events of {ENDPOINT_NAMES[name]} at the "
        "looks."
        for (scenario, name, counts), methods in tests.items()
    ]


def _notes(rows: list[ScenarioRow], summary: Summary) -> list[str]:
    notes = list(dict.fromkeys(_source_of_levels(rows, summary)))
    if any(look.futility_z is not None for row in rows for look in row.looks):
        notes.append(
            "Futility is not binding: error rates are checked without it, and all other figures have it."
        )
    if any(row.asks.margin for row in rows):
        notes.append("With a margin, z is measured from it: z = 0 is an estimate that lies on the margin.")
    return notes + _whose_events(rows, summary) + missing_notes(summary, rows)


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
            *([" / ".join(percent(look.futility) for look in row.looks[:-1])] if futile else []),
            *(f"{value or 0:.1f}" for value in (row.expected_events, row.expected_patients)),
            number(row.expected_duration),
        ]
        for row in rows
    ]
    headers = [
        "scenario",
        "method",
        "rejects",
        *(["futile"] if futile else []),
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
            f"{look.undefined:,}" if look.undefined else "",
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
            f"Boundaries in {name}",
            (),
            headers,
            [cells(row, look) for row in rows for look in row.looks],
            _whose_events(rows, summary),
        )
        for name, rows in sequential_rows(summary).items()
    ]
