"""The pairs' outcomes, with no loop over pairs."""

import numpy as np

from bench.survival import Array, RiskTable


class Pairs:
    """All treatment-control pairs of each trial, as sums over two step functions per arm.

    `mass` is the share of the arm that has its event at a row. `outliving` is the share that beats an
    event at that row by the threshold. Gehan counts patients; Péron reads Kaplan-Meier.
    """

    def __init__(self, table: RiskTable, threshold: float, peron: bool) -> None:
        self.table, self.strict, self.peron = table, threshold == 0, peron
        rows = np.arange(len(table.time))
        # The first row that is far enough from each row to beat an event there, if the trial has one.
        self.winning_row = rows
        if threshold > 0:
            self.winning_row = np.maximum(
                table.row_from(table.time + threshold, table.each(rows[: len(table)])), rows + 1
            )
        self.reachable = self.winning_row < table.each(table.offsets[1:])
        self.mass, self.outliving = zip(self._steps(0), self._steps(1))
        self.wins = [table.total(self.mass[1 - arm] * self.outliving[arm]) for arm in (0, 1)]
        self.scores = [self._scores(arm) for arm in (0, 1)]

    def _steps(self, arm: int) -> tuple[Array, Array]:
        table = self.table
        y, d = table.at_risk[arm], table.events[arm]
        if self.peron:
            before, after = table.previous(table.survival[arm], 1.0) * (y > 0), table.survival[arm] * (y > 0)
        else:
            n = table.each(table.patients[arm])
            before, after = y / n, (y - d) / n
        return before - after, self.outlasting(before, after)

    def outlasting(self, before: Array, after: Array) -> Array:
        """Of those left just before and after each row, the ones who beat an event at each row."""
        return after if self.strict else np.take(before, self.winning_row, mode="clip") * self.reachable

    def beaten(self, mass: Array) -> Array:
        """Of the events at each row, those that a patient censored at each row beats."""
        if not self.strict:
            mass = np.bincount(self.winning_row[self.reachable], mass[self.reachable], len(mass))
        return self.table.cumsum(mass)

    def _scores(self, arm: int) -> tuple[Array, Array]:
        """The share of the other arm beaten by a patient censored at each row, and by an event there."""
        by_censored = self.beaten(self.mass[1 - arm])
        return by_censored, by_censored - self.mass[1 - arm] * self.strict

    def neutral(self) -> Array:
        """The share of pairs in which both have events, closer together than the threshold."""
        total = self.table.total
        decided = sum(total(self.mass[arm] * self.scores[arm][1]) for arm in (0, 1))
        return np.maximum(total(self.mass[0]) * total(self.mass[1]) - decided, 0)

    def variance(self, arm: int) -> Array:
        """The arm's part of the first-order variance of the net benefit."""
        table = self.table
        if_censored, beaten = self.scores[arm]
        if_event = beaten - self.outliving[1 - arm]
        if not self.peron:
            mean = table.each(self.wins[arm] - self.wins[1 - arm])
            squares = (
                table.events[arm] * (if_event - mean) ** 2 + table.censored[arm] * (if_censored - mean) ** 2
            )
            return table.total(squares) / table.patients[arm] ** 2
        # The delta method in each hazard d / Y of the curve, whose variance gives Greenwood's term.
        survival, last = table.survival[arm], table.last_row[arm]
        later = table.following(table.sum_from(self.mass[arm] * if_event), 0.0)
        later += table.each(survival[last] * if_censored[last])
        return table.total((survival * if_event - later) ** 2 * table.greenwood[arm])
