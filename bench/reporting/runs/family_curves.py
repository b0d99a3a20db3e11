"""The true curves of a run with many scenarios: a row of small panels for each family."""

from collections.abc import Iterator

import numpy as np

from ...performance.summary import Summary
from ...simulation.source import Source
from ..documents.canvas import ARMS, GREY, PAGE_WIDTH, Plot, canvas, short, wrapped
from ..scenarios.plots import true_curves

_MOST_ALONE, _MOST_ACROSS = 12, 8


def _family_plot(families: dict[str, list[Source]]) -> Plot:
    across = max(map(len, families.values()))
    width = min(0.5 + 1.6 * across, PAGE_WIDTH)
    figure, panels = canvas(width, 0.3 + 1.15 * len(families), len(families), across, squeeze=False)
    for row, (family, members) in zip(panels, families.items()):
        for axes in row[len(members) :]:
            axes.remove()
        for axes, scenario in zip(row, members):
            assert scenario.truth is not None  # a generator has no family
            times = np.linspace(0, scenario.follow_up, 121)
            for arm in (0, 1):
                axes.plot(times, scenario.truth.survival(arm, times), linewidth=1.2, **ARMS[arm])
            if scenario.horizon:
                axes.axvline(scenario.horizon, color=GREY, linewidth=0.7, linestyle=":")
            axes.set(
                xlim=(0, times[-1]), ylim=(0, 1.02), yticks=[0, 1], xticks=[0, float(f"{times[-1]:.3g}")]
            )
            title = scenario.name.removesuffix(f"/{family}")
            axes.set_title(wrapped(title, width / across), size=8)
            axes.tick_params(labelsize=8)
        row[0].set_ylabel(short(family, 18), weight="bold")
    caption = "True survival over the follow-up, for control (dashed) and treatment. Each row is a family."
    return Plot("families", caption, figure)


def curve_plots(summary: Summary) -> Iterator[Plot]:
    """Of the curves that the run derived, those that a search ended on; or its probes, if it made none."""
    purposes = {each.purpose for each in summary.designs}
    wanted = ("", "worst curve" if "worst curve" in purposes else "probe")
    scenarios = {each.name: each.source() for each in summary.run.scenarios if each.purpose in wanted}
    pooled = {}
    for name, family in summary.ranking.families.items() if summary.ranking else ():
        members = [scenarios[each] for each in family.scenarios if each in scenarios]
        outlines = [each.outline for each in members]
        plain = not any(each.has_competing or each.endpoints or each.margin for each in outlines)
        if len(scenarios) > _MOST_ALONE and 1 < len(members) <= _MOST_ACROSS and plain:
            # Those with a file of their own come last, so that the variants line up by design.
            pooled[name] = sorted(members, key=lambda each: "/" not in each.name)
    if pooled:
        yield _family_plot(pooled)
    drawn = {each.name for members in pooled.values() for each in members}
    yield from true_curves(
        each for name, each in scenarios.items() if name not in drawn and not (pooled and each.is_null)
    )
