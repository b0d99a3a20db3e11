"""The values of the controls that put a sample size into the design."""

from dataclasses import dataclass, field
from typing import Any

from ...design.size_rows import SizeRow
from ...simulation.overrides import with_settings
from ...simulation.scenario import Scenario


@dataclass(frozen=True)
class Sized:
    """One test's answer. It has `values` for the controls, or else the `reason` why they cannot hold it."""

    method: str
    size: str
    values: dict[str, Any] = field(default_factory=dict)
    reason: str = ""


def sized(row: SizeRow, scenario: Scenario, has_share: bool) -> Sized:
    """`has_share` tells whether the controls give the events as a share of the patients."""
    assert row.n is not None
    table, rule = scenario.table, scenario.design.analysis.rule
    if row.solve == "patients":
        size = f"{row.n:,} patients"
    elif row.solve == "events":
        size = f"{row.event_target:,} events"
    else:
        size = f"{row.time_target:g} {row.time_unit}" if row.time_unit else f"time {row.time_target:g}"
    changed = with_settings(table, row.changes)
    for key, what in (("interim", "moves the interim looks"), ("visits", "sets an end to the visits")):
        if changed.get(key) != table.get(key):
            reason = f"This answer also {what}, for which there is no control. Write it in the file."
            return Sized(row.method, size, reason=reason)
    end = rule or ("events" if row.event_target else "time" if row.time_target else "never")
    values: dict[str, Any] = {"n": row.n, "end": end}
    if row.time_target:
        values["time"] = row.time_target
    if row.event_target and not has_share:
        values["events"] = row.event_target
    elif row.event_target and row.solve == "events":
        values["share"] = _percent(row.event_target, row.n)
    return Sized(row.method, size, values)


def _percent(events: int, patients: int) -> float:
    """With the fewest decimals that give these very events."""
    rounded = (round(100 * events / patients, digits) for digits in range(12))
    return next(each for each in rounded if abs(each / 100 * patients - events) < 0.4)
