"""The size that each method needs in each scenario, checked on the null of the design that results."""

from collections.abc import Generator, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from statistics import NormalDist
from typing import Any

from sqlite_utils import Database

from ..data.trial import MAX_PATIENTS
from ..engine.plan import Plan
from ..engine.runner import Derived, Step
from ..performance.rules import Rules
from ..performance.scenario_rows import Measurer
from ..plugin.specs import Spec
from ..simulation.scenario import Scenario
from ..store import queries, writer
from ..store.records import RunRecord, load_run
from ..store.settings import Settings
from ..support.errors import BenchError
from ..support.limits import whole_number
from .effort import is_calibrated
from .fitting.uncertainty import fitted_effect
from .resizing import FEWEST, SizeAxis
from .size_aims import aim
from .size_check import Asked, Request, rate_towards, try_plan
from .size_rows import Measured, SizeRow, describe_gaps, fill_in
from .size_search import Found, Point, search

Key = tuple[SizeAxis, str]
"""One search: a scenario and a spec."""

_PEAKED = "That is about its highest, since it falls again with longer follow-up. Raise n."
_CALIBRATION_COST = 2.5
"""The variance that calibrating boundaries adds to a probit of power, as a multiple of its own."""


@dataclass(frozen=True)
class Target:
    """What to `solve` for, at which `power`, with at `most` so many patients."""

    solve: str
    power: float
    reps: int
    most: int
    goal: str | None = None
    default_alpha: bool = False


def size_steps(db: Database, run: RunRecord, specs: Mapping[str, Spec]) -> Iterator[Step]:
    if not (request := run.request):
        raise BenchError(
            f"Run {run.id} was started by an earlier survbench, which did not store what size it sought. "
            f"Start it again: {run.command}"
        )
    scenarios, tests = [Scenario(**each) for each in request["scenarios"]], request["methods"]
    rules, target = Rules.of(run.settings.alternative, run.rules), Target(**request["target"])
    return SizeSearch(scenarios, [specs[each] for each in tests], run.settings, rules, target).steps(db, run)


