"""From what an R file declares about a function to a `Method`."""

import dataclasses
import inspect
import math
from collections.abc import Callable
from typing import Any, get_args

from ...data.parameters import Parameter, Range
from ...support.errors import listing
from ..methods import HANDED, Alternative, Method, method
from .answers import RError, named, one

_SINGLE = dict.fromkeys(
    ["description", "role", "caveat", "family", "question", "margin", "title", "quick"], str
) | dict.fromkeys(["intervals", "directional", "tests_hazard_ratio", "headline"], bool)
_FIELDS = (
    "fun",
    *_SINGLE,
    "cost",
    "phrases",
    "variants",
    "variants_with",
    "exempt",
    "time_keys",
    "times",
    "adjusted",
    "stratified",
)
_OF_KEYS = ("margin", "adjusted", "stratified")
_TYPES = {"double": float, "integer": int, "logical": bool, "character": str}


@dataclasses.dataclass(frozen=True)
class Declaration:
    """`options` are those of `@method`. `handed` tells of each such argument whether it has a default."""

    name: str
    description: str
    options: dict[str, Any]
    parameters: dict[str, Parameter]
    handed: dict[str, bool]

    @classmethod
    def of(cls, name: str, described: Any) -> "Declaration":
        parts = dict(described)
        given = named(parts["declared"], "the declaration", _FIELDS)
        arguments = {key: dict(default) for key, default in parts["arguments"]}
        _refuse_misleading(arguments)
        options = {key: one(given[key], key, kind) for key, kind in _SINGLE.items() if key in given}
        if "cost" in given:
            options["cost"] = one(given["cost"], "cost", float)
        for what in ("phrases", "times"):
            texts = named(given[what], what).items() if what in given else ()
            options[what] = {key: one(text, f"{what}${key}", str) for key, text in texts}
        if "variants" in given:
            options["variants"] = _texts(given["variants"], "variants")
        if "variants_with" in given:
            conditions = named(given["variants_with"], "variants_with").items()
            options["variants_with"] = {key: _texts(each, f"variants_with${key}") for key, each in conditions}
        if "exempt" in given:
            reasons = named(given["exempt"], "exempt").items()
            options["exempt"] = {
                check: one(reason, f"the reason for {check}", str) for check, reason in reasons
            }
        for what in given.keys() & {"adjusted", "stratified"}:
            is_key = isinstance(given[what], tuple) and all(isinstance(each, str) for each in given[what])
            options[what] = one(given[what], what, str if is_key else bool)
        keys = [parameter_of(key, default) for key, default in arguments.items() if key not in HANDED]
        parameters = {each.name: each for each in keys if each}
        time_keys = _texts(given.get("time_keys", ()), "time_keys")
        for key in (*time_keys, *(parameters.keys() & options["times"].values())):
            if key not in parameters or parameters[key].kind not in (int, float):
                raise RError(f"'{key}' is declared as a time, but is not an argument that takes a number")
            parameters[key] = dataclasses.replace(
                Parameter.of(key, float, parameters[key].default), bounds=Range(0, is_time=True)
            )
        question = options.get("question", "")
        if (key := question.removeprefix("{").removesuffix("}")) != question:
            if key not in parameters:
                raise RError(f"question names '{key}', which is not one of its arguments")
            options["question"] = _value_of(key)
        handed = {key: "required" not in default for key, default in arguments.items() if key in HANDED}
        return cls(name, options.pop("description", ""), options, parameters, handed)

    def method(self, function: Callable[..., Any]) -> Method:
        """`function(chunk, **arguments)` also gets `rng`, for R's seed, and `truth`, for true values."""
        function.__doc__ = self.description
        options = dict(self.options)
        of_keys = {what: options.pop(what, None) for what in _OF_KEYS}
        return dataclasses.replace(
            method(self.name, chunked=True, **options)(function),
            parameters=self.parameters,  # R's names, such as conf.level, have no place in a Python signature
            handed=tuple({"rng": True, "truth": True} | self.handed),
            **of_keys,
        )


def _value_of(key: str) -> Callable[..., str]:
    return lambda **settings: str(settings.get(key) or "")


def _texts(value: Any, what: str) -> tuple[str, ...]:
    if not (isinstance(value, tuple) and all(isinstance(each, str) for each in value)):
        raise RError(f"{what} must be a character vector")
    return value


def _refuse_misleading(arguments: dict[str, dict[str, Any]]) -> None:
    if "impute" in arguments:
        raise RError("it cannot take 'impute': the harness gives every method that key")
    if "rng" in arguments:
        raise RError("it cannot take 'rng': R's own seed is set for each trial")
    sides = get_args(Alternative)
    if foreign := [word for word in arguments.get("alternative", {}).get("value", ()) if word not in sides]:
        raise RError(
            f"`alternative` will be one of {listing(sides)}, and never {foreign[0]}. Drop its default, and "
            "translate it for the function that you call"
        )


def parameter_of(name: str, default: dict[str, Any]) -> Parameter | None:
    """The key for an argument, unless a spec could not express it. None as a default leaves it to R."""
    if "required" in default:
        return Parameter(name, inspect.Parameter.empty, float)
    if "value" not in default:
        return None if "fixed" in default else Parameter(name, None, float)
    values, kind = default["value"], _TYPES.get(default["type"][0])
    if kind is str and len(values) > 1 and None not in values:
        # Without match.arg, the default may well mean all of them.
        return Parameter(name, values[0] if default["picks_one"][0] else None, None, values)
    if kind is None or len(values) != 1:
        return None
    if values[0] is None or (kind is float and not math.isfinite(values[0])):
        return Parameter(name, None, float if kind is bool else kind)  # a bare NA mostly stands for a number
    return Parameter(name, values[0], kind)
