"""What the methods in databases of formats 1 to 3 ask. They stored no declaration, but had fixed keys."""

import re
from typing import Any

from ..data.question import Margin, Outcome, Question, TimeUsed

_TIMES = (
    TimeUsed("start", "start"),
    TimeUsed("end", "tau"),
    TimeUsed("point", "time"),
    TimeUsed("threshold", "threshold"),
)
_LATE_WEIGHTS = (
    "With weights that discount early events, it can claim benefit for a treatment whose survival is never "
    "better than control's."
)


def brought_up_to_date(method: dict[str, Any]) -> dict[str, Any]:
    """`method` is a row of the table `methods`, with its traits. Only format 1 has no summary."""
    built_in, caveat = method["plugin"] == "survbench", method["caveat"]
    if built_in and not method["summary"] and _stresses_late(method["name"], method["spec"]):
        caveat = f"{caveat} {_LATE_WEIGHTS}".strip()  # without it, such a test would win its ties
    without_key = False if built_in and method["summary"] else None
    declared = Question(
        Outcome.parse(method.get("question", "")),
        _TIMES,
        Margin(True, method["margin"]) if method.get("margin") is not None else None,
        adjusted=without_key,
        stratified=without_key,
        adjusted_key="adjusted",
        stratified_key="stratified",
    )
    return method | {"caveat": caveat, "group": method.get("family", ""), "declared": declared}


def _stresses_late(name: str, spec: str) -> bool:
    if name == "fh":
        return any(float(gamma) > 0 for gamma in re.findall(r":\s*gamma\s*=([^:]+)", spec))
    return name in ("maxcombo", "awlr")
