"""One measure over a factorial design as one figure: a factor along the axis, and panels for the others."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from ....performance.rows import ScenarioRow
from ....performance.summary import Summary
from ...documents.canvas import BAND, GREY, PAGE_WIDTH, SERIES, Plot, canvas, label_inches, short, wrapped
from ..wording import joined, named
from .factors import Factors, factors_of, held_still, level_text, telling_apart
from .tables import names_in

_MOST_ACROSS, _MOST_FIGURES, _HEIGHT = 4, 6, 7.4
_MOST_TICKS = 5
_PALE = "#CFCFCF"

Panel = tuple[str, ...]
"""Its level of each factor that is not along the axis."""


@dataclass(frozen=True)
class Measure:
    """`value` gives a figure and its error. The `guide` is a line, and the `band` is shaded."""

    name: str
    caption: str
    label: str
    value: Callable[[ScenarioRow], tuple[float, float]]
    guide: float | None = None
    band: tuple[float, float] | None = None
    limits: tuple[float | None, float | None] = (None, None)


@dataclass(frozen=True)
class Arrangement:
    """The factor `along` the axis, and the scenarios in each panel of the `others`."""

    factors: Mapping[str, Factors]
    along: str
    is_numeric: bool
    others: list[str]
    panels: dict[Panel, list[str]]

    def level(self, scenario: str) -> Any:
        level = self.factors[scenario].get(self.along)
        return level if self.is_numeric else level_text(level)

    def title(self, panel: Panel) -> str:
        own = self.factors[self.panels[panel][0]]
        parts = [
            text if isinstance(own[name], str) else f"{name} = {text}"
            for name, text in zip(self.others, panel)
            if text
        ]
        return ", ".join(parts) or ("others" if panel else "")

    def lines(self) -> list[list[Panel | None]]:
        """The last factor's levels are the columns, if they fit. A combination that was not run is None."""
        lasts = list(dict.fromkeys(each[-1:] for each in self.panels))
        if len(self.others) > 1 and len(lasts) <= _MOST_ACROSS:
            firsts = dict.fromkeys(each[:-1] for each in self.panels)
            return [[key if (key := a + b) in self.panels else None for b in lasts] for a in firsts]
        across = 2 if len(self.panels) == 4 else min(len(self.panels), 3)
        padded: list[Panel | None] = [*self.panels, *(None for _ in range(-len(self.panels) % across))]
        return [padded[start : start + across] for start in range(0, len(padded), across)]


def arranged(summary: Summary, rows: Sequence[ScenarioRow]) -> Arrangement | None:
    """Along the axis goes the numeric factor with the most levels, or else the first."""
    factors, scenarios = factors_of(summary.run), names_in(rows, "scenario")
    if len(scenarios) < 2 or not (names := telling_apart(factors, scenarios)):
        return None
    levels = {name: [factors[each].get(name) for each in scenarios] for name in names}
    numeric = [name for name in names if all(type(each) in (int, float) for each in levels[name])]
    if not numeric and len(names_in(rows, "method")) > len(SERIES):
        return None  # unnamed points would say nothing, where unnamed lines show the field
    along = max(numeric, key=lambda name: len(set(levels[name])), default=names[0])
    others, panels = [name for name in names if name != along], dict[Panel, list[str]]()
    for each in scenarios:
        panels.setdefault(tuple(level_text(factors[each].get(name)) for name in others), []).append(each)
    ordered = dict(sorted(panels.items(), key=lambda item: not all(item[0])))
    return Arrangement(factors, along, bool(numeric), others, ordered)


def _style(place: int) -> dict[str, Any]:
    if place >= len(SERIES):
        return {"color": _PALE, "linewidth": 0.7, "zorder": 1}
    colour, marker = SERIES[place]
    # Hollow markers, so that none hides another.
    hollow = {"marker": marker, "markerfacecolor": "none", "markeredgewidth": 0.8}
    return {
        "color": colour,
        "linewidth": 1,
        "zorder": 10 - place,
        "clip_on": False,
        "in_layout": False,
        **hollow,
    }


def _draw(axes: Any, points: list[list[tuple[Any, float]]], measure: Measure, levels: list[Any]) -> None:
    """`points` has each method's levels and values. Levels that are words go down the side."""
    across = not isinstance(levels[0], str)
    shifts = np.linspace(-0.27, 0.27, len(points)) if len(points) > 1 else np.zeros(1)
    for place, own in enumerate(points):
        if not own:
            continue
        at, values = zip(*sorted(own))
        if across:
            axes.plot(at, values, **_style(place))
        else:
            axes.plot(values, [levels.index(each) + shifts[place] for each in at], ls="", **_style(place))
    if measure.band:
        (axes.axhspan if across else axes.axvspan)(*measure.band, color=BAND, zorder=0)
    if measure.guide is not None:
        (axes.axhline if across else axes.axvline)(measure.guide, color=GREY, linewidth=0.8, zorder=1)
    if not across:
        axes.set_yticks(range(len(levels)), [short(each, 26) for each in levels])
        axes.set_yticks(np.arange(len(levels)) + 0.5, minor=True)
        axes.set_ylim(len(levels) - 0.5, -0.5)
        axes.tick_params(axis="y", which="both", length=0)
    elif len(levels) <= _MOST_TICKS and min(np.diff(sorted(levels)), default=1) > np.ptp(levels) / 4:
        axes.set_xticks(levels, [f"{each:g}" for each in levels])
    axes.grid(axis="y", which="major" if across else "minor")
    axes.tick_params(labelsize=8)


