"""Non-inferiority: the margin that each test used, on its own scale."""

from ...verdicts.measures import proportion
from ...verdicts.rows import ScenarioRow
from ...verdicts.summary import Summary
from ..advice.words import has_margin
from ..documents.cells import grid, marked
from ..documents.document import Section
from ..documents.formats import number, percent


def _margin(row: ScenarioRow, unit: str) -> str:
    value, scale = row.params.get("margin"), row.params["margin_scale"]
    if value is None:
        return f"{scale}, which varies between trials"
    shown = f"{float(number(value)):g}"
    if scale == "time lost":
        return f"{shown} {unit or 'units'} of time lost"
    return f"{100 * value:.1f} points of survival lost" if scale == "survival lost" else f"{scale} {shown}"


def margins(summary: Summary) -> list[Section]:
    """Tests with the same margin share a line. A scenario is named only where margins differ between them."""
    units = {each.name: each.definition.get("time_unit", "") for each in summary.run.scenarios}
    rows = [row for row in summary.scenarios if row.valid and "margin_scale" in row.params]
    used: dict[str, dict[str, str]] = {}
    for row in [row for row in rows if row.part == "power"] or rows:
        used.setdefault(row.method, {}).setdefault(_margin(row, units[row.scenario]), row.scenario)
    tests: dict[str, list[str]] = {}
    for method, own in used.items():
        text = "; ".join(f"{margin} in {name}" if len(own) > 1 else margin for margin, name in own.items())
        tests.setdefault(text, []).append(method)
    note = "Each is what the scenario's margin for the hazard ratio amounts to on the true curves."
    body = [[margin, ", ".join(methods)] for margin, methods in tests.items()]
    title = "Margins of non-inferiority, on each test's own scale"
    notes = [note] * has_margin(summary)
    return [Section(title, (), ["margin", "tests"], body, notes, prose=[1])] if body else []


def own_margins(summary: Summary) -> list[Section]:
    """Tests that were given a margin where the scenario has none. That is neither power nor an error rate."""

    def cell(row: ScenarioRow) -> str:
        return marked(row, percent(*proportion((row.benefit_rate or 0) * row.reps, row.reps or 1)))

    rows = [row for row in summary.scenarios if row.part == "own margin"]
    return grid("% of trials that show non-inferiority at the test's own margin", rows, cell, [])
