"""The league in one picture."""

import textwrap
from collections.abc import Iterator

import numpy as np

from ...performance import league as findings
from ...performance.ranking import Ranking
from ...performance.summary import Summary
from ..documents.canvas import BLUE, GREY, PAGE_WIDTH, VERMILION, Plot, canvas, label_inches, short
from . import league_cells as cells
from .short_league import Entry, entries
from .wording import named, power_title, unit_of

_MOST_PANELS = 12
_LETTERS_PER_INCH = 17
_NARROWEST, _WIDEST = 0.72, 2.4
"""Of a panel, in inches."""
_PALE = "#B4B4B4"


def _lines(summary: Summary, rows: list[Entry]) -> list[tuple[str, str | None, Entry | None]]:
    """Each line's label, method and entry. A heading has only a label."""
    lines: list[tuple[str, str | None, Entry | None]] = [
        (f"{named(summary, each)}, a yardstick", each, None) for each in cells.yardsticks(summary)
    ]
    for before, each in zip([None, *rows], rows):
        if each.block != (before.block if before else ""):
            lines.append((each.block, None, None))
        lines.append((each.label, each.method, each))
    return lines


def league_plots(summary: Summary, ranking: Ranking) -> Iterator[Plot]:
    """A panel per family, with a bar from the reference's power to each test's."""
    lines, names = _lines(summary, entries(summary, ranking)), cells.in_order(ranking)
    names = [name for name in names if name in ranking.shapes]
    if not lines or summary.reference is None:
        return
    if len(names) > _MOST_PANELS:  # the ones that decide the order
        worst = [each.worst_family for each in ranking.standings if each.worst_family]
        names = list(dict.fromkeys([*worst, *names]))[:_MOST_PANELS]
    labels = [label for label, _, _ in lines]
    margin = 0.84 * label_inches(labels)
    panel = float(np.clip((PAGE_WIDTH - margin) / len(names), _NARROWEST, _WIDEST))
    figure, panels = canvas(
        margin + panel * len(names),
        0.9 + (0.215 if len(lines) < 25 else 0.16) * len(lines),
        1,
        len(names),
        sharey=True,
        squeeze=False,
    )
    figure.set_layout_engine("constrained", w_pad=0.02, wspace=0)
    right = 100 + 24 / (panel - 0.28)  # which leaves room for the figures
    for axes, name, title in zip(panels[0], names, cells.headers_of(names)):
        family = ranking.families[name]
        usual = 100 * (findings.family_power(summary, summary.reference, family) or (np.nan,))[0]
        for height, (_, method, entry) in enumerate(lines):
            if method is None or (found := findings.family_power(summary, method, family)) is None:
                continue
            power = 100 * found.value
            colour = _PALE if entry is None or entry.block else BLUE if power >= usual else VERMILION
            axes.barh(height, power - usual, 0.62, left=usual, color=colour)
            axes.plot(power, height, "|", color=GREY if colour == _PALE else colour, markersize=7)
            axes.text(right - 4, height, f"{power:.0f}", ha="right", va="center", size=8, in_layout=False)
        axes.axvline(usual, color="black", linewidth=0.7)
        axes.axhspan(*np.add(_height(lines, ranking), [-0.5, 0.5]), color="#E3EEF6", zorder=0)
        axes.set(xlim=(0, right), xticks=[0, 50, 100] if panel > 1 else [0, 100])
        axes.set_title(_fitted(title, panel), size=8, loc="center")
        axes.spines["left"].set_visible(False)
        axes.spines["bottom"].set_bounds(0, 100)
        axes.tick_params(axis="y", length=0)
        axes.tick_params(labelsize=8)
    first = panels[0, 0]
    first.set_yticks(range(len(lines)), list(map(short, labels)))
    first.set_ylim(len(lines) - 0.4, -0.6)
    for text, (_, method, _) in zip(first.get_yticklabels(), lines):
        text.set_fontweight("bold" if method is None else "normal")
    figure.supxlabel(f"power, %; the line is {short(named(summary, summary.reference))}", size=9)
    caption = (
        f"Power in each {unit_of(ranking)}: the {power_title(summary)}. Each bar runs from the power of "
        f"{named(summary, summary.reference)} to the test's own, so blue bars are gains and orange bars are "
        "losses. "
        "The tests are in the order of the ranking, and grey ones do not compete."
    )
    if ranking.suite:
        caption += f" The ranking is by shortfall in suite version {ranking.suite.version}."
    yield Plot("league", " ".join([caption, *cells.stop_note(summary, summary.tests)]), figure)


def _fitted(title: str, inches: float) -> str:
    """In lines that are no wider than the panel, so that neighbours cannot overlap."""
    spaced = title.replace("/", "/ ").replace(":", ": ")
    lines = textwrap.wrap(spaced, int(_LETTERS_PER_INCH * inches), max_lines=3, placeholder="…")
    return "\n".join(line.replace("/ ", "/").replace(": ", ":") for line in lines)


def _height(lines: list[tuple[str, str | None, Entry | None]], ranking: Ranking) -> float:
    """Of the leader's line."""
    return [method for _, method, _ in lines].index(ranking.leader.method) if ranking.leader else np.nan
