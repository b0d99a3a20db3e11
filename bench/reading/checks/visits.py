"""How the rows that share a value of some column resemble one patient's visits.

Evidence is minus the log of the chance of a pattern among unrelated rows, and 0 where it does not hold.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...support.arrays import Array
from ..tables.table import Table


def _log_factorials(sizes: Array) -> float:
    return sum(math.lgamma(size + 1) for size in sizes[sizes > 1].tolist())


class Groups:
    """The rows with a value in column `name`, grouped by it and by the columns `within`.

    The `values` of its methods are numbers for each row of the table, such as another column's `groups`.
    """

    def __init__(self, table: Table, name: str, within: Sequence[str] = ()) -> None:
        group = table[name].groups
        for other in within:
            group = np.unique(group * len(group) + table[other].groups, return_inverse=True)[1]
        known = np.flatnonzero(~table[name].missing)
        self.rows = known[np.argsort(group[known].astype(np.min_scalar_type(len(group))), kind="stable")]
        self.group = group[self.rows]
        self.continues = self.group[1:] == self.group[:-1]
        self.sizes = np.bincount(self.group)
        self.repeats = self.continues.sum()
        self.count = (self.sizes > 1).sum()
        self.share = self.sizes[self.sizes > 1].sum() / len(group)

    def _steps(self, values: Array) -> Array:
        """The change in value from each row to the next in its group; for flags, whether there is one."""
        return np.diff(values[self.rows])[self.continues]

    @property
    def are_together(self) -> bool:
        return bool((np.diff(self.rows)[self.continues] == 1).mean() >= 0.9)

    def hold_one(self, values: Array) -> bool:
        return not self._steps(values).any()

    def repeat_any(self, values: Array) -> bool:
        return len(np.unique(self.group * len(values) + values[self.rows])) < len(self.rows)

    def agreement(self, values: Array) -> float:
        """The evidence in each group's having one value."""
        if not self.hold_one(values):
            return 0.0
        shares = np.bincount(values[self.rows]) / len(self.rows)
        return -self.repeats * math.log(np.square(shares).sum())

    def have_several(self, event: Array) -> bool:
        return bool(np.bincount(self.group, event[self.rows]).max() > 1)

    def rise(self, time: Array) -> float:
        """The evidence in times that rise down each group, in a file that is not just sorted by them."""
        falls = (np.diff(time[self.rows])[~self.continues] < 0).sum()
        return _log_factorials(self.sizes) if (self._steps(time) > 0).all() and falls >= 3 else 0.0

    def events_come_last(self, time: Array, event: Array) -> float:
        """The evidence in each group's times being distinct, with no event before a row without one."""
        order = self.rows[np.lexsort((time[self.rows], self.group))]
        time = time[order]
        event = event[order]
        against = self.continues & ((time[1:] == time[:-1]) | (event[:-1] & ~event[1:]))
        if against.sum() > 0.01 * self.repeats * event.mean():
            return 0.0
        broken = self.group[1:][against]
        sizes = np.delete(self.sizes, broken)
        events = np.delete(np.bincount(self.group, event), broken)
        return _log_factorials(sizes) - _log_factorials(events) - _log_factorials(sizes - events)
