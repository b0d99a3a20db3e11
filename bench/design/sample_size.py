"""The size that each method needs in each scenario, checked on the null of the design that results."""

from collections import defaultdict
from collections.abc import Generator
from dataclasses import asdict, replace
from statistics import NormalDist

from sqlite_utils import Database

from ..data.trial import MAX_PATIENTS
from ..engine.plan import Plan
from ..engine.runner import Machine, finish, record
from ..performance.questions import question_in
from ..performance.rules import Rules
from ..performance.scenario_rows import Reader
from ..plugin.specs import Spec
from ..simulation.scenario import Scenario
from ..store import queries, writer
from ..store.records import load_run
from ..store.settings import Settings
from ..support.errors import BenchError
from ..support.limits import whole_number
from .fitting_range import fitted_effect
from .resizing import FEWEST, Dial
from .size_aims import aim
from .size_rows import Measured, SizeRow, describe_gaps, fill_in
from .size_search import Found, Point, search

Steps = Generator[list[tuple[Scenario, int]], list[Measured], SizeRow]
"""Asks for scenarios with their replicates, is sent what they gave, and returns its answer."""

_PEAKED = "That is about its highest, since it falls again with longer follow-up. Raise n."
_CALIBRATION_COST = 2.5
"""The variance that calibrating boundaries adds to a probit of power, as a multiple of its own."""


