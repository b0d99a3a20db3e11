"""Bias, RMSE and coverage, scenario by scenario."""

from ...performance.rows import ScenarioRow
from ...performance.summary import Summary
from ..documents.document import Section
from ..documents.formats import number, percent, times_text, with_error
from ..scenarios.generated import generators_of


def _rests_on(row: ScenarioRow) -> str:
    found = row.estimation
    counts = dict.fromkeys(
        filter(None, (found.bias_reps or found.estimate_reps, found.coverage_reps or found.ci_width_reps))
    )
    return "/".join(f"{count:,}" for count in counts)


def _cells(row: ScenarioRow, cause_specific: bool) -> list[str]:
    found, times = row.estimation, times_text(row.times)
    true = (
        None
        if found.bias is None or found.mean_estimate is None
        else round(found.mean_estimate - found.bias, 9)
    )
    return [
        row.method,
        "log " * row.log_scale
        + "cause-specific " * cause_specific
        + (row.estimand or "")
        + f", {times}" * bool(times),
        number(true),
        with_error(found.bias, found.bias_mcse),
        with_error(found.rmse, found.rmse_mcse),
        percent(found.coverage, found.coverage_mcse),
        with_error(found.ci_width, found.ci_width_mcse),
        _rests_on(row),
    ]


def estimates(summary: Summary) -> list[Section]:
    sections, coverage = [], f"{100 * summary.run.settings.confidence:g}% coverage"
    of_incidence = {each.spec for each in summary.run.methods if each.declared.outcome.incidence}
    competing = {each.name for each in summary.run.scenarios if each.outline.has_competing}
    unknown = {each.name for each in generators_of(summary) if not each.truth}
    for design in (each for each in summary.designs if not each.purpose):
        rows = [
            row
            for row in summary.scenarios
            if row.scenario == design.scenario and row.estimation.estimate_reps
        ]
        blank = "A blank means that the estimand has no true value, as when hazards are not proportional."
        if design.scenario in unknown:
            blank = "Bias, RMSE and coverage are blank, as the generator gives no true curves."
        remarks = {
            blank: any(row.estimation.bias is None for row in rows),
            (
                "Only trials with an estimate count, and they may be a biased selection. Of two numbers of "
                "trials, the second is of those with an interval."
            ): any(_rests_on(row) != f"{row.reps:,}" for row in rows),
            (
                "Estimates and intervals are those at the look where each trial stops, and are not "
                "adjusted for it."
            ): any(row.looks for row in rows),
        }
        headers = ["method", "estimand", "true", "bias", "RMSE", coverage, "width", "trials"]
        notes = [text for text, applies in remarks.items() if applies]
        body = [_cells(row, row.scenario in competing and row.method not in of_incidence) for row in rows]
        if rows:
            sections.append(Section(f"Estimates in {design.scenario}", (), headers, body, notes, prose=[1]))
    return sections
