"""A method's typed keyword parameters, which become the keys of its spec."""

import inspect
import math
import types
import typing
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from ..support.errors import BenchError, unknown


@dataclass(frozen=True)
class Range:
    """Bounds for a number: `Annotated[float, Range(0, 1)]`. `is_time` marks a value in the data's unit."""

    low: float = -math.inf
    high: float = math.inf
    open_low: bool = False
    is_time: bool = False

    def holds(self, value: float) -> bool:
        return (value > self.low if self.open_low else value >= self.low) and value <= self.high

    def __str__(self) -> str:
        low = f"{'above' if self.open_low else 'at least'} {self.low:g}" if self.low > -math.inf else ""
        high = f"at most {self.high:,.10g}" if self.high < math.inf else ""
        return " and ".join(filter(None, [low, high]))


Time = Annotated[float, Range(0, open_low=True, is_time=True)]
Duration = Annotated[float, Range(0, is_time=True)]
Resamples = Annotated[int, Range(19, 1_000_000)]

_BOOLEANS = {"true": True, "false": False, "yes": True, "no": False, "1": True, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One key: it takes one of `words`, or a value of type `kind`."""

    name: str
    default: Any
    kind: type | None
    words: tuple[Any, ...] = ()
    bounds: Range = Range()

    @classmethod
    def of(cls, name: str, annotation: Any, default: Any) -> "Parameter":
        if annotation is inspect.Parameter.empty:
            annotation = float if default in (None, inspect.Parameter.empty) else type(default)
        is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
        kind, words, bounds = None, (), Range()
        for option in typing.get_args(annotation) if is_union else (annotation,):
            if typing.get_origin(option) is Annotated:
                option, *extras = typing.get_args(option)
                bounds = next((extra for extra in extras if isinstance(extra, Range)), bounds)
            if typing.get_origin(option) is Literal:
                words += typing.get_args(option)
            elif option in (bool, int, float, str):
                kind = float if {kind, option} == {int, float} else option
            elif option is not type(None):
                raise TypeError(f"parameter '{name}' must be a bool, int, float, str or Literal")
        return cls(
            name, float(default) if kind is float and type(default) is int else default, kind, words, bounds
        )

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def accepts(self) -> str:
        kinds: dict[type | None, str] = {bool: "true or false", int: "a whole number", float: "a number"}
        kind = "" if self.kind is None else f"{kinds.get(self.kind, 'text')} {self.bounds}".strip()
        return " | ".join(filter(None, [kind, *map(str, self.words)]))

    def parse(self, text: str, method: str) -> Any:
        for word in self.words:
            if text.casefold() == str(word).casefold():
                return word
        if self.kind is None:
            raise unknown(f"value for {method}:{self.name}", text, map(str, self.words))
        if self.kind is str:
            return text
        if self.kind is bool:
            if text.casefold() not in _BOOLEANS:
                raise unknown(f"value for {method}:{self.name}", text, ["true", "false"])
            return _BOOLEANS[text.casefold()]
        try:
            number = float(text) + 0.0
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) and self.bounds.holds(number) and self.kind(number) == number):
            raise BenchError(f"{method}:{self.name} must be {self.accepts}, not '{text}'.")
        return self.kind(number)
