"""Bias, RMSE and coverage, scenario by scenario."""

from collections.abc import Iterator, Sequence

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


def true_value(row: ScenarioRow) -> float | None:
    found = row.estimation
    if found.bias is None or found.mean_estimate is None:
        return None
    return round(found.mean_estimate - found.bias, 9)


def estimand_text(summary: Summary, row: ScenarioRow, with_times: bool = True) -> str:
    words = ["log"] if row.log_scale else []
    source = next(each for each in summary.run.scenarios if each.name == row.scenario)
    if source.outline.has_competing and not summary.methods[row.method].declared.outcome.incidence:
        words.append("cause-specific")
    text = " ".join([*words, row.estimand or ""])
    return f"{text}, {times_text(row.times)}" if row.times and with_times else text


def estimate_notes(summary: Summary, rows: Sequence[ScenarioRow], has_blanks: bool = True) -> list[str]:
    unknown, notes = {each.name for each in generators_of(summary) if not each.truth}, []
    blank = {row.scenario for row in rows if has_blanks and row.estimation.bias is None}
    if blank & unknown:
        notes.append("Bias, RMSE and coverage are blank, as the generator gives no true curves.")
    if blank - unknown:
        notes.append(
            "A blank means that the estimand has no true value, as when hazards are not proportional."
        )
    if any(row.looks for row in rows):
        notes.append(
            "Estimates and intervals are those at the look where each trial stops, and are not adjusted for "
            "it."
        )
    return notes


def _cells(summary: Summary, row: ScenarioRow) -> list[str]:
    found = row.estimation
    return [
        row.method,
        estimand_text(summary, row),
        number(true_value(row)),
        with_error(found.bias, found.bias_mcse),
        with_error(found.rmse, found.rmse_mcse),
        percent(found.coverage, found.coverage_mcse),
        with_error(found.ci_width, found.ci_width_mcse),
        _rests_on(row),
    ]


def estimates(summary: Summary) -> Iterator[Section]:
    coverage = f"{100 * summary.run.settings.confidence:g}% coverage"
    headers = ["method", "estimand", "true", "bias", "RMSE", coverage, "width", "trials"]
    for name in (each.scenario for each in summary.designs if not each.purpose):
        rows = [row for row in summary.scenarios if row.scenario == name and row.estimation.estimate_reps]
        notes = estimate_notes(summary, rows)
        if any(_rests_on(row) != f"{row.reps:,}" for row in rows):
            notes.append(
                "Only trials with an estimate count, and they may be a biased selection. Of two numbers of "
                "trials, the second is of those with an interval."
            )
        if rows:
            body = [_cells(summary, row) for row in rows]
            yield Section(f"Estimates in {name}", (), headers, body, notes, prose=[1])
