"""Figures that set the methods of a run side by side."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...performance.measures import tolerance_band
from ...performance.rows import Part, ScenarioRow
from ...performance.summary import Summary
from ...support.arrays import Array
from ..advice.words import aim, null_text
from ..documents.canvas import (
    BAND,
    BLUE,
    GREY,
    ORANGE,
    PAGE_WIDTH,
    VERMILION,
    Plot,
    canvas,
    label_inches,
    log_axis,
    name_rows,
    ranked_rows,
    short,
)
from .factorial.tables import names_in
from .league_cells import stop_note
from .wording import joined, named, power_title


def in_ranking_order(summary: Summary, rows: list[ScenarioRow]) -> list[str]:
    present = names_in(rows, "method")
    ranked = [each.method for each in summary.ranking.standings] if summary.ranking else []
    return [name for name in dict.fromkeys([*ranked, *present]) if name in present]


_OUTCOMES: dict[str, dict[str, Any]] = {
    "passed": {"color": BLUE, "marker": "o"},
    "open": {"color": ORANGE, "marker": "o", "markerfacecolor": "white"},
    "failed": {"color": VERMILION, "marker": "X", "markersize": 7},
}


def check_labels(summary: Summary, part: Part) -> tuple[str, str, str]:
    """Of the figure of an error rate: its file's name, its title and its axis."""
    if part == "null":
        return "size", "Type I error", f"% rejected {null_text(summary)}"
    return "false-benefit", f"False claims of {aim(summary)}", f"% of trials that claim {aim(summary)}"


def check_plots(summary: Summary, part: Part) -> Iterator[Plot]:
    checked = [(row, row.check) for row in summary.scenarios if row.check and row.valid and row.part == part]
    if not checked:
        return
    name, measure, axis_label = check_labels(summary, part)
    rows, first = [row for row, _ in checked], checked[0][1]
    methods, scenarios = in_ranking_order(summary, rows), names_in(rows, "scenario")
    figure, axes = ranked_rows([named(summary, each) for each in methods])
    axes.axvspan(0, 100 * first.limit, color=BAND, zorder=0, label="tolerated")
    axes.axvline(100 * first.nominal, color=GREY, linewidth=1)
    offsets = dict(zip(scenarios, np.linspace(-0.2, 0.2, len(scenarios)) if len(scenarios) > 1 else [0.0]))
    for outcome, look in _OUTCOMES.items():
        if chosen := [(row, check) for row, check in checked if check.outcome == outcome]:
            heights = [methods.index(row.method) + offsets[row.scenario] for row, _ in chosen]
            rate, low, high = 100 * np.array([[check.rate, check.low, check.high] for _, check in chosen]).T
            bars = {"linestyle": "", "elinewidth": 0.7, "clip_on": False}
            axes.errorbar(rate, heights, None, [rate - low, high - rate], label=outcome, **bars, **look)
    axes.set(xlim=(0, 105 * max(1.3 * first.limit, *(check.high for _, check in checked))), xlabel=axis_label)
    figure.legend(loc="outside upper right", ncols=4)
    caption = f"{measure}. The line is the nominal level; a bar ends at the 99% confidence bounds."
    if len(scenarios) > 1:
        caption += f" Each point is one scenario: from the top, {joined(scenarios)}."
    yield Plot(name, caption, figure)


def _heat_map(
    values: Array, down: list[str], across: list[str], scale_label: str, low: float, cell: float
) -> Any:
    width, height = (
        label_inches(down) + cell * len(across) + 1.3,
        0.72 * label_inches(across) + 0.24 * len(down) + 0.6,
    )
    figure, axes = canvas(width + max(0.72 * label_inches(across[-1:]) - 1, 0), max(height, 2.0))
    mesh = axes.pcolormesh(values, cmap="YlGnBu", vmin=low, vmax=100, edgecolors="white", linewidth=0.5)
    axes.set_yticks(np.arange(len(down)) + 0.5, list(map(short, down)))
    axes.set_xticks(
        np.arange(len(across)) + 0.5, list(map(short, across)), rotation=45, ha="left", rotation_mode="anchor"
    )
    axes.invert_yaxis()
    axes.tick_params(length=0, top=False, labeltop=True, bottom=False, labelbottom=False)
    axes.spines[:].set_visible(False)
    for (row, column), value in np.ndenumerate(values):
        dark = (value - low) / (100 - low) > 0.58
        text = "–" if np.isnan(value) else f"{value:.0f}"
        axes.text(
            column + 0.5,
            row + 0.5,
            text,
            ha="center",
            va="center",
            size=8,
            color="white" if dark else "black",
            in_layout=False,
        )
    bar = figure.colorbar(
        mesh,
        label=scale_label,
        shrink=min(2.2 / (0.24 * len(down)), 1),
        aspect=14,
        fraction=0.5 / width,
        pad=0.15 / width,
    )
    bar.outline.set_visible(False)
    return figure


