"""One method's answers on a chunk, checked and in the form that is stored."""

import json
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic_core import to_json

from ..data.result import NUMBERS, Estimand, Result, Results
from ..plugin.methods import TESTING, Method
from ..store.chunks import CellChunk
from ..support.arrays import Array
from ..survival.normal import normal_p

if TYPE_CHECKING:
    from ..simulation.truth.values import Truth

NUMBER_COLUMNS = (*NUMBERS, "true_value")
TEXT_COLUMNS = ("status", "note", "params", "details")
_Z, _P, _ESTIMATE, _LOW, _HIGH = (
    NUMBERS.index(name) for name in ("z", "p_value", "estimate", "ci_low", "ci_high")
)


class Nonsense(Exception):
    """A method returned something that is not an answer."""


@dataclass
class Rows:
    """`numbers` and `texts` are [column, trial]. `params` holds the values common to all trials."""

    numbers: Array
    texts: Array
    params: dict[str, Any] = field(default_factory=dict)
    estimand: str | None = None
    ratio: bool = False
    seconds: float = 0.0
    traceback: str = ""

    @classmethod
    def blank(cls, count: int, status: str = "ok", note: str | None = None) -> "Rows":
        texts = np.empty((len(TEXT_COLUMNS), count), dtype=object)  # of None
        texts[0], texts[1] = status, note
        return cls(np.full((len(NUMBER_COLUMNS), count), np.nan), texts)

    def __len__(self) -> int:
        return self.texts.shape[1]

    def __getitem__(self, column: str) -> Array:
        if column in TEXT_COLUMNS:
            return self.texts[TEXT_COLUMNS.index(column)]
        return self.numbers[NUMBER_COLUMNS.index(column)]

    def stored(self) -> CellChunk:
        columns = {name: self[name] for name in (*NUMBER_COLUMNS, *TEXT_COLUMNS)}
        return CellChunk(columns, self.params, self.estimand, self.ratio, self.seconds)

    def put(self, where: Any, other: "Rows") -> None:
        self.numbers[:, where], self.texts[:, where] = other.numbers, other.texts
        self.params |= other.params
        self.seconds += other.seconds
        self.traceback = self.traceback or other.traceback
        if other.estimand:
            self.estimand, self.ratio = other.estimand, other.ratio

    def refuse(self, where: Array, status: str, note: str) -> None:
        """Give a status other than ok to the flagged trials that are still ok."""
        if np.count_nonzero(where):
            where = where & (self.texts[0] == "ok")
            self.texts[0, where], self.texts[1, where], self.numbers[:, where] = status, note, np.nan

    def describe(self, estimand: Any, where: Any, truth: "Truth | None") -> None:
        if not isinstance(estimand, Estimand | str | None):
            raise Nonsense(
                f"returned an estimand of type {type(estimand).__name__}; give a str or an Estimand"
            )
        if isinstance(estimand, str):
            self.estimand = estimand
        elif estimand is not None:
            self.estimand, self.ratio = str(estimand.name), bool(estimand.ratio)
            value = estimand.true_value(truth) if truth and estimand.true_value else None
            self.numbers[-1, where] = np.nan if value is None else value

    def put_result(self, index: int, result: Any, method: Method, truth: "Truth | None") -> None:
        if not isinstance(result, Result):
            raise Nonsense(f"returned {type(result).__name__}; return a bench.Result")
        _require_answer(result, method)
        for column, name in enumerate(NUMBERS):
            value = getattr(result, name)
            if isinstance(value, np.ndarray) and value.shape == ():
                value = value[()]
            if value is not None:
                if isinstance(value, bool) or not isinstance(value, numbers.Real):
                    raise Nonsense(f"returned {name} of type {type(value).__name__}; it must be one number")
                self.numbers[column, index] = value
        self.describe(result.estimand, index, truth)
        note = None if result.note is None else str(result.note)
        self.texts[1:, index] = note, _json(result.params), _json(result.details)
        for name in ("z", "p_value"):
            if getattr(result, name) is not None and not math.isfinite(getattr(result, name)):
                self.refuse(np.arange(len(self)) == index, "undefined", f"{name} is not a finite number")

    @classmethod
    def of_results(cls, results: Any, count: int, method: Method, truth: "Truth | None") -> "Rows":
        if not isinstance(results, Results):
            raise Nonsense(f"returned {type(results).__name__}; a chunked method returns bench.Results")
        _require_answer(results, method)
        rows = cls.blank(count)
        for column, name in enumerate(NUMBERS):
            if getattr(results, name) is not None:
                rows.numbers[column] = _per_trial(getattr(results, name), count, name, "fiu")
        rows.describe(results.estimand, slice(None), truth)
        for text, flags in results.notes.items():
            for index in _per_trial(flags, count, "notes", "b").nonzero()[0]:
                rows.texts[1, index] = (
                    f"{rows.texts[1, index]}; {text}" if rows.texts[1, index] else str(text)
                )
        for reason, flags in results.undefined.items():
            rows.refuse(_per_trial(flags, count, "undefined", "b"), "undefined", str(reason))
        for name in ("z", "p_value"):
            if getattr(results, name) is not None:
                rows.refuse(~np.isfinite(rows[name]), "undefined", f"{name} is not a finite number")
        rows.params = {key: _plain(value) for key, value in results.params.items() if not np.ndim(value)}
        varying = {key: value for key, value in results.params.items() if np.ndim(value)}
        if varying:
            rows.texts[2] = _json_per_trial(varying, np.ones(count, dtype=bool))
        if results.details:
            rows.texts[3] = _json_per_trial(results.details, rows.texts[0] == "ok")
        return rows

    def finish(self, method: Method, alternative: str) -> None:
        """Refuse impossible numbers, and derive the p-values that the method left to the harness."""
        values = self.numbers
        self.refuse((values[_P] < 0) | (values[_P] > 1), "error", "returned a p_value outside 0 to 1")
        self.refuse(values[_LOW] > values[_HIGH], "error", "returned ci_low above ci_high")
        if method.role == "estimator":
            self.refuse(~np.isfinite(values[_ESTIMATE]), "undefined", "the estimate is not a finite number")
        elif method.role in TESTING and alternative != "two-sided" and "alternative" not in method.handed:
            reason = "gives its own p-value but takes no `alternative`, so it cannot be one-sided"
            self.refuse(~np.isnan(values[_P]), "not_applicable", reason)
        values[np.isinf(values)] = np.nan
        derived = normal_p(values[_Z], alternative if method.role in TESTING else "two-sided")
        np.copyto(values[_P], derived, where=np.isnan(values[_P]))
        if not method.directional:
            values[_Z] = np.nan


