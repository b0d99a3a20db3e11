"""The figures of a factorial design. There is none where the scenarios have no factors to draw by."""

from collections.abc import Sequence

from ....performance.measures import proportion
from ....performance.rows import Part, ScenarioRow
from ....performance.summary import Summary
from ...documents.canvas import SERIES, Plot
from ..league_cells import stop_note
from ..plots import check_labels, estimated_rows, in_ranking_order
from ..rates import failed_note
from ..wording import power_title
from .panels import Measure, arranged, factor_plots
from .tables import names_in


def _methods(summary: Summary, rows: Sequence[ScenarioRow]) -> list[str]:
    """In the run's order, so that colours agree between figures; or the best first, if some must be grey."""
    everywhere = names_in(summary.scenarios, "method")
    for methods in (everywhere, names_in(rows, "method")):
        if len(methods) <= len(SERIES):
            return methods
    return sorted(in_ranking_order(summary, list(rows)), key=lambda each: each != summary.reference)


def _plots(summary: Summary, rows: Sequence[ScenarioRow], measure: Measure) -> list[Plot]:
    layout = arranged(summary, rows)
    return list(factor_plots(summary, layout, rows, _methods(summary, rows), measure)) if layout else []


def _in_percent(count: float, total: int) -> tuple[float, float]:
    rate, error = proportion(count, total)
    return 100 * rate, 100 * error


def power_plots(summary: Summary) -> list[Plot]:
    """A curve is drawn whole where its grid passes through no effect."""
    goal = summary.rules.goal

    def value(row: ScenarioRow) -> tuple[float, float]:
        rate = {"benefit": row.benefit_rate, "harm": row.harm_rate}.get(goal, row.rejection_rate)
        return _in_percent((rate or 0) * row.reps, row.reps)

    rows = [row for row in summary.scenarios if row.power is not None and row.valid]
    methods, powered = names_in(rows, "method"), set(names_in(rows, "scenario"))
    given = {each.scenario for each in summary.designs if not each.purpose}
    others = [
        row for row in summary.scenarios if row.scenario in given and row.method in methods and row.valid
    ]
    if (whole := arranged(summary, others)) and whole.is_numeric:
        on_curves = {each for own in whole.panels.values() if powered.intersection(own) for each in own}
        rows = [
            row
            for row in others
            if row.power is not None or (row.scenario in on_curves and row.scenario not in powered)
        ]
    else:
        rows = [row for row in rows if not row.estimand_is_null]
    caption = [f"Power: {power_title(summary)}.", *failed_note(summary), *stop_note(summary, methods, True)]
    return _plots(summary, rows, Measure("power", " ".join(caption), "power, %", value, limits=(0, 102)))


def check_plots(summary: Summary, part: Part) -> list[Plot]:
    def value(row: ScenarioRow) -> tuple[float, float]:
        assert row.check is not None
        return _in_percent(row.check.rate * row.check.reps, row.check.reps)

    rows = [row for row in summary.scenarios if row.check and row.valid and row.part == part]
    if not (rows and (check := rows[0].check)):
        return []
    name, title, label = check_labels(summary, part)
    caption = f"{title}. The line is the nominal level, and rates in the shaded band are tolerated."
    measure = Measure(name, caption, label, value, 100 * check.nominal, (0, 100 * check.limit), (0, None))
    return _plots(summary, rows, measure)


def estimate_plots(summary: Summary) -> list[Plot]:
    def bias(row: ScenarioRow) -> tuple[float, float]:
        found, spread = row.estimation, row.estimation.empirical_se or 1
        return (found.bias or 0) / spread, (found.bias_mcse or 0) / spread

    def coverage(row: ScenarioRow) -> tuple[float, float]:
        return 100 * (row.estimation.coverage or 0), 100 * (row.estimation.coverage_mcse or 0)

    level, where = 100 * summary.run.settings.confidence, "where there is a true value and most trials have"
    measures = [
        Measure("bias", f"Bias, {where} an estimate.", "bias, in standard deviations", bias, 0),
        Measure(
            "coverage", f"Coverage of the {level:g}% interval, {where} one.", "coverage, %", coverage, level
        ),
    ]
    return [plot for measure in measures for plot in _plots(summary, estimated_rows(summary), measure)]
