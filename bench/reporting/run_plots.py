"""Figures that set the methods of a run side by side."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Array
from ..verdicts.measures import tolerance_band
from ..verdicts.summary import Row, Summary
from .canvas import (
    BAND,
    BLUE,
    GREY,
    VERMILION,
    Plot,
    canvas,
    label_inches,
    log_axis,
    name_rows,
    ranked_rows,
    short,
)


def _names(rows: list[Row], key: str) -> list[str]:
    return list(dict.fromkeys(row[key] for row in rows))


def in_ranking_order(summary: Summary, rows: list[Row]) -> list[str]:
    present = _names(rows, "method")
    return (
        [row["method"] for row in summary.ranking.rows if row["method"] in present]
        if summary.ranking
        else present
    )


def _against_level(
    name: str, caption: str, rows: list[Row], rate: str, flag: str, level: float, axis_label: str
) -> Iterator[Plot]:
    if not rows:
        return
    methods, scenarios = _names(rows, "method"), _names(rows, "scenario")
    figure, axes = ranked_rows(methods)
    low, high = tolerance_band(min(row["reps"] for row in rows), level)
    axes.axvspan(100 * low * (flag == "inflated"), 100 * high, color=BAND, zorder=0, label="tolerance band")
    axes.axvline(100 * level, color=GREY, linewidth=1)
    offsets = dict(zip(scenarios, np.linspace(-0.15, 0.15, len(scenarios)) * (len(scenarios) > 1)))
    for marked, look in (
        (False, {"color": BLUE, "marker": "o"}),
        (True, {"color": VERMILION, "marker": "X", "markersize": 7, "label": "too high"}),
    ):
        if chosen := [row for row in rows if row[flag] == marked]:
            heights = [methods.index(row["method"]) + offsets[row["scenario"]] for row in chosen]
            axes.plot([100 * row[rate] for row in chosen], heights, linestyle="", clip_on=False, **look)
    axes.set_xlim(0, max(160 * level, 105 * high, 105 * max(row[rate] for row in rows)))
    axes.set_xlabel(axis_label)
    figure.legend(loc="outside upper right", ncols=2)
    yield Plot(name, caption + (" Each point is one scenario." if len(scenarios) > 1 else ""), figure)


def size_plots(summary: Summary) -> Iterator[Plot]:
    rows, settings = (
        [row for row in summary.scenarios if row["role"] == "test" and row["valid"]],
        summary.settings,
    )
    caption = "Size. A test of exactly the nominal size falls outside the band once in 1,000 on either side."
    nulls = [row for row in rows if row["effect"] == "null"]
    yield from _against_level(
        "size", caption, nulls, "rejection_rate", "inflated", settings.alpha, "% rejected without an effect"
    )
    harmful = [row for row in rows if row["effect"] == "never-better" and settings.alternative != "harm"]
    caption = "Claims of benefit where treatment is never better."
    yield from _against_level(
        "false-benefit",
        caption,
        harmful,
        "benefit_rate",
        "false_benefit",
        settings.one_sided_alpha,
        "% of trials that claim benefit",
    )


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
            size=7.5,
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
    sought = summary.settings.sought_effect
    rows = [
        row for row in summary.scenarios if row["role"] == "test" and row["effect"] == sought and row["valid"]
    ]
    if not rows:
        return
    methods, scenarios = in_ranking_order(summary, rows), _names(rows, "scenario")
    power = {(row["method"], row["scenario"]): 100 * row["rejection_rate"] for row in rows}
    barred = {row["method"] for row in summary.scenarios if row["inflated"] or row["false_benefit"]}
    values = np.array(
        [[power.get((method, scenario), np.nan) for scenario in scenarios] for method in methods]
    )
    figure = _heat_map(
        values,
        ["! " * (name in barred) + name for name in methods],
        scenarios,
        "power, %",
        0,
        0.55 if len(scenarios) <= 8 else 0.3,
    )
    error = f" Monte Carlo errors are at most {100 * max(row['mcse'] for row in rows):.1f} points."
    marks = " ! marks a test that is not valid here." * bool(barred) + " – marks no result." * bool(
        np.isnan(values).any()
    )
    yield Plot(
        "power",
        f"Power{', with the tests in the order of the ranking' * bool(summary.ranking)}.{error}{marks}",
        figure,
    )


def estimate_plots(summary: Summary) -> Iterator[Plot]:
    rows = [
        row
        for row in summary.scenarios
        if row["bias"] is not None and row["empirical_se"] and row["coverage"] is not None
    ]
    if not rows:
        return
    methods, level = _names(rows, "method"), summary.run.settings.confidence
    figure, (bias, coverage) = canvas(
        5.6 + label_inches(methods), 1.0 + 0.21 * len(methods), 1, 2, sharey=True
    )
    heights = [methods.index(row["method"]) for row in rows]
    relative = [row["bias"] / row["empirical_se"] for row in rows]
    bias.axvline(0, color=GREY, linewidth=1)
    bias.plot(relative, heights, "o", color=BLUE, alpha=0.7)
    bias.set(xlabel="bias, in standard deviations", xlim=np.array([-1.1, 1.1]) * max(0.3, *np.abs(relative)))
    low, high = tolerance_band(int(np.median([row["valid"] for row in rows])), 1 - level)
    coverage.axvspan(100 * (1 - high), 100 * (1 - low), color=BAND, zorder=0)
    coverage.axvline(100 * level, color=GREY, linewidth=1)
    coverage.plot([100 * row["coverage"] for row in rows], heights, "o", color=BLUE, alpha=0.7)
    coverage.set_xlabel(f"coverage of the {100 * level:g}% interval")
    for axes in (bias, coverage):
        name_rows(axes, methods)
    yield Plot(
        "estimates",
        "Bias and coverage. Each point is one scenario; the band is Monte Carlo tolerance.",
        figure,
    )


def agreement_plots(summary: Summary) -> Iterator[Plot]:
    """Among the trials of the scenarios that both tests apply to."""
    if not summary.joint or len(summary.tests) < 2:
        return
    rows = {(row["scenario"], row["method"]): row for row in summary.scenarios}
    alike, trials = np.zeros((2, len(summary.tests), len(summary.tests)))
    for name, joint in summary.joint.items():
        applies = np.array([rows[name, test]["valid"] > 0 for test in summary.tests])
        both, reps = np.outer(applies, applies), rows[name, summary.tests[0]]["reps"]
        alike += both * (reps - np.add.outer(joint.diagonal(), joint.diagonal()) + 2 * joint)
        trials += both * reps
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
            "How often two tests reach the same decision on the same trial, over the scenarios in which the "
            "arms differ.",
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
