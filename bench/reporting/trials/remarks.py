"""What a reader should know of a result on a real trial, beside its numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from ...engine.trial_description import HANDFUL
from ...performance.real_trials import OPPOSITES, DatasetRow
from ...support.errors import listing
from ...support.lists import grouped, joined
from .arms import with_unit
from .labels import estimand_label, is_number

_MOST_SPECS = 4
_SIDES = {
    "benefit": "for treatment",
    "harm": "for control",
    "lower_incidence": "for a lower incidence under treatment",
    "higher_incidence": "for a higher one",
}


def _cautions(row: DatasetRow) -> list[str]:
    cure = " (raise resamples= to settle it)" if is_number(row, "resamples") else ""
    if is_number(row, "stop_after"):
        cure = " (leave out stop_after= to settle it)"
    remarks = {
        f"p is within Monte Carlo error of alpha, and another seed may reverse it{cure}": row.near_alpha,
        "the interval is asymptotic and disagrees with the resampled p, which decides the test": (
            row.interval_disagrees
        ),
        f"an arm has fewer than {HANDFUL} patients at risk at that time": row.few_at_risk,
    }
    return [remark for remark, holds in remarks.items() if holds]


def row_fields(row: DatasetRow) -> dict[str, Any]:
    """A row for programs. Its note carries the cautions too, since a flag is easily missed."""
    cure = f"to use them, run {row.stratified_spec}" if row.stratified_spec else ""
    said = {
        f"{row.non_inferiority}: z and p are measured from the margin, not from no difference": (
            row.non_inferiority
        ),
        "cause-specific: competing events are taken as censored": row.cause_specific and row.status == "ok",
        "the competing hazard differs the opposite way, which may explain this": row.competing_explains,
        f"strata not used; {cure or 'this method has no stratified form'}": row.strata_unused,
        "another significant test points the opposite way": row.opposed,
    }
    notes = [row.note, *(text for text, holds in said.items() if holds), *_cautions(row)]
    return asdict(row) | {
        "note": "; ".join(filter(None, notes)) or None,
        "estimand_label": estimand_label(row) or None,
    }


def _times_used(row: DatasetRow) -> Iterable[str]:
    """Those that came from the data, and those that neither the spec nor the estimand shows."""
    for time in row.asks.limits:
        if time.value is None:
            continue
        said = f"{'the time' if time.role == 'point' else time.key} is {with_unit(time.value, row.time_unit)}"
        if time.rule:
            yield f"{said}, {time.rule}"
        elif f"{time.key}=" not in row.method and (row.estimate is None or not row.estimand):
            yield said


def _remarks(row: DatasetRow) -> list[str]:
    diagnostic = ["this is a diagnostic, not a test of the effect"] if row.role == "diagnostic" else []
    if row.status != "ok":
        return [*diagnostic, *filter(None, [row.note])]
    return [*diagnostic, *filter(None, (row.note or "").split("; ")), *_times_used(row), *_cautions(row)]


def notes_on(rows: Sequence[DatasetRow]) -> list[str]:
    """The lines below a table of these rows."""
    remarks = grouped((remark, row.method) for row in rows for remark in _remarks(row))
    return [
        f"{'All of these' if len(specs) == len(rows) > 2 else ', '.join(specs)}: {remark.rstrip('.')}."
        for remark, specs in remarks.items()
    ]


def not_applicable(rows: Sequence[DatasetRow]) -> list[str]:
    lacking = grouped((row.note or "", row.method) for row in rows if row.status == "not_applicable")
    return [
        f"Not applicable: {listing(specs, _MOST_SPECS)}. {'Each' if len(specs) > 1 else 'It'} {reason}."
        if reason.startswith(("needs ", "has ", "gives "))
        else f"Not applicable: {listing(specs, _MOST_SPECS)} ({reason})."
        for reason, specs in lacking.items()
    ]


def unused_strata(rows: Sequence[DatasetRow], strata: int) -> list[str]:
    """It names the few that did use them, unless some plugin does not say."""
    rows = [row for row in rows if row.status == "ok" and row.role != "estimator"]
    unused = [row for row in rows if row.strata_unused]
    used = [row for row in rows if row.asks.stratified]
    if not unused:
        return []
    if len(used) < len(unused) == len(rows) - len(used):
        named = len(used) > 2 and all(("stratified" in row.method) == (row in used) for row in rows)
        users = (
            'the tests with "stratified" in their names' if named else joined([row.method for row in used])
        )
        which = f", except by {users}" if used else ""
    else:
        which = f" by {listing([row.method for row in unused], _MOST_SPECS)}"
    done = {row.method for row in used}
    specs = [
        each for each in dict.fromkeys(row.stratified_spec for row in unused) if each and each not in done
    ]
    if len(specs) > _MOST_SPECS:
        cure = f" Many tests use them if you add :stratified=true, as in {specs[0]}."
    else:
        cure = f" To use them, run {', '.join(specs)}." if specs else ""
    return [f"The {strata} strata were not used{which}.{cure}"]


def opposition(rows: Sequence[DatasetRow]) -> list[str]:
    lines = []
    for own in grouped((row.question, row) for row in rows if row.opposed).values():
        sides = "; ".join(
            f"{_SIDES[side]}, {listing(specs, _MOST_SPECS)}"
            for pair in OPPOSITES
            for side in pair
            if (specs := [row.method for row in own if row.finding == side])
        )
        lines.append(
            f"Warning: significant tests point opposite ways: {sides}. They weigh early and late times "
            "differently, so look at the curves (--html FILE) before calling either arm better."
        )
    return lines
