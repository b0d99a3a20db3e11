"""One two-arm trial."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, frozen
from .errors import BenchError, listing

if TYPE_CHECKING:
    import pandas as pd

MAX_PATIENTS = 1_000_000
MAX_TIME = 1e70
TIE_TOLERANCE = float(np.finfo(float).eps) ** 0.5
"""Times closer than this share of the mean distinct time are one time, as in R's survival."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Trial:
    """Patient-level data, as read-only arrays.

    Give `time` and `event`, or the intervals (`left`, `right`] with `right` infinite when censored.
    For intervals, `time` and `event` hold the right end points, or the time of censoring.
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
    ) -> None:
        given = [part is not None for part in (time, event, left, right)]
        if arm is None or given not in ([True, True, False, False], [False, False, True, True]):
            raise BenchError("A Trial needs arm, and either time and event or left and right.")
        arms = _flags("arm", arm, np.size(arm), "0 (control) or 1 (treatment)").astype(np.int64)
        size = len(arms)
        if size > MAX_PATIENTS:
            raise BenchError(f"{size:,} patients are more than the limit of {MAX_PATIENTS:,}.")
        if not 0 < arms.sum() < size:
            raise BenchError("A Trial needs patients in both arms: 0 (control) and 1 (treatment).")
        lefts = rights = None
        if left is not None and right is not None:
            rights = _times("right", right, size, open_ended=True)
            lefts, rights = np.split(merge_near_ties(np.append(_times("left", left, size), rights)), 2)
            _refuse(lefts > rights, "left must not exceed right")
            events = np.isfinite(rights)
            times = np.where(events, rights, lefts)
        else:
            times = merge_near_ties(_times("time", time, size))
            events = _flags("event", event, size, "1 (observed) or 0 (censored)")
        self._fill(times, events, arms, None if stratum is None else _codes(stratum, size), lefts, rights)

    def _fill(self, *arrays: Array | None) -> None:
        for name, array in zip(("time", "event", "arm", "stratum", "left", "right"), arrays):
            object.__setattr__(self, name, None if array is None else frozen(array))

    @classmethod
    def _unchecked(cls, *arrays: Array | None) -> "Trial":
        trial = object.__new__(cls)
        trial._fill(*arrays)
        return trial

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        kind = "interval" if self.left is not None else "right"
        return f"<Trial: {len(self)} patients, {self.event.sum()} events, {kind}-censored>"

    def columns(self) -> dict[str, Array]:
        """The canonical columns: time, event or left, right; then arm, and stratum if there is one."""
        if self.left is not None and self.right is not None:
            columns = {"left": self.left, "right": self.right, "arm": self.arm}
        else:
            columns = {"time": self.time, "event": self.event.astype(np.int64), "arm": self.arm}
        return columns if self.stratum is None else {**columns, "stratum": self.stratum}

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.columns())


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


def _flags(name: str, values: Any, size: int, meaning: str) -> Array:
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


def _codes(labels: Any, size: int) -> Array:
    array = _vector("stratum", labels, size, None)
    if array.dtype.kind in "fO":
        _refuse(np.array([str(label) in ("nan", "None", "<NA>") for label in array]), "stratum is missing")
    return np.unique(array.astype(str) if array.dtype.kind == "O" else array, return_inverse=True)[1]
