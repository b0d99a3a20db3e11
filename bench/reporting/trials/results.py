"""The methods' results on one real trial, with what a reader should be wary of."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from decimal import Decimal
from typing import Any

from ...errors import listing
from ...store.describe import HANDFUL
from ...store.records import SourceRecord
from ...verdicts.real_trials import DatasetRow
from ...verdicts.summary import Summary
from ..documents.document import Section
from ..documents.formats import number, p_value
from .arms import with_unit

SHORT_STATUS = {"undefined": "undefined", "not_applicable": "n/a", "error": "error"}
_SIDES = {"two-sided": "two-sided", "benefit": "one-sided, for benefit", "harm": "one-sided, for harm"}
_TIME_KEYS = {"tau": "up to", "time": "at"}
_MOST_SPECS = 4
_ROUNDING = 1e-12


def _numeric(row: DatasetRow, key: str) -> bool:
    return isinstance(row.params.get(key), int | float)


def estimand_label(row: DatasetRow) -> str:
    """Such as "RMST difference up to 24 months". An estimand that is a time, or a rate, gets its unit."""
    if not row.estimand:
        return ""
    parts, unit = [row.estimand], row.time_unit
    if _numeric(row, "quantile"):
        parts.append(f"{row.params['quantile']:g}")
    if unit and not re.search(r"\bratio\b", row.estimand):
        parts += [f"({unit})"] * bool(re.search(r"\b(median|quantile)\b", row.estimand))
        parts += [f"(per {unit.removesuffix('s')})"] * bool(re.search(r"difference.*hazard", row.estimand))
    for key, word in {"start": "from", **_TIME_KEYS, "threshold": "with threshold"}.items():
        if _numeric(row, key) and (row.params[key] or key in _TIME_KEYS):
            parts.append(f"{word} {with_unit(row.params[key], unit)}")
    return " ".join(parts)


def _plain(value: float | None, scale: float) -> str:
    """0 for what is mere rounding error beside `scale`, and small numbers without an exponent."""
    if value and abs(value) < _ROUNDING * scale:
        return "0"
    return f"{Decimal(f'{value:.2e}'):f}" if value and _ROUNDING <= abs(value) < 1e-4 else number(value)


def estimate_texts(row: DatasetRow) -> tuple[str, str]:
    """The estimate and its interval."""
    values = (row.estimate, row.ci_low, row.ci_high)
    scale = max(abs(each or 0) for each in (*values, row.se))
    ratio = all(each is not None and each > 0 for each in values[1:])  # whose limits may be far apart
    estimate, low, high = (_plain(each, 0 if ratio else scale) for each in values)
    return estimate, f"{low} to {high}" if low and high else ""


def _strata_remark(specs: Sequence[str]) -> str:
    if not specs:
        return "strata not used; this method has no stratified form"
    if len(specs) > _MOST_SPECS:
        return f"strata not used; add :stratified=true to the spec, as in {specs[0]}"
    return f"strata not used; to use them, run {', '.join(specs)}"


def _cautions(row: DatasetRow, stratified_specs: Sequence[str]) -> list[str]:
    cure = " (raise resamples= to settle it)" * _numeric(row, "resamples")
    remarks = {
        _strata_remark(stratified_specs if row.stratified_spec else ()): row.strata_unused,
        f"p is within Monte Carlo error of alpha: another seed may change the verdict{cure}": row.near_alpha,
        "the interval is asymptotic and disagrees with the resampled p, which decides the test": (
            row.interval_disagrees
        ),
        f"an arm has fewer than {HANDFUL} patients at risk at that time": row.few_at_risk,
    }
    return [remark for remark, holds in remarks.items() if holds]


def row_fields(row: DatasetRow) -> dict[str, Any]:
    """A row for programs. Its note carries the cautions too, since a flag is easily missed."""
    notes = [row.note, *_cautions(row, [row.stratified_spec or ""])]
    notes += ["another significant test points the opposite way"] * row.opposed
    return asdict(row) | {
        "note": "; ".join(filter(None, notes)) or None,
        "estimand_label": estimand_label(row) or None,
    }


def _remarks(row: DatasetRow, stratified_specs: Sequence[str]) -> list[str]:
    """The row's note, the times it used that neither spec nor estimand shows, and the cautions."""
    diagnostic = ["a diagnostic, not a test of the effect"] if row.role == "diagnostic" else []
    if row.status != "ok":
        return [*diagnostic, *filter(None, [row.note])]
    used = [
        f"{key} = {with_unit(row.params[key], row.time_unit)}"
        for key in _TIME_KEYS
        if _numeric(row, key) and f"{key}=" not in row.method and (row.estimate is None or not row.estimand)
    ]
    return [
        *diagnostic,
        *filter(None, (row.note or "").split("; ")),
        *used,
        *_cautions(row, stratified_specs),
    ]


def _opposition(rows: Sequence[DatasetRow]) -> list[str]:
    benefit, harm = (
        listing([row.method for row in rows if row.opposed and row.finding == side], _MOST_SPECS)
        for side in ("benefit", "harm")
    )
    return [
        f"Warning: significant tests point opposite ways: for treatment, {benefit}; for control, {harm}. "
        "They weigh early and late times differently, so look at the curves (--html FILE) before "
        "calling either arm better."
    ] * bool(benefit)


def results_table(summary: Summary, source: SourceRecord) -> Section:
    rows = [row for row in summary.datasets if row.dataset == source.name]
    specs = list(dict.fromkeys(row.stratified_spec for row in rows if row.stratified_spec))
    footnotes, body = dict[str, int](), []
    for row in rows:
        marks = sorted(footnotes.setdefault(remark, len(footnotes) + 1) for remark in _remarks(row, specs))
        body.append(
            [
                row.method,
                SHORT_STATUS.get(row.status) or p_value(row.p_value),
                "" if row.z is None else f"{row.z:z.2f}",
                *estimate_texts(row),
                "" if row.estimate is None else estimand_label(row),
                ",".join(map(str, marks)),
            ]
        )
    sides = _SIDES[summary.settings.alternative]
    level = f"{100 * summary.run.settings.confidence:g}% interval"
    return Section(
        f"Treatment against control. z > 0: treatment is better. p is {sides}.",
        (),
        ["method", "p", "z", "estimate", level, "estimand", "notes"],
        body,
        [*(f"[{mark}] {remark}" for remark, mark in footnotes.items()), *_opposition(rows)],
        prose=[5, 6],
    )


def _details(details: dict[str, Any]) -> str:
    scale = max((abs(value) for value in details.values() if isinstance(value, float)), default=0)

    def shown(key: str, value: Any) -> Any:
        if not isinstance(value, float):
            return value
        if key == "p" or key.endswith(("_p", "p_value")):
            return p_value(value)
        return _plain(value, min(scale, 1))

    return ", ".join(
        f"{key.replace('_', ' ')} {shown(key, value)}"
        for key, value in details.items()
        if value is not None and value is not False
    )


def further_details(summary: Summary, source: SourceRecord) -> list[Section]:
    body = [
        [row.method, text]
        for row in summary.datasets
        if row.dataset == source.name and row.status == "ok" and (text := _details(row.details))
    ]
    return [Section("", (), ["method", "further results"], body, prose=[1])] if body else []
