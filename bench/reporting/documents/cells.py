"""A rate as the cell of a table, the marks that it may carry, and tables of methods by scenarios."""

from collections.abc import Callable, Iterable

from ...performance.rows import ScenarioRow
from .document import Section
from .formats import percent

CHECK_MARKS = {"passed": "", "open": "?", "failed": "!"}
_LEGEND = {
    "*": "* some results are not ok, and count as no rejection",
    "n/a": "n/a: the method does not apply",
    "none": "none: no trial has a result",
    "(": "( ) not power: the arms differ, but the method's own estimand has no effect",
    "~": "~ rejections in either direction, by a test that has none",
}


def legend(cells: Iterable[str]) -> list[str]:
    shown = " ".join(cells)
    explained = "; ".join(text for mark, text in _LEGEND.items() if mark in shown)
    return [explained + "."] if explained else []


def marked(row: ScenarioRow, text: str, mark: str = "") -> str:
    if not row.valid:
        return "" if not row.reps else "error" if row.error else mark + "none" if row.undefined else "n/a"
    return mark + "*" * (row.valid < row.reps) + text


def rate_cell(row: ScenarioRow) -> str:
    return marked(row, percent(row.rejection_rate, row.mcse))


def power_cell(row: ScenarioRow, with_error: bool = True, mark: str = "") -> str:
    value, error = (row.rejection_rate, row.mcse) if row.power is None else (row.power, row.power_mcse)
    text = "~" * (row.power is None) + percent(value, error if with_error else None)
    return marked(row, f"({text})" if row.estimand_is_null else text, mark)


def grid(
    title: str, rows: list[ScenarioRow], cell: Callable[[ScenarioRow], str], notes: list[str]
) -> list[Section]:
    """Methods down and scenarios across, or the other way round where that is the narrower table."""
    if not rows:
        return []
    down, across = "method", "scenario"
    names = {key: list(dict.fromkeys(getattr(row, key) for row in rows)) for key in (down, across)}
    if len(names["scenario"]) > max(6, len(names["method"])):
        down, across = across, down
    cells = {(getattr(row, down), getattr(row, across)): cell(row) for row in rows}
    body = [[name, *(cells.get((name, other), "") for other in names[across])] for name in names[down]]
    return [Section(title, (), [down, *names[across]], body, [*notes, *legend(cells.values())])]
