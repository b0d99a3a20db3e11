"""One two-arm trial."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, frozen
from ..support.errors import BenchError, listing, unknown
from .columns import KINDS, OUTCOME, Kind, Patients, covariate_column, endpoint_column, kind_of, members

if TYPE_CHECKING:
    import pandas as pd

MAX_PATIENTS = 1_000_000
MAX_TIME = 1e70
TIE_TOLERANCE = float(np.finfo(float).eps) ** 0.5
"""Times closer than this share of the mean distinct time are one time, as in R's survival."""
ENDPOINT_NAME = re.compile(r"[\w-]+")

_NEEDS = "A Trial needs arm, and either time and event or left and right."


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Trial(Patients):
    """Patient-level data, as read-only arrays.

    Give `time` and `event`, or the intervals (`left`, `right`] with `right` infinite when censored.
    For intervals, `time` and `event` hold the right end points, or the time of censoring.

    `competing` flags the patients whose follow-up ended in a competing event, and whose `event` is 0.
    `covariates` maps names to numbers. `endpoints` maps names to the `time` and `event` of each.
    """

    time: Array
    event: Array
    arm: Array
    stratum: Array | None
    left: Array | None
    right: Array | None

    def __init__(
        self,
        time: ArrayLike | None = None,
        event: ArrayLike | None = None,
        arm: ArrayLike | None = None,
        stratum: ArrayLike | None = None,
        *,
        left: ArrayLike | None = None,
        right: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        endpoints: Mapping[str, Mapping[str, ArrayLike]] | None = None,
        **others: ArrayLike | None,
    ) -> None:
        if arm is None:
            raise BenchError(_NEEDS)
        arms = _flags("arm", arm, np.size(arm), "0 (control) or 1 (treatment)").astype(np.int64)
        size = len(arms)
        if size > MAX_PATIENTS:
            raise BenchError(f"{size:,} patients are more than the limit of {MAX_PATIENTS:,}.")
        if not 0 < arms.sum() < size:
            raise BenchError("A Trial needs patients in both arms: 0 (control) and 1 (treatment).")
        given = {"time": time, "event": event, "left": left, "right": right, "stratum": stratum, **others}
        given |= {covariate_column(name): each for name, each in dict(_some(covariates)).items()}
        for endpoint, own in dict(_some(endpoints)).items():
            given |= {endpoint_column(endpoint, name): each for name, each in dict(own).items()}
        checked = _checked({name: each for name, each in given.items() if each is not None}, size)
        self._hold({name: frozen(each) for name, each in (checked | {"arm": arms}).items()})

    @classmethod
    def _unchecked(cls, columns: dict[str, Array]) -> "Trial":
        trial = object.__new__(cls)
        trial._hold(columns)
        return trial

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        kind = "interval" if self.left is not None else "right"
        return f"<Trial: {len(self)} patients, {self.event.sum()} events, {kind}-censored>"

    def endpoint(self, name: str) -> "Trial":
        """The same patients, with that endpoint as their `time` and `event`."""
        return self._unchecked(self._endpoint_columns(name))

    def columns(self) -> dict[str, Any]:
        """Time, event or left, right; then arm and any others. `Trial(**columns)` rebuilds the trial."""

        def follows_from_interval(name: str) -> bool:
            stem, dot, own = name.rpartition(".")
            is_outcome = own in ("time", "event") and kind_of(name) != "number"
            return is_outcome and f"{stem}{dot}left" in self._columns

        return {
            name: self._columns[name].astype(np.int64) if kind_of(name) == "flag" else self._columns[name]
            for name in dict.fromkeys([*KINDS, *self._columns])
            if name in self._columns and not follows_from_interval(name)
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.columns())


def _some(mapping: Any) -> Any:
    return {} if mapping is None else mapping  # a DataFrame has no truth value


