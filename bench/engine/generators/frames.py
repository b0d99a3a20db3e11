"""From what a generator returns to a `Trial`."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ...data.columns import KINDS
from ...data.trial import Trial
from ...support.errors import BenchError, listing

_OTHER_NAMES = {"time": ("t", "tte"), "event": ("evt", "status"), "arm": ("trt", "treatment")}
"""As SimNPH, simtrial and survival call these columns."""
_ARMS = {"control": 0, "treatment": 1, "experimental": 1, "0": 0, "1": 1}


def as_trial(answer: Any) -> Trial:
    if isinstance(answer, Trial):
        return answer
    if not (isinstance(answer, Mapping) or hasattr(answer, "columns")):
        raise BenchError(f"it is {type(answer).__name__}, and must be a bench.Trial or a data frame.")
    given = answer if isinstance(answer, Mapping) else _columns_of(answer)
    columns = {role: given[name] for role, name in _roles(tuple(given)).items()}
    return Trial(**columns | {"arm": _arms(np.asarray(columns["arm"]))})


def _columns_of(frame: Any) -> dict[Any, Any]:
    try:  # three times as fast as column by column
        return dict(zip(frame.columns, frame.to_numpy(dtype=float).T))
    except (TypeError, ValueError):
        return {name: frame[name].to_numpy() for name in frame.columns}


def unread_columns(answer: Any) -> list[str]:
    if isinstance(answer, Trial):
        return []
    names = tuple(answer if isinstance(answer, Mapping) else answer.columns)
    return [str(name) for name in names if name not in _roles(names).values() and name not in KINDS]


@lru_cache(maxsize=64)
def _roles(names: tuple[Any, ...]) -> dict[str, Any]:
    """For each column of the `Trial`, its name in the frame."""
    roles = {name: name for name in names if str(name).partition(".")[0] in (*KINDS, "endpoints")}
    for role, others in _OTHER_NAMES.items():
        if role not in roles and (name := _only(role, (each for each in others if each in names))):
            roles[role] = name
    for stem in [name.removesuffix("left") for name in roles if name.rpartition(".")[2] == "left"]:
        roles.pop(f"{stem}time", None)  # they follow from the interval
        roles.pop(f"{stem}event", None)
    if not ({"time", "event", "arm"} <= roles.keys() or {"left", "right", "arm"} <= roles.keys()):
        raise BenchError(
            f"it has the columns {listing(names, 12) or '(none)'}, and needs arm with either time and event "
            "or left and right."
        )
    return roles


def _only(role: str, candidates: Iterable[str]) -> str | None:
    found = list(candidates)
    if len(found) > 1:
        raise BenchError(f"both {found[0]} and {found[1]} could be its {role}; name one of them {role}.")
    return found[0] if found else None


def _arms(values: Any) -> Any:
    if values.dtype.kind not in "OU":
        return values
    labels, codes = np.unique(values.astype(str), return_inverse=True)
    if strange := [label for label in labels if label.casefold() not in _ARMS]:
        raise BenchError(f"arm must be 0 or 'control', and 1 or 'treatment', not '{strange[0]}'.")
    return np.array([_ARMS[label.casefold()] for label in labels])[codes]
