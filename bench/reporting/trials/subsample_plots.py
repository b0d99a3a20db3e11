"""The figure of subsampled trials: each test's gain, beside its type I error."""

from collections.abc import Iterator
from typing import Any

from ...performance.checks import CONFIDENCE as BOUND_CONFIDENCE
from ...performance.subsamples import CONFIDENCE, ENOUGH_TRIALS, SubsampleRow
from ...performance.summary import Summary
from ..documents.canvas import BLUE, GREY, VERMILION, Plot, canvas, label_inches, name_rows, short
from .subsamples import by_gain, parts_text


def _mark(axes: Any, place: int, row: SubsampleRow, share: float, ends: tuple[float, float] | None) -> None:
    colour = VERMILION if row.liberal else BLUE
    if ends:
        axes.plot([100 * end for end in ends], [place, place], color=colour, linewidth=1.4)
    axes.plot(100 * share, place, "X" if row.liberal else "o", color=colour, markersize=6)


def gain_plots(summary: Summary) -> Iterator[Plot]:
    rows = [row for row in by_gain(summary) if row.gain]
    if len(rows) < 2:
        return
    methods, checks = [row.method for row in rows], [row.shuffled for row in rows if row.shuffled]
    size, panels = (label_inches(methods) + 6.6, 1.1 + 0.23 * len(rows)), [3, 2] if checks else [1]
    figure, grid = canvas(*size, 1, len(panels), sharey=True, squeeze=False, width_ratios=panels)
    gains, errors = grid[0, 0], grid[0, -1]
    for place, row in enumerate(rows):
        assert row.gain is not None
        _mark(gains, place, row, row.gain.value, row.gain.interval)
        if row.shuffled and row.judged:
            _mark(errors, place, row, row.shuffled.rate, (row.shuffled.low, row.shuffled.high))
    for axes in grid[0]:
        name_rows(axes, methods)
    gains.axvline(0, color=GREY, linewidth=0.8)
    gains.set_xlabel(f"points of power gained on {short(summary.reference or '')}")
    caption = (
        f"Each test's gain in power on random {parts_text(summary)}, with its {CONFIDENCE:.0%} interval "
        "from the spread between trials."
    )
    if all(row.gain and row.gain.verdict == "too few trials" for row in rows):
        caption += f" Fewer than {ENOUGH_TRIALS} trials cannot rank the tests."
    if checks:
        errors.axvline(100 * checks[0].nominal, color=GREY, linewidth=0.8)
        errors.axvline(100 * checks[0].limit, color=GREY, linewidth=0.8, linestyle=":")
        errors.set_xlabel("% significant with the arms shuffled")
        caption += (
            f" On the right is its type I error, with one-sided {BOUND_CONFIDENCE:.0%} bounds. The solid "
            "line is alpha and the dotted one the most that is tolerated; a cross marks a liberal test."
        )
    yield Plot("real-trials-subsample-gain", caption, figure)
