"""One measure as one table."""

from collections.abc import Callable, Sequence

from ....performance.rows import ScenarioRow
from ....performance.summary import Summary
from ...documents.cells import legend
from ...documents.section import Section
from ..wording import named
from .factors import factors_of, held_still, level_text, telling_apart

_MOST_SCENARIOS_ACROSS = 6


def names_in(rows: Sequence[ScenarioRow], key: str) -> list[str]:
    return list(dict.fromkeys(getattr(row, key) for row in rows))


def measure_table(
    summary: Summary,
    title: str,
    rows: Sequence[ScenarioRow],
    cell: Callable[[ScenarioRow], str],
    notes: Sequence[str] = (),
) -> list[Section]:
    """Factors down the side and methods across. Without factors, whichever way is the narrower."""
    if not rows:
        return []
    scenarios, methods, factors = (
        names_in(rows, "scenario"),
        names_in(rows, "method"),
        factors_of(summary.run),
    )
    cells = {(row.scenario, row.method): cell(row) for row in rows}
    grid = [[cells.get((scenario, method), "") for method in methods] for scenario in scenarios]
    names, notes = [named(summary, each) for each in methods], [*notes, *legend(cells.values())]
    if side := telling_apart(factors, scenarios):
        labels = [[level_text(factors[each].get(name)) for name in side] for each in scenarios]
        if shared := held_still(factors, scenarios, side):
            title += f" ({shared})"
    elif len(scenarios) > max(_MOST_SCENARIOS_ACROSS, len(methods)):
        side, labels = ["scenario"], [[each] for each in scenarios]
    else:
        body = [[name, *column] for name, column in zip(names, zip(*grid))]
        return [Section(title, (), ["method", *scenarios], body, notes)]
    body = [[*own, *row] for own, row in zip(labels, grid)]
    return [Section(title, (), [*side, *names], body, notes, labels=len(side))]


def trials_text(counts: Sequence[int]) -> str:
    low, high = min(counts), max(counts)
    return f"{low:,} trials" if low == high else f"{low:,} to {high:,} trials"


def rate_table(
    summary: Summary,
    title: str,
    rows: Sequence[ScenarioRow],
    rate: Callable[[ScenarioRow], tuple[float | None, float | None]],
    cell: Callable[[ScenarioRow, float | None, float | None], str],
    notes: Sequence[str] = (),
) -> list[Section]:
    """`cell` is given a row, its `rate` and that rate's error. With factors, the errors go in a footnote."""
    if not factors_of(summary.run):
        titled = f"{title}, ± Monte Carlo error"
        return measure_table(summary, titled, rows, lambda row: cell(row, *rate(row)), notes)
    if errors := [error for row in rows if row.valid and (error := rate(row)[1]) is not None]:
        trials = trials_text([row.check.reps if row.check else row.reps for row in rows if row.valid])
        notes = [
            f"Monte Carlo errors are at most {100 * max(errors):.1f} points, from {trials} each.",
            *notes,
        ]
    return measure_table(summary, title, rows, lambda row: cell(row, rate(row)[0], None), notes)
