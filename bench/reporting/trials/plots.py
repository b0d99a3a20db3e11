"""The figures of a real trial."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...performance.real_trials import endpoints_of
from ...store.records import SourceRecord
from ...support.arrays import Array
from ..documents.canvas import (
    ARMS,
    GREY,
    PAGE_WIDTH,
    Plot,
    canvas,
    label_inches,
    short,
    wrapped,
)
from .arms import ROLES

_TICKS_ACROSS = 70
"""Ticks any closer would merge into a band that hides the curves."""


def _spaced(censored: Array, end: float) -> Array:
    """Of these times and heights, those that leave room between their ticks."""
    kept, free_from = [], 0.0
    for index, time in enumerate(censored[0]):
        if time >= free_from:
            kept.append(index)
            free_from = time + end / _TICKS_ACROSS
    return censored[:, kept]


def draw_curves(axes: Any, about: dict[str, Any], cause: int = 0, ticked: bool = False) -> None:
    """Survival; or with competing events, the cumulative incidence of one `cause`."""
    arms, rising = about["arms"], bool(about.get("competing"))
    curves, start = [arm["causes"][cause] if rising else arm for arm in arms], 0 if rising else 1
    end = max(about["ticks"][-1], *(own["curve"][1][-1] for own in curves)) or 1.0
    for arm, own, role, style in zip(arms, curves, ROLES, ARMS):
        lower, upper, after = map(np.array, own["curve"])
        before, shade = np.append(start, after[:-1]), {"color": style["color"], "alpha": 0.16, "linewidth": 0}
        times, levels = np.column_stack([lower, upper]).ravel(), np.column_stack([before, after]).ravel()
        name = role if arm["label"] == role else f"{role}: {short(arm['label'])}"
        axes.plot(np.append(0, times), np.append(start, levels), linewidth=1.5, label=name, **style)
        if about["interval_censored"] and not rising:
            axes.bar(lower, before - after, upper - lower, after, align="edge", **shade)
        elif "band" in own and own["band"][0]:
            time, low, high = own["band"]
            axes.fill_between([*time, upper[-1]], [*low, low[-1]], [*high, high[-1]], step="post", **shade)
        if ticked:
            ticks = _spaced(np.array(own["censored"]), end)
            axes.plot(*ticks, "|", color=style["color"], markersize=5, markeredgewidth=0.6, zorder=1.5)
    if about["horizon"] and about["horizon"] <= end:
        axes.axvline(about["horizon"], color=GREY, linewidth=0.8, linestyle=":", label="horizon")
    axes.set(
        xlabel=short(about["time_unit"] or "time"),
        ylim=(0, 1.02),
        xlim=(-0.04 * end, 1.03 * end),
        xticks=about["ticks"],
    )


def _caption(about: dict[str, Any]) -> str:
    if about.get("competing"):
        caption = "Cumulative incidence of each cause (Aalen-Johansen)"
        caption += ", on right end points" if about["interval_censored"] else ""
    elif about["interval_censored"]:
        return (
            "Turnbull curves. Within a shaded box the curve is not determined; the boxes are not confidence "
            "bands. Patients count as at risk until their right end point, or their censoring."
        )
    else:
        caption = "Kaplan-Meier curves"
    caption += "; ticks mark censoring, and one stands for all that lie close together."
    if "confidence" in about:
        caption += f" The bands are pointwise {100 * about['confidence']:g}% confidence intervals (log-log)."
    return caption


def curve_plots(source: SourceRecord) -> Iterator[Plot]:
    """A figure for each endpoint, with a panel for each cause."""
    endpoints = endpoints_of(source.definition)
    for about in endpoints:
        arms, title = about["arms"], short(source.name, 50)
        title += f", {short(about['endpoint'], 20)}" if len(endpoints) > 1 and about["endpoint"] else ""
        causes = [": the event of interest", ": competing events"] if about.get("competing") else [""]
        labels = [short(arm["label"], 28 // len(causes)) for arm in arms]
        width = min(2.6 + 3.4 * len(causes) + 0.6 * label_inches(labels), PAGE_WIDTH)
        panel = (width - 0.4 - label_inches(labels)) / len(causes)
        figure, grid = canvas(
            width, 4.3, 2, len(causes), sharex=True, sharey="row", squeeze=False, height_ratios=[7, 1]
        )
        for cause, (axes, table) in enumerate(grid.T):
            draw_curves(axes, about, cause, ticked=True)
            axes.set_title(wrapped(title + causes[cause], 0.9 * panel))
            axes.tick_params(labelbottom=True)
            for index, arm in enumerate(arms):
                for tick, count in zip(about["ticks"], arm["at_risk"]):
                    table.text(tick, index, f"{count:,}", ha="center", va="center", size=8)
            table.set(yticks=[0, 1], yticklabels=labels, ylim=(1.5, -0.5))
            table.set_title("Number at risk", size=9)
            table.tick_params(length=0, labelbottom=False)
            table.spines[:].set_visible(False)
        grid[0, 0].set_ylabel("cumulative incidence" if about.get("competing") else "share without the event")
        grid[0, 0].legend(loc="best")
        suffix = "" if about is endpoints[0] else f"-{about['endpoint']}"
        yield Plot(f"curves-{source.name}{suffix}", _caption(about), figure)