def _require_answer(answer: Result | Results, method: Method) -> None:
    if method.role == "estimator" and answer.estimate is None:
        raise Nonsense("returned no estimate")
    if method.role != "estimator" and answer.z is None and answer.p_value is None:
        raise Nonsense("returned neither z nor p_value")


def _per_trial(values: Any, count: int, name: str, kinds: str) -> Array:
    array = np.asarray(values)
    if array.shape != (count,) or array.dtype.kind not in kinds:
        wanted = "flag" if kinds == "b" else "value"
        raise Nonsense(
            f"returned {name} as {array.dtype} of shape {array.shape}; give one {wanted} per trial"
        )
    return array


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic | np.ndarray) and not np.ndim(value) else value
    if not isinstance(value, bool | int | float | str | None):
        raise Nonsense(f"returned a {type(value).__name__} in params or details; give numbers, flags or text")
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json(values: Any) -> str | None:
    if not isinstance(values, Mapping):
        raise Nonsense(f"returned params or details as {type(values).__name__}; give a dict")
    return json.dumps({str(key): _plain(value) for key, value in values.items()}) if values else None


def _json_per_trial(columns: Mapping[str, Any], valid: Array) -> list[str]:
    """A JSON object per trial, built column by column for speed. Trials without a result keep only flags."""
    parts: list[Iterable[str]] = []
    for key, values in columns.items():
        array = _per_trial(values, len(valid), f"'{key}'", "bfiuUO")
        parts.append(repeat(f"{', ' if parts else '{'}{json.dumps(str(key))}: "))
        if array.dtype.kind == "b":
            parts.append(["true" if flag else "false" for flag in array.tolist()])
        elif array.dtype.kind == "f":
            parts.append(_json_floats(array.astype(float), valid & np.isfinite(array)))
        else:
            parts.append(
                [json.dumps(_plain(value)) if ok else "null" for value, ok in zip(array.tolist(), valid)]
            )
    return list(map("".join, zip(*parts, repeat("}"))))


def _json_floats(values: Array, valid: Array) -> list[str]:
    """As `json.dumps` writes each. pydantic is several times faster, but spells exponents otherwise."""
    texts = to_json(np.where(valid, values, 0.0).tolist()).decode()[1:-1].split(",")
    plain = (values == 0) | ((np.abs(values) >= 1e-4) & (np.abs(values) < 1e15))
    for index in np.flatnonzero(~(valid & plain)).tolist():
        texts[index] = repr(float(values[index])) if valid[index] else "null"
    return texts
