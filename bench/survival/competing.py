"""The risk table with two causes, and the cumulative incidence that follows from it."""

from functools import cached_property

import numpy as np

from ..support.arrays import Array, Pair, frozen, ratio
from .chunk import Chunk
from .nonparametric.risk_table import RiskTable


class CompetingTable(RiskTable):
    """A risk table whose `events` are of either cause, so that `survival` is the share free of both.

    `of_interest` and `competing` count each cause. Get one from `competing_table`.
    """

    def __init__(self, table: RiskTable, of_interest: Pair, competing: Pair) -> None:
        events = frozen(of_interest[0] + competing[0]), frozen(of_interest[1] + competing[1])
        super().__init__(table.offsets, table.time, table.at_risk, events)
        self.of_interest, self.competing = of_interest, competing

    def with_causes_swapped(self) -> "CompetingTable":
        return CompetingTable(self, self.competing, self.of_interest)

    @cached_property
    def survival_before(self) -> Pair:
        """Each arm's S(t−)."""
        return frozen(self.previous(self.survival[0], 1.0)), frozen(self.previous(self.survival[1], 1.0))

    @cached_property
    def steps(self) -> Pair:
        """The steps of each arm's Aalen-Johansen curve: ΔF(t) = S(t−) m / Y."""
        control, treated = (
            frozen(before * m / np.maximum(y, 1))
            for before, m, y in zip(self.survival_before, self.of_interest, self.at_risk)
        )
        return control, treated

    @cached_property
    def incidence(self) -> Pair:
        """Each arm's cumulative incidence F(t) of the event of interest, just after each row."""
        return frozen(self.cumsum(self.steps[0])), frozen(self.cumsum(self.steps[1]))

    def variance_terms(self, arm: int) -> tuple[Array, Array, Array]:
        """The factors of a², k² and −2 a k in the delta-method variance of Σ k(t) ΔF(t).

        a(t) is the part of that sum which comes after t.
        """
        y, step = self.at_risk[arm], self.steps[arm]
        cross = ratio(step, y)
        return self.greenwood[arm], cross * (self.survival_before[arm] - step), cross


def competing_table(chunk: Chunk) -> CompetingTable:
    """The table, made once for all methods that ask. Data without competing events have one cause."""

    def build() -> CompetingTable:
        table = chunk.risk_table
        if chunk.competing is None:
            none = frozen(np.zeros(len(table.time)))
            return CompetingTable(table, table.events, (none, none))
        others = RiskTable.build(chunk, chunk.time, chunk.competing, chunk.arm)
        return CompetingTable(table, table.events, others.events)

    return chunk.shared("competing table", build)