class SizeSearch:
    def __init__(
        self,
        scenarios: list[Scenario],
        specs: list[Spec],
        settings: Settings,
        rules: Rules,
        solve: str,
        power: float,
        reps: int,
        most: int,
        goal: str | None = None,
        default_alpha: bool = False,
    ) -> None:
        if not 2 * settings.alpha <= power <= 0.99:
            raise BenchError(
                f"The power must be from {2 * settings.alpha:g} to 0.99, such as 0.9 for 90%, not {power:g}."
            )
        self.specs = [spec for spec in specs if spec.method.role == "test"]
        if not self.specs:
            raise BenchError("None of those methods is a test of the effect, so none has a power.")
        self.settings, self.rules, self.solve, self.power = settings, rules, solve, power
        self.reps, most = (
            whole_number("reps", reps, 200, 10**7),
            whole_number("max-n", most, 2 * FEWEST, MAX_PATIENTS // 2),
        )
        self.goal = goal or (None if settings.alternative == "two-sided" else settings.alternative)
        self.lenient_default = default_alpha and settings.one_sided_alpha == 0.05
        aims = [(each, spec, aim(each, spec, self.goal)) for each in scenarios for spec in self.specs]
        if not any(found.direction for *_, found in aims):
            scenario, spec, found = aims[0]
            raise BenchError(
                f"No number of patients gives power in {scenario.name}: {found.reason}. Choose a scenario "
                "with an effect."
                if found.status == "no effect"
                else f"There is no sample size for {spec.text} in {scenario.name}: {found.reason}."
            )
        self.dials = [Dial(scenario, solve, most) for scenario in scenarios]
        self._sized: dict[tuple[Dial, int, int], tuple[int, Scenario]] = {}

    def _steps(self, dial: Dial, spec: Spec) -> Steps:
        scenario = dial.scenario
        direction, status, reason = aim(scenario, spec, self.goal)
        answer = SizeRow(scenario.name, spec.text, self.power, self.solve, direction, status, reason=reason)
        answer.fitted = asdict(fit) if (fit := fitted_effect(scenario)) else None
        answer.time_unit, answer.caveat = scenario.design.time_unit, spec.caveat or None
        answer.goal, answer.lenient_default = self.goal, self.lenient_default
        answer.question, answer.hazard_ratio_margin = question_in([scenario], spec.question), scenario.margin
        if direction is None:
            return answer
        if dial.most <= dial.fewest:
            obstacle = f"{dial.floor} {dial.ceiling}".strip()
            return replace(answer, status="out of range", reason="there is no size to try", obstacle=obstacle)
        try:
            found = yield from self._search(dial, answer)
            if found.sizes is None:
                describe_gaps(answer, found.points)
                limits = {
                    "not reached": _PEAKED if found.peaked else dial.ceiling,
                    "out of range": dial.floor,
                }
                return replace(answer, status=found.status, obstacle=limits.get(found.status) or None)
            critical = -NormalDist().inv_cdf(self.settings.one_sided_alpha)
            by_events = spec.method.tests_hazard_ratio and not answer.question
            futility = scenario.design.interim and scenario.design.interim.futility
            if futility and direction == "harm" and self.settings.sides == 2:
                by_events = False  # no trial that leans towards harm comes to the final boundary
            sized = fill_in(answer, found, dial, critical if by_events else None)
        except BenchError as error:  # as when a calendar look would come after the final analysis
            return replace(answer, status="out of range", reason=str(error).rstrip("."))
        halves = 1 + self._is_calibrated(scenario)
        for name, reps in (("null", self.reps), ("null, more replicates", 4 * self.reps)):
            (null,) = yield [(sized.null(f"{sized.name} ({spec.text}, {name})"), halves * reps)]
            if (check := null.row.check) is None or check.outcome != "open" or check.mostly_undefined:
                break
        answer.levels = [look.level for look in null.row.looks]
        tried = found.points[-1].source.row
        answer.basis = {
            "scenario": sized.definition,
            "method": asdict(null.method),
            "params": tried.params,
            "estimand": tried.estimand,
            "correlation_from": null.row.correlation_from,
            "settings": asdict(self.settings),
            "code": null.code,
        }
        answer.check, answer.type_one_error = check, check.rate if check else None
        return replace(answer, status="inflated" if check and check.outcome == "failed" else "ok")

    @staticmethod
    def _is_calibrated(scenario: Scenario) -> bool:
        return bool(scenario.design.interim and scenario.design.interim.boundaries == "calibrated")

    def _search(
        self, dial: Dial, answer: SizeRow
    ) -> Generator[list[tuple[Scenario, int]], list[Measured], Found]:
        """The search in sizes and points, put in terms of scenarios and what they measured."""
        calibrated = self._is_calibrated(dial.scenario)
        steps = search(dial, self.settings.one_sided_alpha, self.power, self.reps)
        requests = next(steps)
        while True:
            sized = [(*self._resized(dial, size, reps), reps) for size, reps in requests]
            nulls = [(each.null(f"{each.name} (null)"), 2 * reps) for _, each, reps in sized if calibrated]
            points = []
            for (size, _, reps), measured in zip(sized, (yield [*(each[1:] for each in sized), *nulls])):
                row = measured.row
                if not row.directional and self.goal in ("benefit", "harm"):
                    answer.reason = (
                        f"it has no direction, so it cannot show {self.goal}; try --goal difference"
                    )
                    return Found("not_applicable", [])
                answer.direction = answer.direction if row.directional else "difference"
                rate = {"benefit": row.benefit_rate, "harm": row.harm_rate}.get(
                    answer.direction or "", row.rejection_rate
                ) or 0
                points.append(
                    Point(size, reps, rate * reps, reps / (1 + calibrated * _CALIBRATION_COST), measured)
                )
                answer.points.append((size, reps, rate))
                if not row.valid and (row.error or row.not_applicable):
                    return Found("error" if row.error else "not_applicable", points[-1:])
            try:
                requests = steps.send(points)
            except StopIteration as end:
                return end.value

    def _resized(self, dial: Dial, size: float, reps: int) -> tuple[int, Scenario]:
        """Methods that ask for the same in one round share its trials."""
        if (key := (dial, round(size), reps)) not in self._sized:
            whole = dial.unused(size)
            self._sized[key] = whole, dial.at(whole)
        return self._sized[key]

    def run(self, db: Database, machine: Machine, command: str) -> list[SizeRow]:
        """All searches advance together, a round at a time, and every trial is stored in one run."""
        specs = {spec.text: spec for spec in self.specs}
        searches = {
            (dial, text): self._steps(dial, spec) for dial in self.dials for text, spec in specs.items()
        }
        answers, number = {}, 0
        replies: dict[tuple[Dial, str], list[Measured] | None] = dict.fromkeys(searches)
        with machine.executor(self.specs) as executor:
            while replies:
                plan, asked = (
                    Plan("size", command, self.settings, rules=self.rules.stored()),
                    defaultdict(list),
                )
                self._sized.clear()
                for key, reply in replies.items():
                    try:
                        requests = next(searches[key]) if reply is None else searches[key].send(reply)
                    except StopIteration as end:
                        answers[key] = end.value
                        continue
                    for scenario, reps in requests:
                        plan.add(scenario, [specs[key[1]]], reps)
                        asked[key].append(scenario)
                if not asked:
                    break
                if number:
                    writer.add_sources(db, number, plan.source_rows(), plan.cell_rows())
                else:
                    plan.specs |= specs
                    number = record(db, plan, machine.registry)
                finish(db, load_run(db, number), plan.sources, specs, machine, executor)
                reader = Reader(db, load_run(db, number), self.settings, self.rules)
                replies = {
                    key: [_measured(reader, each, key[1]) for each in own] for key, own in asked.items()
                }
        rows = [replace(answers[key], run=number) for key in searches]
        given = {dial.scenario.name: dial.scenario.definition for dial in self.dials}
        writer.store_sizes(db, number, {"rows": list(map(asdict, rows)), "scenarios": given})
        return rows


def _measured(reader: Reader, scenario: Scenario, spec: str) -> Measured:
    source = next(each for each in reader.run.scenarios if each.name == scenario.name)
    design, rule = reader.design(source), reader.rule(reader.run.looks[source.id, spec])
    unstopped = rule.stopped.without_futility
    totals = queries.totals(reader.db, unstopped) if unstopped != rule.stopped else None
    return Measured(
        scenario, design, reader.row(rule, design), totals, rule.stopped.final.method, reader.run.code
    )
