"""The scenario's `Truth` for R, which asks for each value as it needs it: truth$rmst(1, tau)."""

import inspect
from typing import Any

import numpy as np

from ...simulation.truth.values import Truth
from ...support.errors import cause

_PROPERTIES = ["at_margin"]
"""In R these are functions too."""
NAMES = [
    name for name, _ in inspect.getmembers(Truth, inspect.isfunction) if not name.startswith("_")
] + _PROPERTIES


def _argument(values: tuple[Any, ...]) -> Any:
    return values[0] if len(values) == 1 else np.array(values, dtype=float)


def _call(truth: Any, name: str, given: list[tuple[str, Any]]) -> Any:
    function = getattr(truth, name)
    if name in _PROPERTIES:
        return function
    # As in R, the arguments without a name fill the places that the named ones leave.
    free = (key for key in inspect.signature(function).parameters if key not in dict(given))
    arguments = {key or next(free, "..."): _argument(values) for key, values in given}
    if "arm" in arguments:
        if np.ndim(arguments["arm"]) or arguments["arm"] not in (0, 1):
            raise ValueError("arm must be 0 (control) or 1 (treatment)")
        arguments["arm"] = int(arguments["arm"])
    return function(**arguments)


def answer(truth: Truth | None, question: dict[str, Any]) -> dict[str, Any]:
    """The question is a chain of calls, as in truth$endpoint("pfs")$rmst(1, 12)."""
    value: Any = truth
    try:
        for _, step in question["truth"]:
            (name,) = dict(step)["name"]
            value = _call(value, name, dict(step)["arguments"])
        if isinstance(value, Truth) or name in _PROPERTIES:
            return {"truth": value is not None}
        return {"value": None if value is None else np.asarray(value, dtype=float)}
    except Exception as error:
        return {"error": f"truth${name}: {cause(error)}"}