class SizeSearch:
    """All searches advance together, a round at a time, and every trial is stored in one run."""

    def __init__(
        self, scenarios: list[Scenario], specs: list[Spec], settings: Settings, rules: Rules, target: Target
    ) -> None:
        solve, power = target.solve, target.power
        if not 2 * settings.alpha <= power <= 0.99:
            raise BenchError(
                f"The power must be from {2 * settings.alpha:g} to 0.99, such as 0.9 for 90%, not {power:g}."
            )
        self.specs = [spec for spec in specs if spec.method.role == "test"]
        if not self.specs:
            raise BenchError("None of those methods is a test of the effect, so none has a power.")
        self.settings, self.rules, self.solve, self.power = settings, rules, solve, power
        self.reps = whole_number("reps", target.reps, 200, 10**7)
        most = whole_number("max-n", target.most, 2 * FEWEST, MAX_PATIENTS // 2)
        self.goal = target.goal or (None if settings.alternative == "two-sided" else settings.alternative)
        self.lenient_default = target.default_alpha and settings.one_sided_alpha == 0.05
        aims = [(each, spec, aim(each, spec, self.goal)) for each in scenarios for spec in self.specs]
        if not any(found.direction for *_, found in aims):
            scenario, spec, found = aims[0]
            raise BenchError(
                f"No number of patients gives power in {scenario.name}: {found.reason}. Choose a scenario "
                "with an effect."
                if found.status == "no effect"
                else f"There is no sample size for {spec.text} in {scenario.name}: {found.reason}."
            )
        self.request: dict[str, Any] = {
            "scenarios": list(map(asdict, scenarios)),
            "methods": [spec.text for spec in self.specs],
            "target": asdict(replace(target, power=float(power), reps=self.reps, most=most)),
        }
        self._axes = [SizeAxis(scenario, solve, most) for scenario in scenarios]
        self._sized: dict[tuple[SizeAxis, int, int], tuple[int, Scenario]] = {}
        self._searches = {
            (axis, spec.text): self._answer(axis, spec) for axis in self._axes for spec in self.specs
        }
        self._answers: dict[Key, SizeRow] = {}
        self._asked = self._advance(dict.fromkeys(self._searches))

    def _answer(self, axis: SizeAxis, spec: Spec) -> Generator[Asked, list[Measured], SizeRow]:
        """Asks for trials, is sent what they gave, and returns the answer."""
        scenario = axis.scenario
        direction, status, reason = aim(scenario, spec, self.goal)
        answer = SizeRow(scenario.name, spec.text, self.power, self.solve, direction, status, reason=reason)
        answer.fitted = asdict(fit) if (fit := fitted_effect(scenario)) else None
        answer.time_unit, answer.caveat = scenario.design.time_unit, spec.caveat or None
        answer.goal, answer.lenient_default = self.goal, self.lenient_default
        answer.question = spec.asks(scenario.outline).outcome.label
        answer.hazard_ratio_margin = scenario.margin
        if direction is None:
            return answer
        if axis.most <= axis.fewest:
            obstacle = f"{axis.floor} {axis.ceiling}".strip()
            return replace(answer, status="out of range", reason="there is no size to try", obstacle=obstacle)
        try:
            found = yield from self._search(axis, answer)
            if found.sizes is None:
                describe_gaps(answer, found.points)
                limits = {
                    "not reached": _PEAKED if found.peaked else axis.ceiling,
                    "out of range": axis.floor,
                }
                return replace(answer, status=found.status, obstacle=limits.get(found.status) or None)
            critical = -NormalDist().inv_cdf(self.settings.one_sided_alpha)
            by_events = spec.method.tests_hazard_ratio and not answer.question
            futility = scenario.design.interim and scenario.design.interim.futility
            if futility and direction == "harm" and self.settings.sides == 2:
                by_events = False  # no trial that leans towards harm comes to the final boundary
            sized = fill_in(answer, found, axis, critical if by_events else None)
        except BenchError as error:  # as when a calendar look would come after the final analysis
            return replace(answer, status="out of range", reason=str(error).rstrip("."))
        nearest = min(found.points, key=lambda point: abs(point.size - (found.sizes or [0])[0]))
        return (yield from try_plan(answer, sized, spec, nearest.source.row.asks, self.settings, self.reps))

    def _search(self, axis: SizeAxis, answer: SizeRow) -> Generator[Asked, list[Measured], Found]:
        """The search in sizes and points, put in terms of scenarios and what they measured."""
        calibrated = is_calibrated(axis.scenario)
        cost = 1 + _CALIBRATION_COST if calibrated else 1
        steps = search(axis, self.settings.one_sided_alpha, self.power, self.reps)
        requests = next(steps)
        while True:
            sized = [(*self._resized(axis, size, reps), reps) for size, reps in requests]
            asked = [Request(each, reps) for _, each, reps in sized]
            if calibrated:
                asked += [Request(each.null(f"{each.name} (null)"), 2 * reps) for _, each, reps in sized]
            points = []
            for (size, _, reps), measured in zip(sized, (yield asked)):
                row = measured.row
                if not row.directional and self.goal in ("benefit", "harm"):
                    answer.reason = (
                        f"it has no direction, so it cannot show {self.goal}; try --goal difference"
                    )
                    return Found("not_applicable", [])
                answer.direction = answer.direction if row.directional else "difference"
                rate = rate_towards(row, answer.direction)
                points.append(Point(size, reps, rate * reps, reps / cost, measured))
                answer.points.append((size, reps, rate))
                if not row.valid and (row.error or row.not_applicable):
                    return Found("error" if row.error else "not_applicable", points[-1:])
            try:
                requests = steps.send(points)
            except StopIteration as end:
                return end.value

    def _resized(self, axis: SizeAxis, size: float, reps: int) -> tuple[int, Scenario]:
        """Methods that ask for the same in one round share its trials."""
        if (key := (axis, round(size), reps)) not in self._sized:
            whole = axis.unused(size)
            self._sized[key] = whole, axis.at(whole)
        return self._sized[key]

    def _advance(self, replies: Mapping[Key, Any]) -> dict[Key, Asked]:
        """The next round of the searches that have not ended. A reply of None starts one."""
        self._sized.clear()
        asked = {}
        for key, reply in replies.items():
            try:
                asked[key] = self._searches[key].send(reply)
            except StopIteration as end:
                self._answers[key] = end.value
        return asked

    @property
    def answers(self) -> list[SizeRow]:
        return [self._answers[key] for key in self._searches]

    def opening(self, command: str) -> Plan:
        """The first round. It has no cells if every answer is known without trials."""
        plan = Plan("size", command, self.settings, rules=self.rules.stored())
        specs = {spec.text: spec for spec in self.specs}
        for (_, text), own in self._asked.items():
            for scenario, reps, _ in own:
                plan.add(scenario, [specs[text]], reps)
        plan.specs |= specs
        return plan

    def steps(self, db: Database, run: RunRecord) -> Iterator[Step]:
        """Go through the rounds that are stored, ask for those that are not, and store the answers."""
        stored, seen = {(cell.source.name, cell.method.spec) for cell in run.cells}, set[str]()
        while self._asked:
            step = Step()
            for (_, text), own in self._asked.items():
                for scenario, reps, derivation in own:
                    seen.add(scenario.name)
                    if (scenario.name, text) not in stored:
                        step.scenarios[scenario.name] = Derived(scenario, "", derivation or {})
                        step.cells[scenario.name, text] = reps, None
            if step:
                yield step
            stored.update(step.cells)
            # A resumed search must not see the nulls of later rounds, as an unbroken one did not.
            run = load_run(db, run.id)
            so_far = replace(run, sources=[each for each in run.sources if each.name in seen])
            measurer = Measurer(db, so_far, self.settings, self.rules)
            replies = {key: _measured(measurer, own, key[1]) for key, own in self._asked.items()}
            self._asked = self._advance(replies)
        rows = [asdict(replace(each, run=run.id)) for each in self.answers]
        given = {axis.scenario.name: axis.scenario.definition for axis in self._axes}
        writer.store_sizes(db, run.id, {"rows": rows, "scenarios": given})


def _measured(measurer: Measurer, asked: Asked, spec: str) -> list[Measured]:
    sources, found = {each.name: each for each in measurer.run.scenarios}, []
    for scenario, *_ in asked:
        source = sources[scenario.name]
        design, rule = measurer.design(source), measurer.rule(measurer.run.looks[source.id, spec])
        row, unstopped = measurer.row(rule, design), rule.stopped.without_futility
        totals = queries.totals(measurer.db, unstopped) if unstopped != rule.stopped else None
        found.append(Measured(scenario, design, row, totals, rule.stopped.final.method, measurer.run.code))
    return found
