"""The patients that each method needs, found by simulation.

On the probit scale, power is close to linear in √n. Small pilots walk towards the target; then two large
batches either side of the guess fix that line, and Fieller's theorem gives the interval.
"""

import math
from collections import defaultdict
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri
from sqlite_utils import Database

from ..engine.plan import Plan
from ..engine.runner import Machine, finish, record
from ..errors import BenchError
from ..loading.specs import Spec
from ..simulation.overrides import label
from ..simulation.scenario import Scenario
from ..store import queries, writer
from ..store.records import load_run
from ..store.settings import Settings
from ..support.limits import whole_number
from ..trial import MAX_PATIENTS

Row = dict[str, Any]

_PILOT_REPS, _FEWEST, _SPREAD = 400, 10, 1.18
_FIELDS = ("patients", "patients_low", "patients_high", "events", "events_low", "events_high")


@dataclass(frozen=True)
class Point:
    """What the stored trials of one size gave."""

    n: int
    reps: int
    valid: int
    rejections: int
    for_control: int
    events: float
    reason: str

    @property
    def power(self) -> float:
        return (self.rejections + 0.5) / (self.reps + 1)


Search = Generator[list[tuple[float, int]], list[Point], Row]
"""Asks for (patients, replicates) pairs, is sent what they gave, and returns its answer."""


def crossing(points: Sequence[Point], power: float) -> tuple[float, float, float] | None:
    """Where a weighted probit line in √n meets `power`, with a 95% interval; None if its slope is unclear."""
    x, y = np.sqrt([point.n for point in points]), ndtri([point.power for point in points])
    weight = np.array([point.reps for point in points]) * np.exp(-y * y) / (2 * np.pi * ndtr(y) * ndtr(-y))
    centre, level = np.average(x, weights=weight), np.average(y, weights=weight)
    spread = weight @ (x - centre) ** 2
    slope, gap, z2 = weight @ ((x - centre) * y) / spread, ndtri(power) - level, 1.96**2
    leading = slope**2 - z2 / spread
    if not (slope > 0 and leading > 0):
        return None
    half = math.sqrt(z2 * (gap**2 / spread + leading / weight.sum()))
    roots = [gap / slope, (gap * slope - half) / leading, (gap * slope + half) / leading]
    estimate, low, high = (max(centre + root, 0) ** 2 for root in roots)
    return estimate, low, high


