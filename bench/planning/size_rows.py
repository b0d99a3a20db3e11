"""The answer of a sample-size search, from the stored trials around it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..simulation.scenario import Scenario
from ..store.records import RunRecord
from ..verdicts.checks import Check
from ..verdicts.rows import DesignRow, ScenarioRow, Span
from .size_search import Found, Point


@dataclass(frozen=True)
class Measured:
    """The source of a point."""

    scenario: Scenario
    design: DesignRow
    row: ScenarioRow


@dataclass
class SizeRow:
    """`patients` are those enrolled by the final analysis, out of the `n` that accrual may take.

    `points` are the (size, replicates, power) that were tried, in patients or else in events.
    """

    scenario: str
    method: str
    power: float
    solve: str
    direction: str | None = None
    status: str = "ok"
    patients: int | None = None
    patients_low: int | None = None
    patients_high: int | None = None
    patients_control: int | None = None
    patients_treatment: int | None = None
    n: int | None = None
    events: int | None = None
    events_low: int | None = None
    events_high: int | None = None
    duration: float | None = None
    duration_low: float | None = None
    duration_high: float | None = None
    time_unit: str = ""
    looks: int = 1
    expected_events: float | None = None
    expected_duration: float | None = None
    boundary_hazard_ratio: float | None = None
    type_one_error: float | None = None
    check: Check | None = None
    short_of_events: float | None = None
    opposite_rate: float | None = None
    not_ok: float | None = None
    reason: str | None = None
    times: dict[str, Span] = field(default_factory=dict)
    caveat: str | None = None
    reps: int | None = None
    run: int = 0
    points: list[tuple[int, int, float]] = field(default_factory=list)


def stored_sizes(run: RunRecord) -> list[SizeRow]:
    """The answers of a run of `size`; none for any other."""
    return [
        SizeRow(
            **row
            | {
                "check": row["check"] and Check(**row["check"]),
                "times": {key: Span(**span) for key, span in row["times"].items()},
                "points": list(map(tuple, row["points"])),
            }
        )
        for row in (run.sizes["rows"] if run.sizes else ())
    ]


def fill_in(answer: SizeRow, found: Found, critical: float | None) -> None:
    """`critical` is the z of a test of the hazard ratio at the full level, or None for another test."""
    assert found.sizes is not None
    points = sorted(found.points, key=lambda point: point.size)
    weights, design = [point.reps for point in points], points[0].source.scenario.design

    def along(value: Callable[[Measured], float | None]) -> list[float]:
        """At the size and the ends of its interval, by a weighted line on the log scale."""
        logs = np.log([[point.size, max(value(point.source) or 0, 1e-9)] for point in points]).T
        line = np.polynomial.Polynomial.fit(logs[0], logs[1], 1, w=np.sqrt(weights))
        return np.exp(line(np.log(np.maximum(found.sizes or (), 1)))).tolist()

    def overall(value: Callable[[Measured], float | None]) -> float:
        return float(np.average([value(point.source) or 0 for point in points], weights=weights))

    def whole(values: list[float]) -> list[int]:
        return [math.ceil(value - 1e-6) for value in values]

    sizes, by_patients = list(found.sizes), answer.solve == "patients"
    enrolled = np.minimum(along(lambda each: each.design.mean_patients), sizes if by_patients else design.n)
    _, answer.patients_low, answer.patients_high = whole(enrolled.tolist())
    share = design.allocation.treated_share
    answer.patients = sum(whole([enrolled[0] * share, enrolled[0] * (1 - share)]))  # whole arms
    answer.n = max(whole(sizes)[0], answer.patients) if by_patients else design.n
    answer.patients = min(answer.patients, answer.n)
    answer.patients_high = max(answer.patients_high, answer.patients)
    answer.patients_treatment = int(answer.patients * share + 0.5)
    answer.patients_control = answer.patients - answer.patients_treatment
    events = sizes if answer.solve == "events" else along(lambda each: each.design.mean_events)
    if by_patients and design.target_events and not design.analysis.rule:
        events = along(lambda each: each.scenario.design.target_events)  # the target, even if trials miss it
    answer.events, answer.events_low, answer.events_high = whole(events)
    middle, *ends = (float(f"{each:.4g}") for each in along(lambda each: each.design.mean_analysis_time))
    answer.duration, (answer.duration_low, answer.duration_high) = middle, sorted(ends)
    answer.looks = len(points[0].source.scenario.looks)
    answer.expected_events = along(lambda each: each.row.expected_events)[0]
    answer.expected_duration = along(lambda each: each.row.expected_duration)[0]
    if critical is not None:
        z = overall(lambda each: each.row.looks[-1].boundary_z if each.row.looks else critical)
        sign = 1 if answer.direction == "harm" else -1
        answer.boundary_hazard_ratio = math.exp(sign * z / math.sqrt(answer.events * share * (1 - share)))
    answer.short_of_events = overall(lambda each: each.design.short_of_events / each.design.trials)
    if answer.direction != "difference":
        answer.opposite_rate = overall(
            lambda each: each.row.benefit_rate if answer.direction == "harm" else each.row.harm_rate
        )
    describe_gaps(answer, points)

    def span(key: str) -> Span:
        spans = [point.source.row.times[key] for point in points]
        low, high = min(each.low for each in spans), max(each.high for each in spans)
        return Span(low if low == high else along(lambda each: each.row.times[key].mean)[0], low, high)

    shared = set.intersection(*(set(point.source.row.times) for point in points))
    answer.times = {key: span(key) for key in sorted(shared)}
    answer.reps = sum(weights)


def describe_gaps(answer: SizeRow, points: list[Point]) -> None:
    """The share of results that are not ok, and the usual reason."""
    rows: list[ScenarioRow] = [point.source.row for point in points]
    answer.not_ok = 1 - sum(row.valid for row in rows) / sum(row.reps for row in rows)
    usual = max((reason for row in rows for reason in row.reasons), key=lambda each: each.count, default=None)
    answer.reason = usual.note if usual else None
