"""Bias, standard errors and coverage, each as one table over a factorial design."""

import math
from collections.abc import Callable, Iterator, Sequence

from ....performance.rows import ScenarioRow
from ....performance.summary import Summary
from ...documents.formats import percent
from ...documents.section import Section
from ..estimate_sections import estimand_text, estimate_notes, true_value
from ..wording import joined, named
from .tables import measure_table, names_in, rate_table

Value = Callable[[ScenarioRow], float | None]
_SOME_MISSING = (
    "+ after a figure: some trials have no estimate or no interval. Only the others count, and they may be "
    "a biased selection."
)


def _mark(row: ScenarioRow) -> str:
    found = row.estimation
    counts = filter(None, (found.estimate_reps, found.bias_reps, found.coverage_reps))
    return "+" if min(counts) < row.reps else ""


def _decimals(rows: Sequence[ScenarioRow]) -> dict[str, int]:
    """For each method, enough for three digits of its largest standard error, so that columns line up."""
    largest = dict.fromkeys(names_in(rows, "method"), 0.0)
    for row in rows:
        largest[row.method] = max(largest[row.method], row.estimation.empirical_se or 0)
    return {spec: min(max(2 - math.floor(math.log10(se or 1)), 0), 8) for spec, se in largest.items()}


def _estimands(summary: Summary, rows: Sequence[ScenarioRow]) -> str:
    """Times are given where all the scenarios share them."""

    def of(method: str) -> str:
        own = [row for row in rows if row.method == method]
        texts = dict.fromkeys(estimand_text(summary, row) for row in own)
        if len(texts) == 1:
            return next(iter(texts))
        kinds = " or ".join(dict.fromkeys(estimand_text(summary, row, with_times=False) for row in own))
        keys = joined(dict.fromkeys(key for row in own for key in row.times))
        return f"{kinds}, with each scenario's own {keys}" if keys else kinds

    return (
        f"Estimands. {'; '.join(f'{named(summary, each)}: {of(each)}' for each in names_in(rows, 'method'))}."
    )


def estimate_tables(summary: Summary, further: bool) -> Iterator[Section]:
    """The `further` ones are the true values, RMSE and the width of intervals."""
    given = {each.scenario for each in summary.designs if not each.purpose}
    rows = [row for row in summary.scenarios if row.scenario in given and row.estimation.estimate_reps]
    decimals = _decimals(rows)

    def text(row: ScenarioRow, value: float | None) -> str:
        places = decimals[row.method]
        return "-" if value is None else f"{round(value, places) + 0:.{places}f}"

    def having(value: Value) -> tuple[list[ScenarioRow], list[str]]:
        own = [row for row in rows if value(row) is not None]
        scenarios, methods = names_in(own, "scenario"), names_in(own, "method")
        cells = [row for row in rows if row.scenario in scenarios and row.method in methods]
        notes = estimate_notes(summary, cells, has_blanks=len(cells) > len(own))
        return own, [*notes, _SOME_MISSING] if any(map(_mark, own)) else notes

    def table(title: str, value: Value, error: Value, beside: Value | None = None) -> list[Section]:
        def cell(row: ScenarioRow) -> str:
            figures = [text(row, each(row)) for each in (value, beside) if each]
            return " / ".join(figures) + _mark(row)

        own, notes = having(value)
        worst = {row.method: row for row in sorted(own, key=lambda row: error(row) or 0) if error(row)}
        methods = [each for each in names_in(own, "method") if each in worst]
        errors = [f"{error(worst[each]):.2g} for {named(summary, each)}" for each in methods]
        if errors:
            which = " of the first figure" if beside else ""
            notes.insert(0, f"Monte Carlo errors{which} are at most {joined(errors, len(errors))}.")
        return measure_table(summary, title, own, cell, [_estimands(summary, own), *notes])

    yield from table("Bias", lambda row: row.estimation.bias, lambda row: row.estimation.bias_mcse)
    yield from table(
        "Standard errors: empirical / model",
        lambda row: row.estimation.empirical_se,
        _error_of_spread,
        lambda row: row.estimation.model_se,
    )
    covering, notes = having(lambda row: row.estimation.coverage)
    yield from rate_table(
        summary,
        f"Coverage of the {100 * summary.run.settings.confidence:g}% interval, in %",
        covering,
        lambda row: (row.estimation.coverage, row.estimation.coverage_mcse),
        lambda row, value, error: percent(value, error) + _mark(row),
        notes,
    )
    if further:
        yield from table("True value", true_value, lambda row: None)
        yield from table("RMSE", lambda row: row.estimation.rmse, lambda row: row.estimation.rmse_mcse)
        yield from table(
            "Mean width of the interval",
            lambda row: row.estimation.ci_width,
            lambda row: row.estimation.ci_width_mcse,
        )


def _error_of_spread(row: ScenarioRow) -> float | None:
    """For normal estimates (Morris, White and Crowther 2019)."""
    found = row.estimation
    count = found.bias_reps or found.estimate_reps
    return found.empirical_se and found.empirical_se / math.sqrt(2 * (count - 1))
