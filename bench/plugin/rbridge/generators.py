"""An R function as a generator."""

import sys
from typing import Any

import numpy as np

from ...support.arrays import Array
from ..generators import Generator
from .answers import RError, named, one, value_of, warnings_of
from .declarations import parameter_of
from .process import Ended
from .session import Session
from .wire import Fields

_SINGLE = {"description": str, "time_unit": str, "horizon": float}
_SETTINGS = ("null", "independent_censoring")


class RGenerator:
    def __init__(self, session: Session, name: str) -> None:
        self.code_identity, self.files = session.identity, session.files
        self._session, self._name, self._warned = session, name, False

    def __call__(self, rng: np.random.Generator, /, **keys: Any) -> dict[str, Array]:
        columns = self._ask("generate", keys, seed=int(rng.integers(1 - 2**31, 2**31)))
        return {name: _column(values) for name, values in named(columns, "the data frame").items()}

    def survival(self, arm: int, time: Array, /, **keys: Any) -> Array:
        return np.array(self._ask("survival", keys, arm=arm, time=time))

    def _ask(self, what: str, keys: dict[str, Any], **further: Any) -> Any:
        # None leaves an argument at its default.
        arguments = {key: value for key, value in keys.items() if value is not None}
        request = {"do": what, "generator": self._name, "arguments": arguments, **further}
        try:
            (answer,) = self._session.ask(request, None)
        except Ended as how:
            raise RError(f"it killed its R process ({how}); look for quit(), or code that crashes") from None
        if "warnings" in answer and "error" not in answer and not self._warned:
            self._warned = True
            print(f"{self._name}: {warnings_of(answer)[0]}", file=sys.stderr)
        return value_of(answer)


def _column(values: Any) -> Array:
    column = np.array(values)
    # R's NA is a signalling NaN, at which numpy would warn.
    return np.where(np.isnan(column), np.nan, column) if column.dtype.kind == "f" else column


def generator_of(session: Session, name: str, described: Any) -> Generator:
    parts = dict(described)
    given = named(parts["declared"], "the declaration", ("fun", "truth", *_SINGLE, *_SETTINGS))
    options = {key: one(given[key], key, kind) for key, kind in _SINGLE.items() if key in given}
    options |= {key: _settings(given[key], key) for key in _SETTINGS if key in given}
    keys = (parameter_of(key, dict(default)) for key, default in parts["arguments"])
    function = RGenerator(session, name)
    truth = function.survival if parts["has_truth"][0] else None
    return Generator(name, function, {each.name: each for each in keys if each}, truth=truth, **options)


def _settings(value: Any, what: str) -> dict[str, Any] | bool:
    if what == "independent_censoring" and not isinstance(value, Fields):
        return one(value, what, bool)
    return {key: one(each, f"{what}${key}") for key, each in named(value, what).items()}
