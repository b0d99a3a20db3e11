"""A scenario at another size: with more patients, or with its patients followed to more events."""

from dataclasses import replace
from typing import Any, Literal, get_args

from ..errors import unknown
from ..simulation.overrides import label, with_settings
from ..simulation.scenario import Scenario

Solve = Literal["patients", "events", "time"]

FEWEST = 10


class Dial:
    """The one number that a search turns, from `fewest` to `most`.

    It is n when solving for patients. Otherwise it is the events, of which a time is the expected date:
    power grows with events in much the same way whatever the accrual.
    """

    def __init__(self, scenario: Scenario, solve: str, most_patients: int) -> None:
        if solve not in get_args(Solve):
            raise unknown("quantity to solve for", str(solve), get_args(Solve))
        self.scenario, self.solve, self._used = scenario, solve, set[int]()
        design = scenario.design
        self.unit, self.spread = ("patients", 1.18) if solve == "patients" else ("events", 1.1)
        self.fewest, self.most, start = FEWEST * len(scenario.looks), most_patients, float(design.n)
        if solve != "patients":
            everyone = self._changed({"analysis.events": design.n}, looks=False)
            self.most, start = int(0.98 * everyone.expectation.events), scenario.expectation.events
            if design.interim and design.interim.times:
                self.fewest = int(1.05 * scenario.interim_expectations[-1].events) + 1
        self.start = max(min(start, self.most), self.fewest)

    def unused(self, size: float) -> int:
        """A size not tried before, so that no trial is counted twice."""
        step = 2 if self.solve == "patients" else 1
        found = step * round(size / step)
        step *= 1 if found + 20 < self.most or self.solve == "patients" else -1
        while found in self._used:
            found += step
        self._used.add(found)
        return max(found, 1)

    def at(self, size: int) -> Scenario:
        design, changes = self.scenario.design, dict[str, Any]()
        if self.solve == "patients":
            changes["n"] = size
            if design.analysis.events:
                changes["analysis.event_fraction"] = round(design.analysis.events / design.n, 6)
        elif self.solve == "events":
            changes["analysis.events"] = size
        else:
            date = self._changed({"analysis.events": size}, looks=False).expectation.cut
            changes["analysis.time"] = float(f"{date:.5g}")
        return self._changed(changes, self._looks(size))

    def _looks(self, size: int) -> dict[str, Any]:
        """Looks at event counts keep their shares of the events; calendar looks keep their dates."""
        design, shares = self.scenario.design, self.scenario.planned_shares[:-1]
        if not design.interim or design.interim.times:
            return {}
        if self.solve == "events" or (self.solve == "patients" and design.target_events):
            return {"interim.shares": design.interim.shares or shares}
        events = size if self.solve == "time" else self.scenario.expectation.events * size / design.n
        return {"interim.events": [round(share * events) for share in shares]}

    def _changed(self, changes: dict[str, Any], looks: dict[str, Any] | Literal[False]) -> Scenario:
        scenario, table = self.scenario, self.scenario.table
        if looks is False:
            table.pop("interim", None)
        if self.solve != "patients":
            # A rule would let the other of events and time overrule the one that is solved for.
            for key in ("events", "event_fraction", "time", "rule"):
                table.get("analysis", {}).pop(key, None)
            if "visits" in table and "until" not in table["visits"] and "times" not in table["visits"]:
                table["visits"]["until"] = 3 * scenario.follow_up
        table = with_settings(table, changes | (looks or {}))
        kept = {key: value for key, value in scenario.settings.items() if not key.startswith("analysis.")}
        resized = Scenario.of(scenario.name + label(changes), table, "", scenario.base)
        return replace(resized, settings=kept | changes)