def _checked(given: dict[str, Any], size: int) -> dict[str, Array]:
    columns = _outcome({name: each for name, each in given.items() if name in OUTCOME}, size)
    for endpoint in dict.fromkeys(name.rpartition(".")[0] for name in members(given, "endpoints")):
        if not ENDPOINT_NAME.fullmatch(endpoint):
            raise BenchError(f"'{endpoint}' cannot name an endpoint: use letters, digits, - and _.")
        own = _outcome(members(given, f"endpoints.{endpoint}"), size, f"{endpoint} ")
        columns |= {endpoint_column(endpoint, name): each for name, each in own.items()}
    for name, values in given.items():
        if name.partition(".")[0] not in (*KINDS, "endpoints"):
            raise unknown("column of a Trial", name, KINDS)
        if name not in columns:
            columns[name] = _CHECKS[kind_of(name)](name, values, size)
    return columns


def _outcome(given: dict[str, Any], size: int, whose: str = "") -> dict[str, Array]:
    if given.keys() - {"competing"} not in ({"time", "event"}, {"left", "right"}):
        raise BenchError(f"The endpoint {whose}needs time and event, or left and right." if whose else _NEEDS)
    if "left" in given:
        right = _times(f"{whose}right", given["right"], size, open_ended=True)
        left, right = np.split(
            merge_near_ties(np.append(_times(f"{whose}left", given["left"], size), right)), 2
        )
        _refuse(left > right, f"{whose}left must not exceed right")
        event = np.isfinite(right)
        columns = {"time": np.where(event, right, left), "event": event, "left": left, "right": right}
    else:
        columns = {
            "time": merge_near_ties(_times(f"{whose}time", given["time"], size)),
            "event": _flags(f"{whose}event", given["event"], size, "1 (observed) or 0 (censored)"),
        }
    if "competing" in given:
        columns["competing"] = _flags(f"{whose}competing", given["competing"], size)
        _refuse(columns["competing"] & columns["event"], f"{whose}event must be 0 where competing is 1")
    return columns


def merge_near_ties(times: Array) -> Array:
    """Give times that differ only by floating-point noise the smallest of their values."""
    finite = np.isfinite(times)
    distinct, position = np.unique(times[finite], return_inverse=True)
    starts = np.append(True, np.diff(distinct) > TIE_TOLERANCE * distinct.mean())
    merged = times.copy()
    merged[finite] = distinct[starts][np.cumsum(starts) - 1][position]
    return merged


def _refuse(bad: Array, rule: str) -> None:
    if bad.any():
        raise BenchError(f"{rule}: see position {listing(np.flatnonzero(bad))} (counting from 0).")


def _vector(name: str, values: Any, size: int, dtype: type | None) -> Array:
    try:
        array = np.array(values, dtype=dtype)
    except (TypeError, ValueError) as error:
        raise BenchError(f"{name} must hold numbers: {error}.") from None
    if array.shape != (size,):
        raise BenchError(f"{name} must have one value for each of {size} patients, not shape {array.shape}.")
    return array


def _flags(name: str, values: Any, size: int, meaning: str = "0 or 1") -> Array:
    array = _vector(name, values, size, float)
    _refuse((array != 0) & (array != 1), f"{name} must be {meaning}")
    return array == 1


def _times(name: str, values: Any, size: int, open_ended: bool = False) -> Array:
    array = _vector(name, values, size, float) + 0.0  # turns −0.0 into 0.0
    if open_ended:
        array[np.isnan(array)] = np.inf
    valid = (array >= 0) & ((array <= MAX_TIME) | (open_ended & (array == np.inf)))
    _refuse(~valid, f"{name} must be a finite number, zero or more")
    return array


def _numbers(name: str, values: Any, size: int) -> Array:
    array = _vector(name, values, size, float)
    _refuse(~np.isfinite(array), f"{name} must be a finite number")
    return array


def _codes(name: str, labels: Any, size: int) -> Array:
    array = _vector(name, labels, size, None)
    if array.dtype.kind in "fO":
        _refuse(np.array([str(label) in ("nan", "None", "<NA>") for label in array]), f"{name} is missing")
    return np.unique(array.astype(str) if array.dtype.kind == "O" else array, return_inverse=True)[1]


_CHECKS: dict[Kind, Callable[[str, Any, int], Array]] = {
    "time": _times,
    "flag": _flags,
    "code": _codes,
    "number": _numbers,
}
