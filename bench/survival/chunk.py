"""Many trials at once, with the work that methods share."""

import time as clock
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..data.columns import Patients, endpoint_column
from ..data.trial import Trial
from ..support.arrays import Array, Pair, Ragged, frozen, offsets_of, ratio
from ..support.errors import NotApplicable
from ..support.streams import derive, replicate_keys
from .nonparametric.risk_table import RiskTable
from .nonparametric.scans import order_within, time_keys
from .nonparametric.turnbull import Turnbull

T = TypeVar("T")


@dataclass
class SharedCost:
    """Seconds of shared work that the running method found ready, so that it is timed as if alone."""

    seconds: float = 0.0
    charged: set[Hashable] = field(default_factory=set)

    def reset(self) -> None:
        self.seconds = 0.0
        self.charged.clear()


class Chunk(Ragged, Patients):
    """Trials laid end to end in flat, read-only arrays that are named as in `Trial`.

    `chunk[i]` is the i-th `Trial`. Every trial handed to a method has patients in both arms.
    """

    def __init__(self, offsets: Array, keys: Array, cost: SharedCost | None = None, **columns: Any) -> None:
        super().__init__(offsets)
        self._hold({name: frozen(array) for name, array in columns.items() if array is not None})
        self.keys = frozen(keys)
        self.cost = cost or SharedCost()
        self._shared: dict[Hashable, tuple[Any, float]] = {}

    @classmethod
    def of(cls, trials: Sequence[Trial], seed: int = 1) -> "Chunk":
        """Join trials that have the same columns. Each gets the random stream of a real data set."""
        columns = {
            name: np.concatenate([trial._columns[name] for trial in trials]) for name in trials[0]._columns
        }
        keys = np.repeat(replicate_keys(seed, "data set", 0, 1), len(trials))
        return cls(offsets_of(np.array([len(trial) for trial in trials])), keys, None, **columns)

    def __getitem__(self, index: int) -> Trial:
        span = self.span(range(len(self))[index])
        return Trial._unchecked({name: array[span] for name, array in self._columns.items()})

    def __iter__(self) -> Iterator[Trial]:
        return (self[index] for index in range(len(self)))

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something once for all methods that ask with the same key. Do not change the result."""
        if key not in self._shared:
            start, borrowed = clock.perf_counter(), self.cost.seconds
            value = compute()
            self._shared[key] = (value, clock.perf_counter() - start + self.cost.seconds - borrowed)
        elif (id(self), key) not in self.cost.charged:
            self.cost.seconds += self._shared[key][1]
        self.cost.charged.add((id(self), key))
        return self._shared[key][0]

    def seeds(self, *label: object) -> Array:
        """A uint64 seed per trial, fixed by the run's seed, the scenario, the replicate and `label`."""
        return derive(self.keys, *label)

    @property
    def risk_table(self) -> RiskTable:
        return self.shared("risk table", lambda: RiskTable.build(self, self.time, self.event, self.arm))

    @property
    def time_order(self) -> Array:
        """The positions of the patients, with each trial's in order of time."""
        return self.shared("time order", lambda: frozen(order_within(self, time_keys(self.time))))

    @property
    def risk_rows(self) -> Array:
        """The row of `risk_table` at which each patient's follow-up ends."""

        def rows() -> Array:
            table, out = self.risk_table, np.empty(len(self.time), dtype=np.int64)
            leaving = table.pooled_at_risk - table.following(table.pooled_at_risk, 0)
            out[self.time_order] = np.repeat(np.arange(len(leaving)), leaving.astype(np.int64))
            return frozen(out)

        return self.shared("risk rows", rows)

    @property
    def turnbull(self) -> Turnbull:
        """The Turnbull estimate of each trial, both arms pooled."""
        return self.shared("turnbull", lambda: Turnbull.fit(self, *self.intervals))

    @cached_property
    def intervals(self) -> Pair:
        """(left, right]; right-censored data are read as exact times and intervals without end."""
        if self.left is not None and self.right is not None:
            return self.left, self.right
        return self.time, frozen(np.where(self.event, self.time, np.inf))

    @cached_property
    def no_events(self) -> Array:
        """A flag per trial."""
        return frozen(~self.any(self.event))

    def strata(self, stratified: bool = True) -> "Groups":
        """Each trial's strata as trials of their own, or each whole trial as its only stratum."""
        if not stratified:
            return _Whole(frozen(np.arange(len(self) + 1)), self)
        stratum = self.stratum
        if stratum is None:
            raise NotApplicable("needs strata, and the data have none")
        return self.shared("strata", lambda: self._grouped(stratum))

    def with_one_stratum(self) -> "Chunk":
        """The same trials with all patients in one stratum. The view shares this chunk's work."""
        return _OneStratum(self)  # not kept: a cycle would hold the arrays until the next garbage collection

    def only_arm(self, arm: int) -> "Chunk":
        """The patients of one arm."""
        kept = self.arm == arm
        return self.shared(("arm", arm), lambda: self._subset(kept, self.total(kept).astype(int), self.keys))

    def endpoint(self, name: str) -> "Chunk":
        """The same patients, with that endpoint as their `time` and `event`."""
        return self.shared(
            ("endpoint", name),
            lambda: Chunk(self.offsets, self.keys, self.cost, **self._endpoint_columns(name)),
        )

    def imputed(self, how: str) -> "Chunk":
        """The right-censored view of interval data: events at their "right" end points or "midpoint"s."""
        if self.left is None:
            return self

        def view() -> Chunk:
            columns = dict(self._columns)
            for stem in ("", *(endpoint_column(name, "") for name in self.endpoint_names)):
                if f"{stem}left" in columns:
                    left, right = columns.pop(f"{stem}left"), columns.pop(f"{stem}right")
                    if how == "midpoint":
                        columns[f"{stem}time"] = np.where(columns[f"{stem}event"], (left + right) / 2, left)
            return Chunk(self.offsets, self.keys, self.cost, **columns)

        return self.shared(("imputed", how), view)

    def select(self, wanted: Array) -> "Chunk":
        """The trials whose flag in `wanted` is true."""
        return self._subset(self.each(wanted), self.lengths[wanted], self.keys[wanted])

    def _subset(self, patients: Array, sizes: Array, keys: Array) -> "Chunk":
        columns = {name: array[patients] for name, array in self._columns.items()}
        return Chunk(offsets_of(sizes), keys, self.cost, **columns)

    def _grouped(self, stratum: Array) -> "Groups":
        count = int(stratum.max()) + 1
        group = self.each(np.arange(len(self)) * count) + stratum
        sizes = np.bincount(group, minlength=len(self) * count)
        # numpy sorts 16-bit integers by radix, several times faster.
        order = np.argsort(group.astype(np.uint16) if len(sizes) < 2**16 else group, kind="stable")
        present = (sizes > 0).reshape(len(self), count).sum(axis=1)
        parts = self._subset(order, sizes[sizes > 0], np.repeat(self.keys, present))
        return Groups(offsets_of(present), parts)


