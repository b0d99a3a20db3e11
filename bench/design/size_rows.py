"""The answer of a sample-size search, from the stored trials around it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..performance.checks import Check
from ..performance.rows import DesignRow, ScenarioRow, Span
from ..simulation.overrides import flatten
from ..simulation.scenario import Scenario
from ..store.queries import Totals
from ..store.records import MethodRecord, RunRecord
from .resizing import SizeAxis
from .size_search import Found, Point


@dataclass(frozen=True)
class Measured:
    """The source of a point. `without_futility` counts its trials as if none had stopped for that."""

    scenario: Scenario
    design: DesignRow
    row: ScenarioRow
    without_futility: Totals | None
    method: MethodRecord
    code: str


@dataclass
class SizeRow:
    """`patients` are those enrolled by the final analysis, out of the `n` that accrual may take.

    `changes` are the keys to write in the scenario's file, `event_target` and `time_target` among them.
    It `removes` others. The plan that results had the `plan_power` in `plan_reps` trials.
    `basis` holds what the paragraph for a protocol needs beyond the other fields.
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
    event_target: int | None = None
    time_target: float | None = None
    changes: dict[str, Any] = field(default_factory=dict)
    replaces: str | None = None
    removes: list[str] = field(default_factory=list)
    obstacle: str | None = None
    limit_size: int | None = None
    limit_power: float | None = None
    goal: str | None = None
    lenient_default: bool = False
    question: str = ""
    hazard_ratio_margin: float | None = None
    margin: float | None = None
    margin_scale: str | None = None
    competing_harm: bool = False
    fitted: dict[str, Any] | None = None
    basis: dict[str, Any] | None = None
    futile: float | None = None
    power_without_futility: float | None = None
    levels: list[float] = field(default_factory=list)
    missing_at_looks: list[float] = field(default_factory=list)
    alpha_spent: float | None = None
    own_events: dict[str, list[float]] = field(default_factory=dict)
    plan_power: float | None = None
    plan_reps: int | None = None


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


def fill_in(answer: SizeRow, found: Found, axis: SizeAxis, critical: float | None) -> Scenario:
    """Also returns the scenario with the answer in it.

    `critical` is the z of a test of the hazard ratio at the full level, or None for another test.
    """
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
    size = answer.n if by_patients else whole(sizes)[0]
    sized, answer.changes = axis.at(size), axis.changes(size)
    analysis, given = sized.design.analysis, axis.scenario.design.analysis
    answer.event_target, answer.time_target = sized.design.target_events, analysis.time
    dropped = [key for key in given.given("events", "event_fraction", "time") if not getattr(analysis, key)]
    answer.replaces = f"analysis.{dropped[0]}" if dropped else None
    answer.removes = sorted(flatten(axis.scenario.table).keys() - flatten(sized.table).keys())
    if answer.event_target and not analysis.rule:  # the target, even if trials miss it
        events = [answer.event_target * each / size for each in (size, *sizes[1:])]
    else:
        events = along(lambda each: each.design.mean_events)
    answer.events, answer.events_low, answer.events_high = whole(events)
    middle, *ends = (float(f"{each:.4g}") for each in along(lambda each: each.design.mean_analysis_time))
    answer.duration = analysis.time if analysis.time and not analysis.rule else middle
    answer.duration_low, answer.duration_high = sorted(ends)
    if sizes[2] >= axis.most:
        answer.obstacle = axis.ceiling
    answer.looks = len(points[0].source.scenario.looks)
    answer.expected_events = along(lambda each: each.row.expected_events)[0]
    answer.expected_duration = along(lambda each: each.row.expected_duration)[0]
    asks = points[-1].source.row.asks
    if asks.margin:
        answer.margin_scale, answer.margin = asks.margin.scale, asks.margin.value
    answer.own_events = sized.events_tested(asks.outcome)
    answer.competing_harm = axis.scenario.competing_harm
    if critical is not None and asks.adjusted is False:  # covariates change the standard error
        z = overall(lambda each: each.row.looks[-1].boundary_z if each.row.looks else critical)
        sign = 1 if answer.direction == "harm" else -1
        error = 1 / math.sqrt(answer.events * share * (1 - share))
        margin = answer.margin or answer.hazard_ratio_margin or 1
        answer.boundary_hazard_ratio = margin * math.exp(sign * z * error)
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
    return sized


def describe_gaps(answer: SizeRow, points: list[Point]) -> None:
    """What costs power at these points: results that are not ok, looks without one, and futility."""
    if not points:
        return
    rows: list[ScenarioRow] = [point.source.row for point in points]
    reps = sum(row.reps for row in rows)
    answer.not_ok = 1 - sum(row.valid for row in rows) / reps
    usual = max((reason for row in rows for reason in row.reasons), key=lambda each: each.count, default=None)
    answer.reason = usual.note if usual else None
    if answer.patients is None:
        answer.limit_size, answer.limit_power = points[-1].size, points[-1].rejections / points[-1].reps
    by_look = list(zip(*(row.looks for row in rows)))
    answer.levels = [float(np.mean([look.level for look in looks])) for looks in by_look]
    answer.missing_at_looks = [sum(look.undefined for look in looks) / reps for looks in by_look[:-1]]
    if all(point.source.without_futility for point in points):
        answer.futile = sum(look.futility * row.reps for row in rows for look in row.looks) / reps
        more = sum(
            point.source.without_futility.favouring(answer.direction) - point.rejections for point in points
        )
        had = answer.power if answer.limit_power is None else answer.limit_power
        answer.power_without_futility = min(had + more / reps, 1.0)
