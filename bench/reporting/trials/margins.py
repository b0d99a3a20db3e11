"""Tests of non-inferiority on a real trial. They never share a table with tests of no difference."""

from collections.abc import Sequence
from dataclasses import replace

from ...performance.real_trials import DatasetRow
from ...performance.summary import Summary
from ..documents.document import Section
from ..documents.formats import number, p_value
from .labels import SHORT_STATUS, estimand_label, estimate_texts
from .remarks import notes_on

MARGIN_QUESTION = (
    "These tests ask whether a loss as large as the margin can be ruled out. They do not test for a "
    "difference."
)
_HEADERS = ["method", "result", "estimate", "bound", "margin", "one-sided p"]


def bound_text(row: DatasetRow) -> str:
    """With as many digits as it takes to tell the bound from the margin."""
    if row.bound is None:
        return ""
    texts = (number(row.bound, digits) for digits in range(3, 9))
    return next(
        (text for text in texts if (float(text) - (row.margin or 0)) * (row.bound - (row.margin or 0)) > 0),
        number(row.bound),
    )


def _cells(row: DatasetRow) -> list[str]:
    side = "upper" if row.bound == row.ci_high else "lower"
    return [
        row.method,
        row.non_inferiority or SHORT_STATUS[row.status],
        estimate_texts(row)[0],
        "" if row.bound is None else f"{side} {bound_text(row)}",
        "" if row.margin is None else f"{row.margin:g}",
        p_value(row.one_sided_p),
    ]


def margin_sections(summary: Summary, rows: Sequence[DatasetRow], notes: Sequence[str]) -> list[Section]:
    """A table for each estimand, since a margin means something else on each scale."""
    alpha, level = summary.settings.one_sided_alpha, f"{100 * summary.run.settings.confidence:g}% interval"
    text = f"{MARGIN_QUESTION} Treatment is non-inferior where the one-sided p is at most {alpha:g}"
    if summary.settings.alpha == summary.run.settings.alpha:
        text += f", so that the bound of the {level} clears the margin."
    else:
        text += f". The bounds are those of the run's {level}s, which go with its own alpha."
    if any(row.non_inferiority == "not shown" for row in rows):
        text += ' "Not shown" does not mean that treatment is inferior.'
    sections = []
    for estimand in dict.fromkeys(map(estimand_label, rows)):
        own = [row for row in rows if estimand_label(row) == estimand]
        title = f"Non-inferiority: {estimand}" if estimand else "Non-inferiority"
        sections.append(Section(title, (), _HEADERS, list(map(_cells, own)), notes_on(own), labels=2))
    return [replace(sections[0], text=[text, *notes]), *sections[1:]]
