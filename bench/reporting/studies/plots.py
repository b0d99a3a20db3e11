"""Our figures against the published ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...performance.studies.comparison import AGREEMENT, Comparison, FigureRow
from ..documents.canvas import BLUE, GREY, ORANGE, VERMILION, Plot, canvas

_GROUPS: dict[str, dict[str, Any]] = {
    "agrees": {"color": BLUE, "marker": "o"},
    "does not agree": {"color": VERMILION, "marker": "X", "markersize": 7},
    "open": {"color": ORANGE, "marker": "o", "markerfacecolor": "white"},
    "calibrated to": {"color": GREY, "marker": "o", "markerfacecolor": "white"},
}


def _group(row: FigureRow) -> str:
    if row.calibrated:
        return "calibrated to"
    return "open" if row.open else "agrees" if row.agrees else "does not agree"


def agreement_plots(comparison: Comparison) -> Iterator[Plot]:
    for table in comparison.study.tables:
        rows = [row for row in comparison.figures if row.table == table.title and row.margin is not None]
        if not rows:
            continue
        figure, axes = canvas(4.4, 4.3)
        unit, ends = 100 if table.percent else 1, []
        for name, look in _GROUPS.items():
            if chosen := [row for row in rows if _group(row) == name]:
                x, y, reach = (
                    unit * np.array([getattr(row, key) for row in chosen])
                    for key in ("published", "ours", "margin")
                )
                axes.errorbar(x, y, reach, linestyle="", elinewidth=0.5, alpha=0.85, label=name, **look)
                ends += [*x, *(y - reach), *(y + reach)]
        margin = 0.04 * (max(ends) - min(ends)) or 1
        limits = (min(ends) - margin, max(ends) + margin)
        axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8, zorder=1)
        axes.set(xlim=limits, ylim=limits, xlabel=table.source, ylabel="ours", aspect="equal")
        axes.set_title(table.title, wrap=True, size=9)
        axes.legend(loc="upper left")
        yield Plot(
            f"agreement-{table.title}",
            f"{table.title}. Bars span {AGREEMENT:g} combined standard errors either way.",
            figure,
        )
