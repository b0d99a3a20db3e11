"""A scenario's true curves."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from ...simulation.scenario import Scenario
from ..documents.canvas import (
    ARMS,
    BLACK,
    GREY,
    Plot,
    canvas,
    log_axis,
    short,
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
