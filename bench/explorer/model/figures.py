"""Each test's power and type I error, with all that a reader must know beside them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ...performance.rows import ScenarioRow
from ...performance.summary import Summary
from ...reporting.advice.words import aim, margin_text, question_sections
from ...reporting.documents.document import Section
from ...reporting.documents.formats import SIDES, number, rate_text, times_text
from ...reporting.runs.look_sections import stopping
from ...reporting.runs.sections import design_warnings
from ...reporting.scenarios.wording import in_words
from .answers import Answer

_Z = 1.959964
_OUTCOMES = {"passed": "holds", "open": "too few trials to tell", "failed": "too high"}


@dataclass(frozen=True)
class Rate:
    """With its 95% Monte Carlo interval (Wilson 1927)."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, value: float, reps: int) -> "Rate":
        weight = _Z**2 / reps
        half = _Z * math.sqrt((value * (1 - value) + weight / 4) / reps) / (1 + weight)
        centre = (value + weight / 2) / (1 + weight)
        return cls(value, max(centre - half, 0.0), min(centre + half, 1.0))


@dataclass(frozen=True)
class MethodRates:
    """One test. `rate` is the power, unless `instead` says what it is. `verdict` words the `outcome`."""

    spec: str
    summary: str
    rate: Rate | None
    instead: str
    error: Rate | None
    outcome: str
    verdict: str
    remarks: list[str]
    weakness: str


@dataclass(frozen=True)
class Figures:
    answer: Answer
    reps: int
    wanted: int
    heading: str
    design: str
    words: list[str]
    tests: list[MethodRates]
    preface: list[Section]
    warnings: list[str]
    details: list[Section]


def _rate(row: ScenarioRow, shows: str) -> tuple[Rate | None, str]:
    if not row.valid or row.rejection_rate is None:
        return None, "No result" if row.applies else "Not applicable"
    if row.power is not None:
        remark = "Not power: its own measure has no effect" if row.estimand_is_null else ""
        return Rate.of(row.power, row.reps), remark
    if row.check and row.part == "false claims":
        return Rate.of(row.check.rate, row.check.reps), f"Not power: false claims of {shows}"
    instead = {
        "null": "Not power: there is no effect for it to find",
        "own margin": "Not power: rejections against its own margin",
    }
    return Rate.of(row.rejection_rate, row.reps), instead.get(row.part, "Rejections in either direction")


def _remarks(summary: Summary, row: ScenarioRow, unit: str) -> Iterator[str]:
    if row.reasons and (missing := 1 - row.valid / row.reps) > 0.005:
        if row.valid:
            yield f"It has no result in {rate_text(missing)} of trials, which count as no rejection."
        yield f"Reason: {row.reasons[0].note}."
    if margin := margin_text(summary, row):
        yield f"Its margin is {margin}."
    if row.times:
        yield f"Uses {times_text(row.times, unit)}."
    if row.part != "null" and (row.harm_rate or 0) > max(0.05, row.alpha) and row.power != row.harm_rate:
        yield f"It favours control in {rate_text(row.harm_rate)} of trials."


def figures_of(answer: Answer, summary: Summary, wanted: int, remark: str) -> Figures:
    """The run's first scenario is the design, and its last is the null if it has one."""
    design, scenario, tests = summary.designs[0], summary.run.scenarios[0].scenario(), []
    settings, unit = summary.settings, scenario.design.time_unit
    for method in summary.run.methods:
        row, null = (summary.rows[each.scenario, method.spec] for each in (design, summary.designs[-1]))
        check = null.check if null.part == "null" and null.valid else None
        tests.append(
            MethodRates(
                method.spec,
                method.summary or method.name,
                *_rate(row, aim(summary)),
                Rate.of(check.rate, check.reps) if check else None,
                check.outcome if check else "",
                _OUTCOMES[check.outcome] if check else "",
                list(_remarks(summary, row, unit)),
                method.caveat,
            )
        )
    heading = f"Power to show {aim(summary)}, {SIDES[settings.alternative]} at {rate_text(settings.alpha)}"
    about = (
        f"On average the final analysis has {design.mean_patients or 0:,.0f} patients and "
        f"{design.mean_events or 0:,.0f} events, at {number(design.mean_analysis_time)} {unit}"
    )
    warnings = [*filter(None, [remark]), *design_warnings(summary)]
    preface, details = [each for each in question_sections(summary) if not each.rows], stopping(summary)
    return Figures(
        answer,
        design.trials,
        wanted,
        heading,
        f"{about.strip()}.",
        in_words(scenario),
        tests,
        preface,
        warnings,
        details,
    )
