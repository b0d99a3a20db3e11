"""Power along a grid of scenarios."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...performance.measures import proportion
from ...performance.rows import ScenarioRow
from ...performance.summary import Summary
from ...simulation.overrides import label
from ...store.records import SourceRecord
from ..documents.canvas import (
    SERIES,
    Plot,
    canvas,
    short,
)
from .plots import in_ranking_order

_MOST_CURVE_PANELS = 24


def _grid_lines(summary: Summary) -> Iterator[tuple[str, str, list[SourceRecord]]]:
    """The scenarios along each numeric key of a grid, with the other keys held still."""
    lines, sought = defaultdict(list), {each.scenario for each in summary.designs if each.part == "power"}
    for source in summary.run.scenarios:
        settings = source.grid["settings"]
        for key, value in settings.items():
            if isinstance(value, int | float) and not isinstance(value, bool):
                lines[
                    key,
                    source.grid["base"]
                    + label({other: each for other, each in settings.items() if other != key}),
                ].append(source)
    for (key, title), sources in lines.items():
        if len(sources) > 1 and any(source.name in sought for source in sources):
            yield key, title, sorted(sources, key=lambda source: source.grid["settings"][key])


def _rate(row: ScenarioRow, goal: str) -> tuple[float, float]:
    """Also where a grid passes through no effect."""
    rate = {"benefit": row.benefit_rate, "harm": row.harm_rate}.get(goal, row.rejection_rate)
    return proportion((rate or 0) * row.reps, row.reps)


def power_curves(summary: Summary) -> Iterator[Plot]:
    rows = {
        (row.method, row.scenario): row
        for row in summary.scenarios
        if row.role == "test" and row.valid and (row.directional or summary.rules.goal == "difference")
    }
    methods = in_ranking_order(summary, list(rows.values()))
    named = list(dict.fromkeys([*(name for name in methods if name == summary.reference), *methods]))[
        : len(SERIES)
    ]
    for key, title, sources in list(_grid_lines(summary))[: _MOST_CURVE_PANELS * bool(methods)]:
        figure, axes = canvas(4.6, 3.1 + 0.2 * ((len(named) + 1) // 2))
        for method in [*named, *(name for name in methods if name not in named)]:
            points = [
                (source.grid["settings"][key], rows[method, source.name])
                for source in sources
                if (method, source.name) in rows
            ]
            x = [each for each, _ in points]
            y, error = 100 * np.array([_rate(row, summary.rules.goal) for _, row in points]).reshape(-1, 2).T
            if method in named and points:
                colour, marker = SERIES[named.index(method)]
                axes.errorbar(
                    x,
                    y,
                    1.96 * error,
                    color=colour,
                    marker=marker,
                    linewidth=1.2,
                    elinewidth=0.7,
                    zorder=10 - named.index(method),
                    label=short(method, 28),
                )
            else:
                axes.plot(x, y, color="#CFCFCF", linewidth=0.7, zorder=1)
        axes.set(
            title=short(title, 56),
            xlabel="patients" if key == "n" else short(key),
            ylabel="power, %",
            ylim=(0, 101),
        )
        axes.grid(axis="y")
        figure.legend(loc="outside lower center", ncols=2)
        grey = " The other tests are in grey." * (len(methods) > len(named))
        yield Plot(
            f"power-curve-{title}-{key}",
            f"Power against {key} in {title}, with 95% Monte Carlo intervals.{grey}",
            figure,
        )
