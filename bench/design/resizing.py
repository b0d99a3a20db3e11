"""A scenario at another size: with more patients, or with its patients followed to more events."""

import math
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from ..simulation.overrides import label, with_settings
from ..simulation.scenario import Scenario
from ..support.errors import unknown

Solve = Literal["patients", "events", "time"]

FEWEST = 10


class SizeAxis:
    """The one number that a search varies, from `fewest` to `most`. The rest of the design stays.

    It is n when solving for patients. Otherwise it is the events, of which a time is the expected date:
    power grows with events in much the same way whatever the accrual. `floor` and `ceiling` say what in
    the design sets the two ends, and what to do about it.
    """

    def __init__(self, scenario: Scenario, solve: str, most_patients: int) -> None:
        if solve not in get_args(Solve):
            raise unknown("quantity to solve for", str(solve), get_args(Solve))
        self.scenario, self.solve, self._used = scenario, solve, set[int]()
        self.spread = 1.18 if solve == "patients" else 1.1
        self.fewest, self.most = FEWEST * len(scenario.looks), most_patients
        self.floor, self.ceiling = "", "No larger trial was tried; --max-n allows one."
        if solve == "patients":
            self._limit_patients()
        else:
            self._limit_events()
        start = scenario.design.n if solve == "patients" else scenario.expectation.events
        self.start = max(min(float(start), self.most), self.fewest)

    def _date(self, time: float) -> str:
        return f"{time:g} {unit}" if (unit := self.scenario.design.time_unit) else f"time {time:g}"

    def _limit_patients(self) -> None:
        """At a fixed rate of entry, a date for the analysis limits the patients."""
        design = self.scenario.design
        accrual, time = design.accrual, design.analysis.time
        if not (accrual and accrual.per_month and time) or design.analysis.rule == "last":
            return
        if design.analysis.keep_times_past_cut:
            return
        most = enrolled = int(self.most * np.interp(time, *accrual.curve(self.most)) + 1e-6)
        if design.target_events:  # which grows with n, and holds the analysis back until it passes the date
            events = self._alone({"n": max(enrolled, FEWEST), "analysis.time": time}).expectation.events
            most = max(most, math.ceil((events + 2 * math.sqrt(events)) * design.n / design.target_events))
        if most < self.most:
            self.most = most
            self.ceiling = (
                f"At this rate of accrual only {enrolled:,} patients can enter before the analysis at "
                f"{self._date(time)}. Recruit faster, or analyse later."
            )

    def _limit_events(self) -> None:
        design = self.scenario.design
        everyone = self._alone({"analysis.events": design.n}).expectation.events
        self.most = int(0.98 * everyone)
        self.ceiling = (
            f"However long they are followed, {design.n:,} patients can be expected to have only "
            f"{everyone:,.0f} events, so raise n."
            if everyone < 0.99 * design.n
            else f"Nearly all {design.n:,} patients have had their event by then, so raise n."
        )
        rule, time, target = design.analysis.rule, design.analysis.time, design.target_events
        if design.interim and (design.interim.times or (rule and self.solve == "time")):
            self.fewest = int(1.05 * self.scenario.interim_expectations[-1].events) + 1
            self.floor = "The final analysis cannot come before the last interim look."
        if not (time and target):
            return
        # The other half of the rule decides nearly every trial beyond two standard deviations.
        if self.solve == "events":
            events = self._alone({"analysis.time": time}).expectation.events
            other, key = f"{self._date(time)} (about {events:,.0f} events)", "analysis.time"
        else:
            events, key = target, "analysis.events"
            other = f"{events:,} events"
        reach = 2 * math.sqrt(events * (1 - events / design.n))
        if rule == "first" and events + reach < self.most:
            self.most = int(events + reach)
            self.ceiling = f"The analysis comes at {other} at the latest. Raise {key} or n."
        elif rule == "last" and events - reach > self.fewest:
            self.fewest = min(int(events - reach), int(self.most / 1.05))
            self.floor = f"The analysis waits for {other} in any case. Lower {key} or n."

    def unused(self, size: float) -> int:
        """A size not tried before, so that no trial is counted twice."""
        step = 2 if self.solve == "patients" else 1
        found = step * round(size / step)
        step *= 1 if found + 20 < self.most or self.solve == "patients" else -1
        while found in self._used:
            found += step
        self._used.add(found)
        return max(found, 1)

    def changes(self, size: int) -> dict[str, Any]:
        """The keys to write in the scenario's file. Looks keep their shares of the events, or their dates."""
        design, changes = self.scenario.design, dict[str, Any]()
        before = design.target_events or self.scenario.expectation.events
        events, target = before * size / design.n if self.solve == "patients" else size, design.target_events
        if self.solve == "patients":
            changes["n"] = size
            if design.analysis.events:
                changes["analysis.events"] = max(round(events), 1)
        elif self.solve == "events":
            changes["analysis.events"] = size
        else:
            date = self._alone({"analysis.events": size}).expectation.cut
            changes["analysis.time"] = float(f"{date:.4g}")
        target_stays = self.solve == "time" and design.analysis.rule
        if (interim := design.interim) and not interim.times and not target_stays:
            if interim.events:
                changes["interim.events"] = [round(count * events / before) for count in interim.events]
            elif self.solve == "time" and target:
                changes["interim.events"] = [round(share * events) for share in interim.shares or ()]
        if self.solve == "events" and not (design.analysis.rule or design.analysis.follow_up):
            changes |= self._last_visit()
        return changes

    def at(self, size: int) -> Scenario:
        changes = self.changes(size)
        solved = next(iter(changes))
        return self._changed(self.scenario.table, changes, {solved: changes[solved]})

    def _last_visit(self) -> dict[str, Any]:
        """Regular visits go on until the analysis, and need another end if that has no date."""
        visits = self.scenario.design.visits
        endless = visits and not (visits.until or visits.times)
        return {"visits.until": float(f"{3 * self.scenario.follow_up:.3g}")} if endless else {}

    def _alone(self, changes: dict[str, Any]) -> Scenario:
        """With no looks, and no analysis other than the one that is given."""
        table = self.scenario.table
        table.pop("interim", None)
        for key in ("events", "event_fraction", "time", "rule"):
            table.get("analysis", {}).pop(key, None)
        return self._changed(table, changes | self._last_visit(), changes)

    def _changed(self, table: dict[str, Any], changes: dict[str, Any], named: dict[str, Any]) -> Scenario:
        scenario = self.scenario
        kept = {key: value for key, value in scenario.settings.items() if not key.startswith("analysis.")}
        resized = Scenario.of(scenario.name + label(named), with_settings(table, changes), "", scenario.base)
        return replace(resized, settings=kept | named)
