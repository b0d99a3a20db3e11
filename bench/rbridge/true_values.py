"""The scenario's `Truth` for R, which asks for each value as it needs it: truth$rmst(1, tau)."""

import inspect
from typing import Any

import numpy as np

from ..curves.truth import Truth
from ..errors import cause

NAMES = [name for name, _ in inspect.getmembers(Truth, inspect.isfunction) if not name.startswith("_")]


def _argument(values: tuple[Any, ...]) -> Any:
    return values[0] if len(values) == 1 else np.array(values, dtype=float)


def answer(truth: Truth | None, question: dict[str, Any]) -> dict[str, Any]:
    (name,) = question["truth"]
    try:
        function = getattr(truth, name)
        # As in R, the arguments without a name fill the places that the named ones leave.
        free = (
            key for key in inspect.signature(function).parameters if key not in dict(question["arguments"])
        )
        arguments = {key or next(free, "..."): _argument(values) for key, values in question["arguments"]}
        if "arm" in arguments:
            if np.ndim(arguments["arm"]) or arguments["arm"] not in (0, 1):
                raise ValueError("arm must be 0 (control) or 1 (treatment)")
            arguments["arm"] = int(arguments["arm"])
        value = function(**arguments)
        return {"value": None if value is None else np.asarray(value, dtype=float)}
    except Exception as error:
        return {"error": f"truth${name}: {cause(error)}"}