class SizeSearch:
    def __init__(
        self,
        scenarios: list[Scenario],
        specs: list[Spec],
        settings: Settings,
        power: float,
        reps: int,
        most: int,
    ) -> None:
        if not 2 * settings.alpha <= power <= 0.99:
            raise BenchError(
                f"The power must be from {2 * settings.alpha:g} to 0.99, such as 0.9 for 90%, not {power:g}."
            )
        self.specs = [spec for spec in specs if spec.method.role == "test"]
        if not self.specs:
            raise BenchError("None of those methods is a test of the effect, so none has a power.")
        self.scenarios, self.settings, self.power = scenarios, settings, power
        self.reps, self.most = (
            whole_number("reps", reps, 200, 10**7),
            whole_number("max-n", most, 2 * _FEWEST, MAX_PATIENTS // 2),
        )
        if all(self._hopeless(scenario) for scenario in scenarios):
            raise BenchError(
                f"No number of patients gives power in {scenarios[0].name}: {self._hopeless(scenarios[0])}. "
                "Choose a scenario with an effect."
            )

    def _hopeless(self, scenario: Scenario) -> str:
        if scenario.truth.effect == "never-better" and self.settings.alternative == "benefit":
            return "treatment is never better"
        return "the arms do not differ" if scenario.truth.effect == "null" else ""

    def _search(self, scenario: Scenario) -> Search:
        if reason := self._hopeless(scenario):
            return {"status": "no effect", "note": reason}
        critical, target = -ndtri(self.settings.one_sided_alpha), ndtri(self.power)
        guess, points = float(min(max(scenario.design.n, _FEWEST), self.most)), list[Point]()
        for _ in range(10):
            (point,) = yield [(guess, min(_PILOT_REPS, self.reps))]
            points.append(point)
            if not point.valid and point.reason.startswith(("not_applicable", "error")):
                return dict(zip(("status", "note"), point.reason.split(": ", 1)))
            factor = np.clip(((critical + target) / max(critical + ndtri(point.power), 1e-3)) ** 2, 1 / 4, 4)
            if guess >= self.most and factor > 1.3:
                return self._unreached(point)
            previous, guess = guess, float(np.clip(guess * factor, _FEWEST, self.most))
            if 0.75 < guess / previous < 1.33:
                break
        for attempt in range(4):
            spread = _SPREAD * 1.15**attempt
            pair = yield [
                (max(guess / spread, _FEWEST), self.reps // 2),
                (min(guess * spread, self.most), self.reps // 2),
            ]
            points += pair
            if pair[0].n <= _FEWEST + 2 and pair[0].power > self.power:
                return {
                    "status": "out of range",
                    "note": f"{pair[0].n} patients already give {pair[0].power:.1%} power",
                }
            if pair[1].n >= self.most - 2 and pair[1].power < self.power:
                break
            near = [point for point in points if 0.8 * pair[0].n <= point.n <= 1.25 * pair[1].n]
            if found := crossing(near, self.power):
                if pair[0].n <= found[0] <= pair[1].n:
                    return self._answer(found, near)
                guess = float(np.clip(found[0], max(guess / 2, _FEWEST), min(2 * guess, self.most)))
        return self._unreached(max(points, key=lambda point: point.n))

    def _unreached(self, point: Point) -> Row:
        why = f"; mostly {point.reason}" if point.valid < point.reps / 2 else ""
        if point.n < self.most - 2:
            return {
                "status": "not reached",
                "note": f"power does not rise clearly near {point.n:,} patients; raise --reps{why}",
            }
        return {
            "status": "not reached",
            "note": f"{point.n:,} patients give {point.power:.1%} power{why}",
        }

    @staticmethod
    def _answer(found: tuple[float, float, float], points: list[Point]) -> Row:
        sizes, shares = zip(*sorted((point.n, point.events / point.n) for point in points))
        counts = [*found, *(n * np.interp(n, sizes, shares) for n in found)]
        total = sum(point.reps for point in points)
        against, lost = (
            sum(point.for_control for point in points) / total,
            1 - sum(point.valid for point in points) / total,
        )
        notes = [f"{against:.1%} of trials reject in favour of control"] * (against > 0.01)
        notes += [f"{lost:.1%} of results are not ok"] * (lost > 0.01)
        return {
            "status": "ok",
            "note": "; ".join(notes) or None,
            **dict(zip(_FIELDS, map(math.ceil, counts))),
            "reps": total,
        }

    def run(self, db: Database, machine: Machine, command: str) -> list[Row]:
        """All searches advance together, a round at a time, and every trial is stored in one run."""
        searches = {
            (scenario, spec.text): self._search(scenario)
            for scenario in self.scenarios
            for spec in self.specs
        }
        specs, answers, used = (
            {spec.text: spec for spec in self.specs},
            dict[Any, Row](),
            defaultdict[Scenario, set[int]](set),
        )
        replies: dict[Any, Any] = dict.fromkeys(searches)
        number = 0
        with machine.executor(self.specs) as executor:
            while replies:
                plan, asked, sized = (
                    Plan("size", command, self.settings),
                    defaultdict(list),
                    dict[Any, Scenario](),
                )
                for (scenario, text), reply in replies.items():
                    try:
                        requests = searches[scenario, text].send(reply)
                    except StopIteration as end:
                        answers[scenario, text] = end.value
                        continue
                    for n, reps in requests:
                        if (scenario, round(n), reps) not in sized:
                            sized[scenario, round(n), reps] = _resized(scenario, n, used[scenario])
                        plan.add(sized[scenario, round(n), reps], [specs[text]], reps)
                        asked[scenario, text].append(sized[scenario, round(n), reps].name)
                if number:
                    writer.add_sources(db, number, plan.source_rows(), plan.cell_rows())
                else:
                    number = record(db, plan, machine.registry)
                run = load_run(db, number)
                finish(db, run, plan.sources, specs, machine, executor)
                stored = {(cell.source.name, cell.method.spec): cell for cell in run.cells}
                replies = {
                    key: [self._point(db, stored[name, key[1]]) for name in names]
                    for key, names in asked.items()
                }
        blank = {"power": self.power, **dict.fromkeys([*_FIELDS, "status", "note", "reps"]), "run": number}
        return [
            {"scenario": scenario.name, "method": text, **blank, **answers[scenario, text]}
            for scenario, text in searches
        ]

    def _point(self, db: Database, cell: Any) -> Point:
        sums, reasons = queries.totals(db, cell, self.settings.alpha), queries.reasons(db, cell)
        against = sums["for_control"] * (
            self.settings.alternative == "two-sided" and cell.source.effect == "effect"
        )
        events, reason = (
            queries.census(db, cell.source.id)["mean_events"] or 0.0,
            ": ".join(reasons[0][:2]) if reasons else "",
        )
        return Point(
            cell.source.definition["n"],
            sums["reps"],
            sums["valid"],
            sums["rejections"],
            against,
            events,
            reason,
        )


def _resized(scenario: Scenario, n: float, used: set[int]) -> Scenario:
    """The scenario at an even size not tried before, so that no trial is counted twice."""
    size = 2 * round(n / 2)
    while size in used:
        size += 2
    used.add(size)
    changes: dict[str, Any] = {"n": size}
    if scenario.design.analysis.events:
        changes["analysis.event_fraction"] = round(scenario.design.analysis.events / scenario.design.n, 6)
    resized = scenario.changed(scenario.name + label(changes), changes)
    # The event count has given way to its share of n.
    return replace(
        resized, settings={key: value for key, value in resized.settings.items() if key != "analysis.events"}
    )
