"""From the list that an R function returns to a `Result`."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any

from ...data.result import NUMBERS, Estimand, Result
from ...support.errors import NotApplicable, Undefined, unknown
from .wire import Fields

_REFUSALS = {"not_applicable": NotApplicable, "undefined": Undefined}
_FIELDS = (*(field.name for field in dataclasses.fields(Result)), *_REFUSALS)
_KINDS: dict[type, str] = {float: "number", str: "text", bool: "TRUE or FALSE"}


class RError(Exception):
    """The R code failed, or gave something that cannot be used."""


def _shown(value: Any) -> str:
    if isinstance(value, Fields):
        return f"a {value[0][1][0]}" if [name for name, _ in value] == ["class"] else "a list"
    if value is None:
        return "NULL"
    if len(value) != 1:
        return f"{len(value)} values"
    return "NA" if value[0] is None else str(value[0]).upper() if type(value[0]) is bool else repr(value[0])


def named(value: Any, what: str, known: Iterable[str] | None = None) -> dict[str, Any]:
    """An R list as a dict, without its NULLs."""
    if not isinstance(value, Fields):
        raise RError(f"{what} must be a named list, not {_shown(value)}")
    names = [name for name, _ in value]
    for name in names:
        if not name or names.count(name) > 1:
            raise RError(f"{what} has '{name}' twice" if name else f"{what} has a value without a name")
        if known is not None and name not in known:
            raise RError(str(unknown(f"field in {what}:", name, known)))
    return {name: each for name, each in value if each is not None}


def one(value: Any, what: str, kind: type | None = None) -> Any:
    """The element of a vector of length 1. NA is NaN for a number."""
    if isinstance(value, tuple) and len(value) == 1:
        if kind is float and type(value[0]) in (int, type(None)):
            return math.nan if value[0] is None else float(value[0])
        if kind is None or type(value[0]) is kind:
            return value[0]
    raise RError(f"{what} must be one {_KINDS[kind] if kind else 'value'}, not {_shown(value)}")


def _estimand(value: Any) -> Estimand | str:
    if not isinstance(value, Fields):
        return one(value, "estimand", str)
    given = named(value, "estimand", ("name", "ratio", "true_value"))
    true_value = one(given.get("true_value", (None,)), "true_value", float)
    return Estimand(
        one(given.get("name"), "the estimand's name", str),
        lambda truth: true_value,
        one(given.get("ratio", (False,)), "ratio", bool),
    )


def warnings_of(answer: dict[str, Any]) -> list[str]:
    return [f"R warning: {' '.join(str(text).split())[:200]}" for text in answer.get("warnings", ())]


def value_of(answer: dict[str, Any]) -> Any:
    """What R computed; or its error, with the calls that led to it for `--debug`."""
    if "error" not in answer:
        return answer.get("value")
    where = (
        f"in {answer['caller'][0]}: "
        if answer["caller"] not in (None, ("method",), ("generator",), ("eval",))
        else ""
    )
    error = RError("; ".join([where + " ".join(map(str, answer["error"])), *warnings_of(answer)]))
    if answer["calls"]:
        error.add_note("\n  ".join(["R's calls, the most recent last:", *answer["calls"]]))
    raise error


def result_of(answer: dict[str, Any]) -> Result:
    given = named(value_of(answer), "the result", _FIELDS)
    for name, refusal in _REFUSALS.items():
        if name in given:
            raise refusal(one(given[name], f"{name} (the reason)", str))
    fields = {name: one(value, name, float) for name, value in given.items() if name in NUMBERS}
    if "estimand" in given:
        fields["estimand"] = _estimand(given["estimand"])
    for name in given.keys() & {"params", "details"}:
        fields[name] = {key: one(value, f"{name}${key}") for key, value in named(given[name], name).items()}
    notes = [one(given["note"], "note", str)] if "note" in given else []
    return Result(**fields, note="; ".join([*notes, *warnings_of(answer)]) or None)