class _OneStratum(Chunk):
    def __init__(self, whole: Chunk) -> None:
        columns = {**whole._columns, "stratum": np.zeros(len(whole.time), dtype=np.int64)}
        super().__init__(whole.offsets, whole.keys, whole.cost, **columns)
        self._whole = whole

    @property
    def risk_table(self) -> RiskTable:
        return self._whole.risk_table

    @property
    def turnbull(self) -> Turnbull:
        return self._whole.turnbull

    def strata(self, stratified: bool = True) -> "Groups":
        return self._whole.strata(False)


class Groups(Ragged):
    """Trials split into strata. `parts` holds a trial per stratum, which may lack an arm.

    `total` sums a value per stratum to one per trial, and `each` goes the other way.
    """

    def __init__(self, offsets: Array, parts: Chunk) -> None:
        super().__init__(offsets)
        self.parts = parts

    def shares(self, sizes: Array) -> Array:
        """Each stratum's share of its trial's total, or 0 if that is 0."""
        return ratio(sizes, self.each(self.total(sizes)))

    def weighted(self, weights: Array, values: Array) -> Array:
        """Σ weight · value over each trial's strata. One without weight may have any value, even NaN."""
        return self.total(np.where(weights > 0, weights * values, 0.0))


class _Whole(Groups):
    """Each trial as its only stratum, where there is nothing to sum."""

    def total(self, values: Array) -> Array:
        return np.array(values, dtype=np.float64)

    def any(self, flags: Array) -> Array:
        return np.array(flags, dtype=bool)
