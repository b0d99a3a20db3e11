"""A method's stored rows as they stand when each trial stops. Without looks there is one boundary."""

from dataclasses import dataclass, replace
from typing import Any

from .records import CellRecord


@dataclass(frozen=True)
class Boundary:
    """A look: it rejects if p is at most `level`, and otherwise stops the trial if z is below `futility`."""

    cell: CellRecord
    level: float
    futility: float | None = None


@dataclass(frozen=True)
class StoppedTrials:
    """The boundaries in calendar order, and the replicates that go through them.

    Those are `start` … `stop` − 1, and with a `parity` only the even or the odd ones. Under a one-sided
    `alternative` every rejection is in its direction, and futility for harm is judged on −z.
    """

    boundaries: tuple[Boundary, ...]
    alternative: str
    start: int = 0
    stop: int | None = None
    parity: int | None = None

    @property
    def final(self) -> CellRecord:
        return self.boundaries[-1].cell

    @property
    def without_futility(self) -> "StoppedTrials":
        return replace(
            self, boundaries=tuple(Boundary(boundary.cell, boundary.level) for boundary in self.boundaries)
        )

    def favouring(self, goal: str) -> str:
        """The SQL condition that a rejection is for "benefit", for "harm", or for any "difference"."""
        if goal == "difference" or self.alternative != "two-sided":
            return "1" if goal in ("difference", self.alternative) else "0"
        return "z > 0" if goal == "benefit" else "z < 0"

    def rows(self) -> tuple[str, dict[str, Any]]:
        """A subquery and its values: the columns of `results`, `look` (from 0) and `rejected`."""
        selects, values = self.rows_by_look()
        return f"({' UNION ALL '.join(selects)})", values

    def rows_by_look(self, census: bool = False) -> tuple[list[str], dict[str, Any]]:
        """As `rows`, with a query for the trials that stop at each look. SQLite aggregates those faster.

        With `census`, the trial's `patients`, `events` and `cut` at that look as well.
        """
        values: dict[str, Any] = {"start": self.start, "stop": 2**62 if self.stop is None else self.stop}
        chosen = "own.replicate >= :start AND own.replicate < :stop"
        chosen += "" if self.parity is None else f" AND own.replicate % 2 = {self.parity}"
        sign, selects, earlier = "-" if self.alternative == "harm" else "", [], ""
        for look, boundary in enumerate(self.boundaries):
            values |= {f"level{look}": boundary.level, f"futility{look}": boundary.futility}
            stops = f"coalesce({{0}}.p_value <= :level{look} OR {sign}{{0}}.z < :futility{look}, 0)"
            columns, seen = "", ""
            if census:
                cell = boundary.cell
                columns = ", patients, events, cut"
                seen = (
                    f"LEFT JOIN {'interim_trials' if cell.interim else 'trials'} AS seen ON seen.source = "
                    f"{cell.source.id} AND seen.replicate = own.replicate"
                )
                if cell.interim:
                    seen += f" AND seen.interim = {cell.interim}"
            ends_here = "" if boundary is self.boundaries[-1] else f"AND {stops.format('own')}"
            selects.append(
                f"SELECT own.*, {look} AS look, own.p_value <= :level{look} AS rejected{columns} "
                f"FROM results AS own {earlier} {seen} "
                f"WHERE own.cell = {boundary.cell.id} AND {chosen} {ends_here}"
            )
            # The latest look comes first, since it stops the most trials.
            earlier = (
                f"CROSS JOIN results AS at{look} ON at{look}.cell = {boundary.cell.id} "
                f"AND at{look}.replicate = own.replicate AND NOT {stops.format(f'at{look}')} {earlier}"
            )
        return selects, values
