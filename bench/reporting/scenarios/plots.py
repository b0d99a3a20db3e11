"""A scenario's true curves."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...simulation.disease.model import Disease
from ...simulation.scenario import Scenario
from ...simulation.source import Source
from ...simulation.truth.of_design import DesignTruth
from ...simulation.truth.values import Truth
from ...support.arrays import Array
from ...support.lists import grouped
from ..documents.canvas import (
    ARMS,
    BLACK,
    GREEN,
    GREY,
    ORANGE,
    Plot,
    canvas,
    log_axis,
    short,
)

_CURVE_KEYS = (*Disease.model_fields, "horizon", "margin")


def true_curves(scenarios: Iterable[Source]) -> Iterator[Plot]:
    """One figure per distinct pair of true curves."""
    alike = grouped((_curves_of(each), each) for each in scenarios if each.truth)
    for scenario, *others in alike.values():
        truth, design = scenario.truth, scenario.outline
        assert truth is not None
        endpoints = truth.endpoints if isinstance(truth, DesignTruth) else {}
        truths: dict[str, Truth] = {name.upper(): each for name, each in endpoints.items()} or {"": truth}
        last = max(float(each.quantile(arm, 0.005)) for each in truths.values() for arm in (0, 1))
        times = np.linspace(0, max(min(scenario.follow_up, last), design.horizon or 0), 501)
        figure, (curves, hazards) = canvas(4.6, 2.2, 1, 2)
        if design.has_competing and not endpoints and isinstance(truth, DesignTruth):
            _incidences(curves, truth, times)
        else:
            _survivals(curves, truths, truth, times)
        _ratios(hazards, truths, truth, times)
        hazards.set_ylabel("cause-specific HR" if design.has_competing else "hazard ratio")
        for axes in (curves, hazards):
            axes.set(xlim=(0, times[-1]), xlabel=short(design.time_unit or "time"))
            if design.horizon:
                axes.axvline(design.horizon, color=GREY, linewidth=0.7, linestyle=":")
        figure.suptitle(short(scenario.name, 56), x=0.02, ha="left", size=10)
        same = f" Also: {', '.join(each.name for each in others)}." if others else ""
        yield Plot(
            f"scenario-{scenario.name}",
            f"{scenario.name}: {design.description.rstrip('.') or f'{design.patients:,} patients'}."
            f"{curve_key(scenario)}{same}",
            figure,
        )


def _curves_of(source: Source) -> str:
    if isinstance(source, Scenario):
        return json.dumps(list(map(source.table.get, _CURVE_KEYS)))
    return source.name


def curve_key(scenario: Source) -> str:
    if not isinstance(scenario, Scenario):
        return " The curves are those that the generator states."
    design = scenario.design
    if design.endpoints:
        other = next(name for name in design.endpoints if name != design.endpoint)
        net = ", both in the absence of competing events" if design.competing else ""
        return f" Bold lines are {design.endpoint.upper()}, and faint ones {other.upper()}{net}."
    if design.competing:
        return " Bold lines are the event of interest, and faint ones the competing event."
    return " The curves are those of all patients together." if design.covariates else ""


def _weight(is_main: bool) -> dict[str, float]:
    return {"linewidth": 1.4} if is_main else {"linewidth": 0.9, "alpha": 0.5}


def _arms(axes: Any, times: Array, curve: Callable[[int], Array], is_main: bool) -> None:
    for arm, name in enumerate(("control", "treatment")):
        label = name if is_main else ""
        axes.plot(times, curve(arm), label=label, zorder=3 - arm, **_weight(is_main), **ARMS[arm])
    if is_main:
        axes.legend(loc="best", handlelength=1.6, borderaxespad=0.1, fontsize=8)


def _survivals(axes: Any, truths: Mapping[str, Truth], main: Truth, times: Array) -> None:
    for truth in truths.values():
        _arms(axes, times, partial(truth.survival, time=times), truth is main)
    axes.set(ylim=(0, 1.02), ylabel="survival")


def _incidences(axes: Any, truth: Truth, times: Array) -> None:
    for cause in (1, 2):
        _arms(axes, times, partial(truth.incidence, time=times, cause=cause), cause == 1)
    axes.set(ylim=(0, 1.02), ylabel="cumulative incidence")


def _ratios(axes: Any, truths: Mapping[str, Truth], main: Truth, times: Array) -> None:
    axes.axhline(1, color=GREY, linewidth=0.7)
    middles, seen = (times[1:] + times[:-1]) / 2, [main.margin or 1.0]
    for name, truth in truths.items():
        ratio = _ratio(truth, times)
        axes.plot(
            middles, ratio, color=BLACK if truth is main else GREEN, label=name, **_weight(truth is main)
        )
        seen += ratio.tolist()
    if main.at_margin:
        axes.plot(middles, _ratio(main.at_margin, times), color=ORANGE, linestyle="--", label="margin")
    if main.at_margin or len(truths) > 1:
        axes.legend(loc="best", handlelength=1.6, borderaxespad=0.1, fontsize=8)
    extent = np.clip([np.nanmin([*seen, 0.5]) / 1.25, np.nanmax([*seen, 2]) * 1.25], 0.02, 50)
    axes.set(yscale="log", ylim=extent)
    log_axis(axes.yaxis)


def _ratio(truth: Truth, times: Array) -> Array:
    with np.errstate(all="ignore"):
        ratio = np.divide(*(np.diff(np.log(truth.survival(arm, times))) for arm in (1, 0)))
    return np.where((ratio > 0) & np.isfinite(ratio), ratio, np.nan)