def power_plots(summary: Summary) -> Iterator[Plot]:
    rows = [row for row in summary.scenarios if row.power is not None and row.valid]
    if not rows:
        return
    methods, scenarios = in_ranking_order(summary, rows), names_in(rows, "scenario")
    power = {(row.method, row.scenario): 100 * (row.power or 0) for row in rows if not row.estimand_is_null}
    barred = {row.method for row in summary.scenarios if row.check and row.check.outcome == "failed"}
    values = np.array(
        [[power.get((method, scenario), np.nan) for scenario in scenarios] for method in methods]
    )
    figure = _heat_map(
        values,
        [named(summary, each) + (", ruled out" if each in barred else "") for each in methods],
        scenarios,
        "power, %",
        0,
        0.55 if len(scenarios) <= 8 else 0.3,
    )
    order = ", with the tests in the order of the ranking" if summary.ranking else ""
    caption = [
        f"Power: {power_title(summary)}{order}.",
        f"Monte Carlo errors are at most {100 * max(row.power_mcse or 0 for row in rows):.1f} points.",
    ]
    if np.isnan(values).any():
        caption.append("A dash stands for no result, or for no effect on what the test estimates.")
    yield Plot("power", " ".join([*caption, *stop_note(summary, methods, named=True)]), figure)


def estimated_rows(summary: Summary) -> list[ScenarioRow]:
    """Those with a true value, in which most trials have an estimate."""
    return [
        row
        for row in summary.scenarios
        if row.estimation.bias is not None
        and row.estimation.empirical_se
        and row.estimation.coverage is not None
        and 2 * row.estimation.bias_reps >= row.reps
        and not summary.design_of[row.scenario].purpose
    ]


def estimate_plots(summary: Summary) -> Iterator[Plot]:
    if not (rows := estimated_rows(summary)):
        return
    methods, level = names_in(rows, "method"), summary.run.settings.confidence
    width = min(5.6 + label_inches(methods), PAGE_WIDTH)
    figure, (bias, coverage) = canvas(width, 1.0 + 0.21 * len(methods), 1, 2, sharey=True)
    heights = [methods.index(row.method) for row in rows]
    relative = [(row.estimation.bias or 0) / (row.estimation.empirical_se or 1) for row in rows]
    bias.axvline(0, color=GREY, linewidth=1)
    bias.plot(relative, heights, "o", color=BLUE, alpha=0.7)
    bias.set(xlabel="bias, in standard deviations", xlim=np.array([-1.1, 1.1]) * max(0.3, *np.abs(relative)))
    low, high = tolerance_band(int(np.median([row.estimation.coverage_reps for row in rows])), 1 - level)
    coverage.axvspan(100 * (1 - high), 100 * (1 - low), color=BAND, zorder=0)
    coverage.axvline(100 * level, color=GREY, linewidth=1)
    coverage.plot([100 * (row.estimation.coverage or 0) for row in rows], heights, "o", color=BLUE, alpha=0.7)
    coverage.set_xlabel(f"coverage of the {100 * level:g}% interval")
    for axes in (bias, coverage):
        name_rows(axes, methods)
    yield Plot(
        "estimates",
        "Bias and coverage. Each point is a scenario in which most trials have an estimate, and the band is "
        "Monte Carlo tolerance.",
        figure,
    )


def agreement_plots(summary: Summary) -> Iterator[Plot]:
    """Among the trials of the scenarios that both tests apply to."""
    if not summary.pairs or len(summary.tests) < 2:
        return
    alike, trials = np.zeros((2, len(summary.tests), len(summary.tests)))
    for name, pairs in summary.pairs.items():
        rows = [summary.rows[name, test] for test in summary.tests]
        applies = np.array([row.valid > 0 and row.power is not None for row in rows])
        both = np.outer(applies, applies)
        places = [pairs.tests.index(test) for test in summary.tests]
        shown = np.ix_(places, places)
        alike += both * (pairs.trials - pairs.first - pairs.first.T + 2 * pairs.both)[shown]
        trials += both * pairs.trials[shown]
    share = 100 * alike / np.where(trials > 0, trials, np.nan)
    if np.isfinite(share).any():
        figure = _heat_map(
            share,
            summary.tests,
            summary.tests,
            "same decision, %",
            min(np.nanmin(share), 90),
            0.55 if len(share) <= 8 else 0.26,
        )
        yield Plot(
            "agreement",
            "How often two tests reach the same decision on the same trial, over the scenarios that count "
            "as power.",
            figure,
        )


def time_plots(seconds: dict[str, float]) -> Iterator[Plot]:
    if not seconds:
        return
    methods = sorted(seconds, key=seconds.__getitem__)
    figure, axes = ranked_rows(methods)
    milliseconds = [1000 * seconds[name] for name in methods]
    axes.plot(milliseconds, range(len(methods)), "o", color=BLUE)
    axes.set(xscale="log", xlabel="milliseconds per trial", xlim=(milliseconds[0] / 2, milliseconds[-1] * 2))
    log_axis(axes.xaxis)
    yield Plot(
        "time",
        "Time per trial on one core: the median over scenarios, with shared work charged to each method "
        "that uses it.",
        figure,
    )
