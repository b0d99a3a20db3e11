"""What keeps a test from competing."""

from dataclasses import dataclass
from typing import Literal

from .rows import ScenarioRow
from .rules import Rules

Fault = Literal[
    "own margin",
    "other question",
    "type I error",
    "false claims",
    "errors",
    "not applicable",
    "no direction",
    "no result",
    "unsettled",
]
APART = ("own margin", "other question")
UNRANKED = (*APART, "not applicable", "no direction", "no result")


@dataclass(frozen=True)
class Objection:
    """A fault, and the rows that show it. "unsettled" is a check that the whole budget left open."""

    fault: Fault
    rows: list[ScenarioRow]


def objections_to(rows: list[ScenarioRow], rules: Rules, question: str) -> list[Objection]:
    checked = [(row, row.check) for row in rows if row.check and row.applies]
    found: dict[Fault, list[ScenarioRow]] = {
        "own margin": [row for row in rows if row.part == "own margin"],
        "other question": [row for row in rows if row.question != question],
        "type I error": [],
        "false claims": [],
    }
    for row, check in sorted(checked, key=lambda pair: -pair[1].rate):
        if check.outcome == "failed":
            found[check.measure].append(row)
    found["errors"] = [row for row in rows if row.error]
    unsigned = [row for row in rows if not row.directional and rules.goal != "difference"]
    # A test without a direction cannot meet the one-sided checks either, but that is not the cause.
    if any(row.applies for row in unsigned):
        found["no direction"] = unsigned
    found["not applicable"] = [row for row in rows if not row.applies]
    found["no direction"] = unsigned
    powered = [row for row in rows if row.part == "power"]
    if not any(found.values()) and not any(row.valid for row in powered):
        found["no result"] = powered
    found["unsettled"] = [
        row
        for row, check in checked
        if rules.budget
        and check.outcome == "open"
        and (check.mostly_undefined or (row.held_out is not None and check.reps >= rules.budget))
    ]
    return [Objection(fault, where) for fault, where in found.items() if where]
