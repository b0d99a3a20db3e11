"""Which test to pre-specify: the valid one whose worst loss of power is smallest."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..arrays import Array
from ..errors import listing
from ..store.settings import Settings
from .measures import paired_difference

Row = dict[str, Any]
Gap = tuple[float, float]
"""A difference in power, and its Monte Carlo error."""

TIE = 1.96
"""Differences within this many Monte Carlo errors are ties."""


@dataclass(frozen=True)
class Ranking:
    rows: list[Row]
    contested: int
    """The number of scenarios in which power was compared."""


_LOSS_FIELDS = ("worst_loss", "mean_loss", "mean_difference")


def _invalidity(rows: list[Row]) -> list[str]:
    flags = {
        "inflated": "size is inflated",
        "false_benefit": "claims benefit where treatment is never better",
        "error": "raised errors",
    }
    found = {text: [row["scenario"] for row in rows if row[flag]] for flag, text in flags.items()}
    return [f"{text} ({listing(where, 2)})" for text, where in found.items() if where]


def _applies(row: Row) -> bool:
    return bool(row["valid"] or not row["not_applicable"])


class _Contest:
    """The tests' paired power in the scenarios that count."""

    def __init__(self, rows: list[Row], tests: list[str], joint: Mapping[str, Array]) -> None:
        self.tests, self.joint = tests, joint
        self.rows = {test: [row for row in rows if row["method"] == test] for test in tests}
        self.reps = {row["scenario"]: row["reps"] for row in rows}
        # Power bought with an inflated size is no yardstick.
        valid = [test for test in tests if not _invalidity(self.rows[test])] or tests
        self.best = {}
        for name, counts in joint.items():
            rejections = dict(zip(tests, counts.diagonal()))
            self.best[name] = max(valid, key=rejections.__getitem__)

    def gap(self, scenario: str, first: str, second: str) -> Gap:
        one, other = self.tests.index(first), self.tests.index(second)
        return paired_difference(self.joint[scenario], one, other, self.reps[scenario])

    def standing(self, test: str, reference: str) -> Row:
        rows = self.rows[test]
        objections, verdict = _invalidity(rows), "not recommended"
        if lacking := sum(not _applies(row) for row in rows):
            verdict = verdict if objections else "not ranked"
            objections.append(f"does not apply to {lacking} of {len(rows)} scenarios")
        counted = [row for row in rows if row["scenario"] in self.joint and _applies(row)]
        losses = {
            row["scenario"]: self.gap(row["scenario"], self.best[row["scenario"]], test) for row in counted
        }
        worst = max(losses, key=losses.__getitem__, default=None)
        against = [
            self.gap(row["scenario"], test, reference)
            for row in counted
            if row["power_difference"] is not None
        ]
        standing = {"method": test, "verdict": verdict, "objections": objections, "worst_scenario": worst}
        for field, gaps in zip(
            _LOSS_FIELDS, ([losses[worst]] if worst else [], list(losses.values()), against)
        ):
            standing[field], standing[f"{field}_mcse"] = _mean(gaps) if gaps else (None, None)
        return standing

    def is_tie(self, row: Row, leader: Row) -> bool:
        error = math.hypot(row["worst_loss_mcse"], leader["worst_loss_mcse"])
        if row["worst_scenario"] == leader["worst_scenario"]:
            error = self.gap(row["worst_scenario"], row["method"], leader["method"])[1]
        return row["worst_loss"] - leader["worst_loss"] <= TIE * error


def _mean(gaps: list[Gap]) -> Gap:
    """Scenarios have independent trials, so their errors add in squares."""
    values, errors = zip(*gaps)
    return sum(values) / len(gaps), math.hypot(*errors) / len(gaps)


def rank(
    rows: list[Row], tests: list[str], joint: Mapping[str, Array], settings: Settings, reference: str | None
) -> Ranking | None:
    sought = settings.sought_effect
    counted = {
        row["scenario"]: joint[row["scenario"]]
        for row in rows
        if row["effect"] == sought and row["scenario"] in joint
    }
    if not counted or len(tests) < 2 or reference is None:
        return None
    contest = _Contest(rows, tests, counted)
    ranked = [contest.standing(test, reference) for test in tests]
    ranked.sort(
        key=lambda row: (
            bool(row["objections"]),
            row["verdict"] != "not ranked",
            row["worst_loss"] or 0,
            row["mean_loss"] or 0,
        )
    )
    for row in ranked:
        if not row["objections"]:
            row["verdict"] = (
                "best" if row is ranked[0] else "tie" if contest.is_tie(row, ranked[0]) else "behind"
            )
    return Ranking(ranked, len(counted))
