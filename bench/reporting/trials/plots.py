"""The figures of a real trial."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...store.records import SourceRecord
from ...verdicts.summary import Summary
from ..documents.canvas import ARMS, BLUE, GREY, Plot, canvas, label_inches, log_axis, name_rows, short
from ..documents.formats import p_value
from .arms import ROLES
from .results import estimand_label, estimate_texts


def draw_curves(axes: Any, about: dict[str, Any]) -> None:
    arms = about["arms"]
    end = max(about["ticks"][-1], *(arm["curve"][1][-1] for arm in arms)) or 1.0
    for arm, role, style in zip(arms, ROLES, ARMS):
        lower, upper, after = map(np.array, arm["curve"])
        before, shade = np.append(1, after[:-1]), {"color": style["color"], "alpha": 0.16, "linewidth": 0}
        times, levels = np.column_stack([lower, upper]).ravel(), np.column_stack([before, after]).ravel()
        name = role if arm["label"] == role else f"{role}: {short(arm['label'])}"
        axes.plot(np.append(0, times), np.append(1, levels), linewidth=1.5, label=name, **style)
        if about["interval_censored"]:
            axes.bar(lower, before - after, upper - lower, after, align="edge", **shade)
        elif "band" in arm and arm["band"][0]:
            time, low, high = arm["band"]
            axes.fill_between([*time, upper[-1]], [*low, low[-1]], [*high, high[-1]], step="post", **shade)
    if about["horizon"] and about["horizon"] <= end:
        axes.axvline(about["horizon"], color=GREY, linewidth=0.8, linestyle=":", label="horizon")
    axes.set(
        xlabel=short(about["time_unit"] or "time"),
        ylim=(0, 1.02),
        xlim=(-0.04 * end, 1.03 * end),
        xticks=about["ticks"],
    )


def curve_plots(source: SourceRecord) -> Iterator[Plot]:
    about = source.definition
    arms = about["arms"]
    labels = [short(arm["label"], 28) for arm in arms]
    figure, (axes, table) = canvas(
        6.0 + 0.6 * label_inches(labels), 4.3, 2, 1, sharex=True, height_ratios=[7, 1]
    )
    draw_curves(axes, about)
    for index, arm in enumerate(arms):
        axes.plot(*arm["censored"], "|", color=ARMS[index]["color"], markersize=6, markeredgewidth=0.7)
        for tick, count in zip(about["ticks"], arm["at_risk"]):
            table.text(tick, index, f"{count:,}", ha="center", va="center")
    axes.set(title=short(source.name, 70), ylabel="share without the event")
    axes.tick_params(labelbottom=True)
    axes.legend(loc="best")
    table.set(yticks=[0, 1], yticklabels=labels, ylim=(1.5, -0.5))
    table.set_title("Number at risk", size=9)
    table.tick_params(length=0, labelbottom=False)
    table.spines[:].set_visible(False)
    caption = "Kaplan-Meier curves; ticks mark censoring."
    if "band" in arms[0]:
        caption += f" The bands are pointwise {100 * about['confidence']:g}% confidence intervals (log-log)."
    if about["interval_censored"]:
        caption = (
            "Turnbull curves. Within a shaded box the curve is not determined; the boxes are not confidence "
            "bands. Patients count as at risk until their right end point, or their censoring."
        )
    yield Plot(f"curves-{source.name}", caption, figure)


def forest_plots(summary: Summary, source: SourceRecord) -> Iterator[Plot]:
    """A panel per estimand and time, since they share no scale."""
    panels = defaultdict(list)
    is_ratio = {cell.method.spec: cell.ratio for cell in summary.run.cells if cell.source is source}
    for row in summary.datasets:
        if (
            row.dataset == source.name
            and row.role == "test"
            and None not in (row.estimate, row.ci_low, row.ci_high)
        ):
            panels[estimand_label(row) or row.method, is_ratio[row.method] and (row.ci_low or 0) > 0].append(
                row
            )
    if not panels:
        return
    heights = [len(rows) + 0.2 for rows in panels.values()]
    width = 6.0 + label_inches([row.method for rows in panels.values() for row in rows])
    figure, grid = canvas(
        width, 0.24 * sum(heights) + 0.58 * len(panels), len(panels), 1, height_ratios=heights, squeeze=False
    )
    for axes, ((estimand, ratio), rows) in zip(grid[:, 0], panels.items()):
        estimate, low, high = (
            np.array([getattr(row, key) for row in rows]) for key in ("estimate", "ci_low", "ci_high")
        )
        scale, back = (np.log, np.exp) if ratio else (np.positive, np.positive)
        reach = 1.08 * np.abs(scale(np.append(low, high))).max() or 1.0
        axes.axvline(back(0.0), color=GREY, linewidth=1)
        axes.hlines(range(len(rows)), low, high, color=BLUE, linewidth=1.4)
        axes.plot(estimate, range(len(rows)), "s", color=BLUE)
        name_rows(axes, [row.method for row in rows])
        # The sign of z tells which side is the better one, whatever the estimand.
        lean = sum((row.z or 0) * scale(row.estimate or 0) for row in rows)
        side = f" ({'above' if lean > 0 else 'below'} {int(ratio)} favours treatment)" if lean else ""
        axes.set_title(short(estimand, 60) + side, size=9)
        axes.set(xscale="log" if ratio else "linear", xlim=back([-reach, reach]))
        if ratio:
            log_axis(axes.xaxis)
        texts = ["{} ({}), p {}".format(*estimate_texts(row), p_value(row.p_value)) for row in rows]
        right = axes.secondary_yaxis("right")
        right.set_yticks(range(len(rows)), texts)
        right.tick_params(length=0)
        right.spines[:].set_visible(False)
    yield Plot(
        f"forest-{source.name}",
        f"Estimates with {100 * summary.run.settings.confidence:g}% intervals.",
        figure,
    )
