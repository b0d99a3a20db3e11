"""The figures of many real trials."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import ticker

from ...performance.across_trials import Overview
from ...performance.summary import Summary
from ..documents.canvas import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    VERMILION,
    Plot,
    canvas,
    label_inches,
    name_rows,
    short,
)
from .counts import claim_of, counts_of, hypotheses, trials
from .plots import draw_curves

_MOST_PANELS = 12

_BARS = {
    "harm": ("for harm", VERMILION),
    "benefit": ("for benefit", BLUE),
    "higher_incidence": ("higher incidence", VERMILION),
    "lower_incidence": ("lower incidence", BLUE),
    "not_shown": ("not shown", GREY),
    "non_inferior": ("non-inferior", BLUE),
    "no_direction": ("no direction", GREY),
    "lost": ("lost", ORANGE),
    "gained": ("gained", GREEN),
}
"""The label and the colour of each count."""
_PLOTS = {
    "no difference": ("significant", "harm", "benefit"),
    "equal incidence": ("incidence", "higher_incidence", "lower_incidence"),
    "margin": ("non-inferior", "not_shown", "non_inferior"),
}
"""Each plot's name, and the counts to the left and to the right of 0."""


def _bars(found: Overview, methods: list[str], left: str, right: list[str]) -> Any:
    """A panel per group of trials, on one scale, with a bar to each side of 0 for each method."""
    groups = {"All": found.whole}
    if split := found.split:
        groups[f"{short(split.diagnostic, 20)} significant"] = split.flagged
        groups[f"{short(split.diagnostic, 20)} not significant"] = split.unflagged
    size = (label_inches(methods) + 1.0 + 2.8 * len(groups), 1.25 + 0.23 * len(methods))
    figure, grid = canvas(*size, 1, len(groups), sharex=True, sharey=True, squeeze=False)
    for axes, (title, group) in zip(grid[0], groups.items()):
        standings, rows = [each for each in group.tests if each.method in methods], np.arange(len(methods))
        for sign, bars in ((-1, [left]), (1, right)):
            reached = np.zeros(len(methods))
            for bar in bars:
                label, colour = _BARS[bar]
                counts = np.array([counts_of(each)[bar] for each in standings])
                axes.barh(rows, sign * counts, 0.7, sign * reached, color=colour, label=label)
                reached += counts
            for row, total in zip(rows, reached):
                style = {"ha": "left" if sign > 0 else "right", "va": "center", "size": 8}
                axes.annotate(
                    f"{total:.0f}", (sign * total, row), (3 * sign, 0), textcoords="offset points", **style
                )
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.set_title(f"{title}: {trials(len(group.trials))}", size=9)
        name_rows(axes, methods)
        axes.grid(False)
        axes.set_xlabel("trials")
    whole = [counts_of(each) for each in found.whole.tests if each.method in methods]
    low, high = max(each[left] for each in whole), max(sum(each[bar] for bar in right) for each in whole)
    margin = 0.16 * max(low + high, 3)
    axes.set_xlim(-low - margin, high + margin)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{abs(value):g}"))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def count_plots(summary: Summary, found: Overview) -> Iterator[Plot]:
    for hypothesis in hypotheses(found):
        tests, claim = found.whole.tests_of(hypothesis), claim_of(hypothesis)
        name, left, first = _PLOTS[hypothesis]
        right = [first]
        if any(each.counts.no_direction for each in tests):
            right.append("no_direction")
        if hypothesis == "margin":
            level = f"one-sided {summary.settings.one_sided_alpha:g}."
        else:
            level = f"{summary.settings.alpha:g}."
            level += f" Only {found.directions[0]} was tested for." if len(found.directions) == 1 else ""
        yield Plot(
            f"real-trials-{name}",
            f"The number of real trials in which each test {claim} at {level}",
            _bars(found, [each.method for each in tests], left, right),
        )
    if others := [each for each in found.whole.tests if each.compared and each.method != found.reference]:
        yield Plot(
            "real-trials-gained-and-lost",
            f"Trials gained (only the test, and not {found.reference}, {claim_of(others[0].hypothesis)}) "
            "and lost (the reverse).",
            _bars(found, [each.method for each in others], "lost", ["gained"]),
        )


def disputed_curves(summary: Summary, found: Overview) -> Iterator[Plot]:
    if not (shown := found.disputed[:_MOST_PANELS]):
        return
    described = {source.name: source.definition for source in summary.run.datasets}
    columns = min(len(shown), 4)
    rows = -(-len(shown) // columns)
    figure, grid = canvas(0.6 + 2.5 * columns, 0.4 + 1.9 * rows, rows, columns, squeeze=False)
    for axes, name in zip(grid.flat, shown):
        draw_curves(axes, described[name])
        if described[name].get("competing"):
            axes.set_ylabel("cumulative incidence")
        else:
            lowest = min(min(arm["curve"][2]) for arm in described[name]["arms"])
            axes.set_ylim(bottom=max(2 * lowest - 1.05, 0))  # where events are rare, the curves would merge
        axes.set_title(short(name, 32), size=9)
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    figure.legend(
        grid[0, 0].get_legend_handles_labels()[0][:2],
        ["control", "treatment"],
        loc="outside upper center",
        ncols=2,
    )
    yield Plot(
        "real-trials-disputed",
        f"The tests disagree in {trials(len(found.disputed))}. These are the curves of the {len(shown)} most "
        "disputed, first any in which significant tests point opposite ways.",
        figure,
    )