def _levels(layout: Arrangement, panels: Sequence[Panel | None]) -> list[Any]:
    return list(
        dict.fromkeys(layout.level(each) for key in panels if key is not None for each in layout.panels[key])
    )


def _line_height(layout: Arrangement, line: Sequence[Panel | None], methods: int) -> float:
    return 1.25 if layout.is_numeric else 0.4 + len(_levels(layout, line)) * max(0.2, 0.05 * methods)


def _figure(
    layout: Arrangement,
    lines: list[list[Panel | None]],
    measure: Measure,
    values: Mapping[str, Mapping[str, float]],
) -> Any:
    """`values` are by method's name and scenario."""
    everywhere, columns = _levels(layout, list(layout.panels)), len(lines[0])
    margin = 0.6 if layout.is_numeric else 0.3 + label_inches([short(each, 26) for each in everywhere])
    width = min(margin + max(1.2 * columns, 2.8 if layout.is_numeric else 4), PAGE_WIDTH)
    places = {name: place for place, name in enumerate(list(values)[: len(SERIES)]) if values[name]}
    names = list(places)
    in_legend = max(int(width / (0.55 + label_inches(names))), 1)
    heights = [_line_height(layout, line, len(values)) for line in lines]
    figure, grid = canvas(
        width,
        max(sum(heights), 2.0) + 0.5 + 0.2 * -(-len(names) // in_legend),
        len(lines),
        columns,
        squeeze=False,
        sharex=True,
        sharey=True if layout.is_numeric else "row",
        height_ratios=[each - 0.3 for each in heights],
    )
    for row, line in enumerate(lines):
        for column, panel in enumerate(line):
            axes = grid[row, column]
            if panel is None:
                axes.set_visible(False)
                grid[max(row - 1, 0), column].tick_params(labelbottom=True)
                continue
            points = [
                [(layout.level(each), own[each]) for each in layout.panels[panel] if each in own]
                for own in values.values()
            ]
            _draw(axes, points, measure, everywhere if layout.is_numeric else _levels(layout, line))
            axes.set_title(wrapped(layout.title(panel), (width - margin) / columns), size=9)
    along = "patients" if layout.along == "n" else short(layout.along)
    if layout.is_numeric:
        grid[0, 0].set_ylim(measure.limits)
        figure.supylabel(measure.label, size=9)
    else:
        grid[0, 0].set_xlim(measure.limits)
    figure.supxlabel(along if layout.is_numeric else measure.label, size=9)
    keys = [Line2D([], [], ls="-" if layout.is_numeric else "", **_style(at)) for at in places.values()]
    figure.legend(keys, list(map(short, names)), loc="outside upper center", ncols=in_legend, columnspacing=1)
    return figure


def factor_plots(
    summary: Summary, layout: Arrangement, rows: Sequence[ScenarioRow], methods: list[str], measure: Measure
) -> Iterator[Plot]:
    """One figure, unless the panels fill more than a page. The first `methods` have colours and names."""
    values: dict[str, dict[str, float]] = {named(summary, each): {} for each in methods}
    for row in rows:
        values[named(summary, row.method)][row.scenario] = measure.value(row)[0]
    caption, lines = [measure.caption], layout.lines()
    if shared := held_still(layout.factors, names_in(rows, "scenario"), [layout.along, *layout.others]):
        caption.append(f"All the scenarios have {shared}.")
    if layout.others:
        caption.append(f"The panels are by {joined(layout.others)}.")
    error = max(measure.value(row)[1] for row in rows)
    caption.append(f"Monte Carlo errors are at most {error:.2g}{' points' if '%' in measure.label else ''}.")
    if len(methods) > len(SERIES):
        caption.append("The other methods are in grey; --methods picks those to show.")
    step = max(int(_HEIGHT / max(_line_height(layout, line, len(methods)) for line in lines)), 1)
    if len(lines) > step * _MOST_FIGURES:
        caption.append("Only the first panels are drawn; --scenarios picks others.")
    for index, start in enumerate(range(0, len(lines), step)[:_MOST_FIGURES]):
        name = f"{measure.name}-{index + 1}" if index else measure.name
        yield Plot(name, " ".join(caption), _figure(layout, lines[start : start + step], measure, values))
