"""A real trial's estimates and intervals as a figure."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...performance.real_trials import DatasetRow
from ...performance.summary import Summary
from ...store.records import SourceRecord
from ..documents.canvas import (
    BLUE,
    GREY,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    VERMILION,
    Plot,
    canvas,
    label_inches,
    log_axis,
    name_rows,
    short,
    wrapped,
)
from ..documents.formats import p_value
from .labels import estimand_label, estimate_texts


class Panel(NamedTuple):
    title: str
    ratio: bool
    margin: float | None
    rows: list[DatasetRow]

    @property
    def inches(self) -> float:
        return 0.2 * len(self.rows) + 0.56 + 0.14 * self.title.count("\n")


def _drawn_margin(row: DatasetRow) -> float | None:
    """A margin without a bound is not known to be on the scale of the estimate."""
    return None if row.bound is None else row.margin


def _better_side(rows: list[DatasetRow], ratio: bool) -> str:
    """The sign of z tells which side is the better one, whatever the estimand."""
    scale, origin = np.log if ratio else np.positive, _drawn_margin(rows[0]) or float(ratio)
    lean = sum((row.z or 0) * (scale(row.estimate or 0) - scale(origin)) for row in rows)
    if not lean or rows[0].margin != _drawn_margin(rows[0]):
        return ""
    side = "above" if lean > 0 else "below"
    if rows[0].margin:
        return f" (non-inferior if wholly {side} the margin of {origin:g})"
    meaning = "is less under treatment" if rows[0].hypothesis == "equal incidence" else "favours treatment"
    return f" ({side} {origin:g} {meaning})"


def _panels(summary: Summary, source: SourceRecord) -> Iterator[Panel]:
    """One per estimand and time, since they share no scale."""
    found = defaultdict(list)
    is_ratio = {cell.method.spec: cell.ratio for cell in summary.run.cells if cell.source is source}
    for row in summary.datasets:
        if (
            row.dataset == source.name
            and row.role == "test"
            and None not in (row.estimate, row.ci_low, row.ci_high)
        ):
            ratio = is_ratio[row.method] and (row.ci_low or 0) > 0
            found[estimand_label(row) or row.method, ratio, _drawn_margin(row)].append(row)
    methods = [row.method for rows in found.values() for row in rows]
    for (estimand, ratio, margin), rows in found.items():
        title = short(estimand, 66) + _better_side(rows, ratio)
        yield Panel(wrapped(title, PAGE_WIDTH - 0.2 - label_inches(methods)), ratio, margin, rows)


def _draw(axes: Any, panel: Panel) -> None:
    title, ratio, margin, rows = panel
    estimate, low, high = (
        np.array([getattr(row, key) for row in rows]) for key in ("estimate", "ci_low", "ci_high")
    )
    scale, back = (np.log, np.exp) if ratio else (np.positive, np.positive)
    reach = 1.08 * np.abs(scale(np.concatenate([low, high, [margin] if margin else []]))).max() or 1.0
    axes.axvline(back(0.0), color=GREY, linewidth=1)
    if margin:
        axes.axvline(margin, color=VERMILION, linewidth=1, linestyle="--")
    axes.hlines(range(len(rows)), low, high, color=BLUE, linewidth=1.4)
    axes.plot(estimate, range(len(rows)), "s", color=BLUE)
    name_rows(axes, [row.method for row in rows])
    axes.set_title(title, size=9)
    axes.set(xscale="log" if ratio else "linear", xlim=back([-reach, reach]))
    if ratio:
        log_axis(axes.xaxis)
    else:
        axes.locator_params(axis="x", nbins=5)
    texts = [
        "{} ({}), {}".format(*estimate_texts(row), row.non_inferiority or f"p {p_value(row.p_value)}")
        for row in rows
    ]
    right = axes.secondary_yaxis("right")
    right.set_yticks(range(len(rows)), texts)
    right.tick_params(length=0, labelsize=8)
    axes.tick_params(labelsize=8)
    right.spines[:].set_visible(False)


def forest_plots(summary: Summary, source: SourceRecord) -> Iterator[Plot]:
    """As many figures as it takes for each to fit a page."""
    pages: list[list[Panel]] = []
    for panel in _panels(summary, source):
        if not pages or sum(each.inches for each in (*pages[-1], panel)) > PAGE_HEIGHT:
            pages.append([])
        pages[-1].append(panel)
    caption = f"Estimates with {100 * summary.run.settings.confidence:g}% intervals"
    for number, panels in enumerate(pages, 1):
        height, ratios = sum(each.inches for each in panels), [len(each.rows) + 0.2 for each in panels]
        figure, grid = canvas(PAGE_WIDTH, height, len(panels), 1, height_ratios=ratios, squeeze=False)
        for axes, panel in zip(grid[:, 0], panels):
            _draw(axes, panel)
        if number == 1:
            yield Plot(f"forest-{source.name}", f"{caption}.", figure)
        else:
            yield Plot(f"forest-{source.name}-{number}", f"{caption}, continued.", figure)
