"""Figures of curves: a scenario's true ones, and power along a grid."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from ..simulation.overrides import label
from ..simulation.scenario import Scenario
from ..store.records import SourceRecord
from ..verdicts.measures import proportion
from ..verdicts.rows import ScenarioRow
from ..verdicts.summary import Summary
from .canvas import (
    ARMS,
    BLACK,
    GREY,
    SERIES,
    Plot,
    canvas,
    log_axis,
    short,
)
from .run_plots import in_ranking_order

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


def true_curves(scenarios: Iterable[Scenario]) -> Iterator[Plot]:
    """One figure per distinct pair of true curves."""
    alike: dict[str, list[Scenario]] = defaultdict(list)
    for each in scenarios:
        alike[
            json.dumps([each.table.get(key) for key in ("control", "treatment", "strata", "horizon")])
        ].append(each)
    for scenario, *others in alike.values():
        truth, design = scenario.truth, scenario.design
        end = min(scenario.follow_up, max(float(truth.quantile(arm, 0.005)) for arm in (0, 1)))
        times = np.linspace(0, max(end, design.horizon or 0), 501)
        figure, (survival, hazards) = canvas(4.6, 2.2, 1, 2)
        for arm, name in enumerate(("control", "treatment")):
            survival.plot(
                times, truth.survival(arm, times), label=name, linewidth=1.4, zorder=3 - arm, **ARMS[arm]
            )
        with np.errstate(all="ignore"):
            ratio = np.divide(*(np.diff(np.log(truth.survival(arm, times))) for arm in (1, 0)))
        shown = np.where((ratio > 0) & np.isfinite(ratio), ratio, np.nan)
        hazards.axhline(1, color=GREY, linewidth=0.7)
        hazards.plot((times[1:] + times[:-1]) / 2, shown, color=BLACK, linewidth=1.4)
        extent = np.clip([np.nanmin([*shown, 0.5]) / 1.25, np.nanmax([*shown, 2]) * 1.25], 0.02, 50)
        hazards.set(yscale="log", ylim=extent, ylabel="hazard ratio")
        log_axis(hazards.yaxis)
        survival.set(ylim=(0, 1.02), ylabel="survival")
        survival.legend(loc="best", handlelength=1.6, borderaxespad=0.1, fontsize=8)
        for axes in (survival, hazards):
            axes.set(xlim=(0, times[-1]), xlabel=short(design.time_unit or "time"))
            if design.horizon:
                axes.axvline(design.horizon, color=GREY, linewidth=0.7, linestyle=":")
        figure.suptitle(short(scenario.name, 56), x=0.02, ha="left", size=10)
        same = f" Also: {', '.join(each.name for each in others)}." if others else ""
        yield Plot(
            f"scenario-{scenario.name}",
            f"{scenario.name}: {design.description.rstrip('.') or f'{design.n:,} patients'}.{same}",
            figure,
        )
