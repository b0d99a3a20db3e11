"""The methods' results on one real trial: first what most readers want, then the rest by group."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ...performance.real_trials import DatasetRow
from ...performance.summary import Summary
from ...store.records import SourceRecord
from ...support.lists import grouped, joined
from ..documents.document import Section
from ..documents.formats import SIDES, p_value
from . import remarks
from .details import breakdowns, details_text, further_results
from .labels import SHORT_STATUS, estimand_label, estimate_texts
from .margins import margin_sections

Rows = list[DatasetRow]

_FEW_ROWS = 8
"""So many results share one table."""
_CAUSE_SPECIFIC = (
    "These tests ask whether treatment changes the rate of the event among patients who have had neither "
    "event. They take competing events as censored."
)
_NOT_RISKS = (
    "Cause-specific survival, medians and RMST come from curves that take competing events as censored, so "
    "they are not risks or times that patients experience."
)
_INCIDENCE = (
    "These tests ask whether treatment changes the share of patients who have the event. A positive z means "
    "a lower incidence, which is not always benefit: more competing events lower it too."
)
_ESTIMANDS = {
    "conditional": "A conditional estimate compares patients who have the same covariates.",
    "marginal": "A marginal estimate compares the arms as wholes, as an unadjusted one does.",
}


def results_of(summary: Summary, source: SourceRecord) -> tuple[list[Section], list[Section]]:
    """The main sections, and the further ones."""
    about, everything = source.definition, [row for row in summary.datasets if row.dataset == source.name]
    rows = [row for row in everything if row.status != "not_applicable"]
    against_margin, rows = _split(rows, lambda row: row.hypothesis == "margin")
    other_questions, rows = _split(rows, lambda row: bool(row.question))
    adjusted, rows = _split(rows, lambda row: bool(row.asks.adjusted))
    first = _headlines(summary, rows)
    if about.get("options", {}).get("strata"):  # named by the user, and not merely guessed
        stratified = [row for row in rows if row.asks.stratified and row.role == "test"]
        named = _headlines(summary, stratified) or stratified[:1]
        first = [*named, *(row for row in first if row not in named)]
    rest = [row for row in rows if row not in first]
    if len(rows) <= _FEW_ROWS or not any(row.family for row in rows):
        first, rest = [*first, *rest], []

    main = _first_tables(first, about, bool(against_margin))
    incidence, other_endpoints = _split(other_questions, lambda row: not row.asks.outcome.endpoints)
    if incidence:
        main += _other_question(incidence, about)
    if adjusted:
        kind = ", cause-specific" if adjusted[0].cause_specific else ""
        title = f"Adjusted for covariates{kind}{_on_endpoint(about)}"
        main.append(_table(title, adjusted, _adjustment(adjusted, about), detailed=True))
    other_endpoints.sort(key=lambda row: len(row.asks.outcome.endpoints) + row.asks.outcome.incidence)
    for own in grouped((row.question, row) for row in other_endpoints).values():
        main += _other_question(own, about)
    groups = grouped((row.family, row) for row in rest)
    further = [_table(group or "Other tests", own) for group, own in groups.items()]
    if (tables := main or further) and any(row.p_value is not None for row in everything):
        tables[0] = replace(
            tables[0], text=[*tables[0].text, _how_to_read(summary, [*rows, *adjusted, *other_questions])]
        )
    if further and about.get("competing"):
        further.insert(0, Section(text=[f"The tests below are all cause-specific. {_NOT_RISKS}"]))
    elif further and _on_endpoint(about):
        further.insert(0, Section(text=[f"The tests below are all on {about['endpoint']}."]))
    if against_margin:
        main[:0] = margin_sections(summary, against_margin, _adjustment(against_margin, about))

    warnings = [*remarks.opposition(everything), *remarks.unused_strata(everything, about["strata"])]
    if warnings:
        main.append(Section(text=warnings))
    further += [*further_results(rest), *breakdowns([*first, *adjusted, *rest])]
    if lacking := remarks.not_applicable(everything):
        further.append(Section(text=lacking))
    return main, further


def _split(rows: Rows, wanted: Callable[[DatasetRow], bool]) -> tuple[Rows, Rows]:
    return [row for row in rows if wanted(row)], [row for row in rows if not wanted(row)]


def _on_endpoint(about: dict[str, Any]) -> str:
    return f", on {about['endpoint']}" if about.get("other_endpoints") and about["endpoint"] else ""


def _headlines(summary: Summary, rows: Rows) -> Rows:
    """The first result of each method that asks to be seen first: bare tests, then ratios, then differences.

    A difference that takes competing events as censored is not one that a reader should meet first.
    """
    names = {each.spec: each.name for each in summary.run.methods if each.headline}
    ratios = {cell.method.spec for cell in summary.run.cells if cell.ratio}
    offered = grouped((names[row.method], row) for row in rows if row.method in names)
    chosen = [next((row for row in own if row.status == "ok"), own[0]) for own in offered.values()]

    def is_difference(row: DatasetRow) -> bool:
        return bool(row.estimand) and row.method not in ratios

    shown = [row for row in chosen if not (row.cause_specific and is_difference(row))]
    return sorted(shown, key=lambda row: (bool(row.estimand), is_difference(row)))


def _how_to_read(summary: Summary, rows: Rows) -> str:
    said = f"Treatment is compared with control, and p is {SIDES[summary.settings.alternative]}."
    directed = any(row.role == "test" and row.hypothesis == "no difference" for row in rows)
    return f"{said} A positive z favours treatment." if directed else said


def _cause_specific(rows: Rows) -> list[str]:
    if not rows[0].cause_specific:
        return []
    on_curves = any(row.estimand and "hazard" not in row.estimand for row in rows)
    return [_CAUSE_SPECIFIC, _NOT_RISKS] if on_curves else [_CAUSE_SPECIFIC]


def _first_tables(rows: Rows, about: dict[str, Any], after_margins: bool) -> list[Section]:
    if not rows:
        return []
    title, text = "Main results" if len(rows) <= _FEW_ROWS else "Results", []
    if about.get("competing"):
        title, text = "Cause-specific hazard", _cause_specific(rows)
    elif after_margins:
        title = "Tests of no difference" if any(row.role == "test" for row in rows) else "Other results"
    return [_table(title + _on_endpoint(about), rows, text, detailed=True)]


def _table(title: str, rows: Rows, text: Sequence[str] = (), detailed: bool = False) -> Section:
    """Columns that would be empty are left out. A `detailed` table has its further results below it."""
    columns = {
        "method": [row.method for row in rows],
        "p": [SHORT_STATUS.get(row.status) or p_value(row.p_value) for row in rows],
        "z": ["" if row.z is None else f"{row.z:z.2f}" for row in rows],
        "estimate": [estimate_texts(row)[0] for row in rows],
        f"{100 * rows[0].confidence:g}% interval": [estimate_texts(row)[1] for row in rows],
        "estimand": ["" if row.estimate is None else estimand_label(row, endpoints=False) for row in rows],
    }
    columns = {header: cells for header, cells in columns.items() if any(cells)}
    details = [f"{row.method}: {said}." for row in rows if detailed and (said := details_text(row))]
    notes, prose = [*details, *remarks.notes_on(rows)], [len(columns) - 1] if "estimand" in columns else []
    return Section(title, text, list(columns), list(zip(*columns.values())), notes, prose=prose)


def _adjustment(rows: Rows, about: dict[str, Any]) -> list[str]:
    if not (adjusted := [row for row in rows if row.asks.adjusted]):
        return []
    said = [
        text for word, text in _ESTIMANDS.items() if any(word in (row.estimand or "") for row in adjusted)
    ]
    named = [f"The adjustment is for {joined(about['covariates'])}."] if about.get("covariates") else []
    return [" ".join([*named, *said])]


def _other_question(rows: Rows, about: dict[str, Any]) -> list[Section]:
    outcome = rows[0].asks.outcome
    order = ", then on ".join(outcome.endpoints)
    if outcome.incidence:
        title = f"Cumulative incidence of {order}" if order else "Cumulative incidence"
        table = _table(title, rows, [_INCIDENCE, *_competing_hazard(rows)], detailed=True)
    elif len(outcome.endpoints) > 1:
        text = (
            f"Each pair of a treated and a control patient is compared on {order}, until one has done better."
        )
        table = _table("Several endpoints in one test", rows, [text], detailed=True)
    else:
        table = _table(f"Results on {order}", rows, _cause_specific(rows), detailed=True)
    return [replace(table, notes=[*table.notes, *_adjustment(rows, about)]), *breakdowns(rows)]


def _competing_hazard(rows: Rows) -> list[str]:
    if not (explained := [row for row in rows if row.competing_explains]):
        return []
    if explained[0].finding == "lower_incidence":
        return [
            "Warning: the lower incidence does not show benefit. Treated patients have competing events at "
            "a significantly higher rate, which leaves fewer of them to have the event."
        ]
    return [
        "Warning: the higher incidence does not show harm. Treated patients have competing events at a "
        "significantly lower rate, which leaves more of them to have the event."
    ]
