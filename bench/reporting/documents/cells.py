"""The marks that a rate may carry in the cell of a table."""

from collections.abc import Iterable

from ...performance.rows import ScenarioRow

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


def marked(row: ScenarioRow, text: str) -> str:
    if not row.valid:
        return "" if not row.reps else "error" if row.error else "none" if row.undefined else "n/a"
    return f"*{text}" if row.valid < row.reps else text
