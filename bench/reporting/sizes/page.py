"""The page of a sample-size search."""

from collections.abc import Iterator

import numpy as np

from ...design.size_rows import SizeRow, stored_sizes
from ...simulation.scenario import Scenario
from ...store.records import RunRecord
from ..documents.canvas import GREY, SERIES, Plot, canvas, short
from ..documents.chapter import Chapter
from ..scenarios.plots import true_curves
from .sections import size_sections


def _searches(rows: list[SizeRow]) -> Iterator[Plot]:
    for name in dict.fromkeys(row.scenario for row in rows if row.points):
        own = [row for row in rows if row.scenario == name and row.points][: len(SERIES)]
        by_patients = own[0].solve == "patients"
        figure, axes = canvas(4.6, 3.1 + 0.2 * ((len(own) + 1) // 2))
        axes.axhline(100 * own[0].power, color=GREY, linewidth=0.8)
        for row, (colour, marker) in zip(own, SERIES):
            size, reps, power = np.array(sorted(row.points)).T
            error = 196 * np.sqrt(power * (1 - power) / reps)
            axes.errorbar(
                size,
                100 * power,
                error,
                color=colour,
                marker=marker,
                linestyle="",
                elinewidth=0.7,
                label=short(row.method, 28),
            )
            if row.status == "ok":
                answer = row.n if by_patients else row.changes.get("analysis.events", row.events)
                axes.axvline(answer, color=colour, linewidth=0.8, linestyle=":")
        axes.set(title=short(name, 56), xlabel="n" if by_patients else "events", ylabel="power, %")
        figure.legend(loc="outside lower center", ncols=2)
        yield Plot(
            f"size-{name}",
            f"The sizes tried in {name}, with 95% Monte Carlo intervals. Dotted lines mark the answers.",
            figure,
        )


def size_chapters(run: RunRecord) -> list[Chapter]:
    assert run.sizes is not None
    rows = stored_sizes(run)
    return [
        Chapter("", size_sections(rows, run.settings, every_plan=True)),
        Chapter("Assumptions", plots=true_curves(Scenario(*each) for each in run.sizes["scenarios"].items())),
        Chapter("The search", plots=_searches(rows)),
    ]
