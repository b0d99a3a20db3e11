"""The boundaries of a design with interim looks, and where its trials stop."""

from collections.abc import Iterator

import numpy as np

from ...performance.summary import Summary
from ..documents.canvas import BLUE, GREY, ORANGE, SERIES, Plot, canvas, label_inches, name_rows, short
from .look_sections import sequential_rows
from .plots import in_ranking_order

_MOST_PANELS = 12


def look_plots(summary: Summary) -> Iterator[Plot]:
    for name, found in list(sequential_rows(summary).items())[:_MOST_PANELS]:
        methods = in_ranking_order(summary, found)[: len(SERIES)]
        rows = [summary.rows[name, method] for method in methods]
        figure, (limits, stops) = canvas(7.4 + label_inches(methods), 3.3, 1, 2)
        for row, (colour, marker) in zip(rows, SERIES):
            z = [np.nan if look.boundary_z is None else look.boundary_z for look in row.looks]
            limits.plot(
                [look.events for look in row.looks],
                z,
                color=colour,
                marker=marker,
                linewidth=1,
                label=short(row.method, 28),
            )
        if futile := [
            (look.events, look.futility_z) for look in rows[0].looks if look.futility_z is not None
        ]:
            limits.plot(*zip(*futile), color=GREY, marker="x", linestyle="--", linewidth=1, label="futility")
        limits.set(title=short(name), xlabel="events", ylabel="boundary z", xlim=(0, None))
        limits.set_ylim(bottom=min(limits.get_ylim()[0], 0))
        limits.legend(loc="lower left", fontsize=8)
        count, left = len(rows[0].looks), np.zeros(len(rows))
        pieces = [("efficacy", "rejects", BLUE, look) for look in range(count)]
        pieces += [("futility", "futile", ORANGE, look) for look in range(count - 1) if futile]
        for key, word, colour, look in pieces:
            shares = np.array([100 * getattr(row.looks[look], key) for row in rows])
            label = f"{word}, look {look + 1}" if count <= 5 or not look else None
            stops.barh(
                range(len(rows)),
                shares,
                0.6,
                left,
                color=colour,
                alpha=1 - 0.7 * look / count,
                edgecolor="white",
                label=label,
            )
            left += shares
        name_rows(stops, methods)
        stops.set(xlim=(0, 100), xlabel="% of trials")
        stops.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize=7.5, handlelength=1, columnspacing=1
        )
        mirrored = " The boundary for harm is its mirror image." if summary.settings.sides == 2 else ""
        yield Plot(
            f"looks-{name}",
            f"{name}: boundaries, and where trials stop. The rest end without a rejection.{mirrored}",
            figure,
        )
