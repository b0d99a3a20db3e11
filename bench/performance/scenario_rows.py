"""The measures of one method in one scenario."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from sqlite_utils import Database

from ..store import queries
from ..store.records import CellRecord, MethodRecord, RunRecord, SourceRecord
from ..store.settings import Settings
from ..store.stopping import StoppedTrials
from . import measures
from .checks import Check, Measure, check
from .questions import has_own_margin, question_in, ranked_question, reading
from .rows import DesignRow, Look, Part, Reason, ScenarioRow, Span
from .rules import Rules
from .sequential import StoppingRule, as_z, calibrate, stopping_rule

TIME_KEYS = ("start", "tau", "time")


@dataclass(frozen=True)
class Reader:
    """Without `estimates`, bias and the like are not read."""

    db: Database
    run: RunRecord
    settings: Settings
    rules: Rules
    estimates: bool = False
    _rules: dict[int, StoppingRule] = field(default_factory=dict)

    @cached_property
    def _nulls(self) -> dict[str | None, SourceRecord]:
        given = [each for each in self.run.scenarios if each.effect == "null" and not each.purpose]
        return {each.null_key: each for each in reversed(given) if each.scenario().is_null}

    @cached_property
    def questions(self) -> dict[str, str]:
        """By spec."""
        scenarios = [each.scenario() for each in self.run.scenarios if not each.purpose]
        return {each.spec: question_in(scenarios, each.question) for each in self.run.methods}

    @cached_property
    def tests(self) -> list[MethodRecord]:
        """Where there are scenarios, those that ran on them: a real trial can bring further tests."""
        simulated = {cell.method.id for cell in self.run.cells if cell.source.kind == "scenario"}
        tests = [each for each in self.run.methods if each.role == "test"]
        return [each for each in tests if each.id in simulated or not simulated]

    @cached_property
    def question(self) -> str:
        """That of the tests that are ranked."""
        return ranked_question([self.questions[each.spec] for each in self.tests])

    def null_of(self, source: SourceRecord) -> SourceRecord | None:
        if source.purpose:
            return next(each for each in self.run.scenarios if each.name == source.derivation["null"])
        is_null = source.effect == "null" and source.scenario().is_null
        return source if is_null else self._nulls.get(source.null_key)

    def design(self, source: SourceRecord) -> DesignRow:
        """The kind is judged afresh: a database may come from a release that took follow-up to be longer."""
        scenario, null = source.scenario(), self.null_of(source)
        effect, part, tempting = reading(scenario, self.question, self.rules.goal)
        return DesignRow(
            source.name,
            effect,
            **queries.census(self.db, source.id),
            n=scenario.design.n,
            follow_up=scenario.follow_up,
            part=part,
            tempting=tempting,
            null=null.name if null else None,
            family=scenario.outline.family,
            purpose=source.purpose,
            description=scenario.design.description,
            margin=scenario.margin,
            competing_harm=scenario.competing_harm,
        )

    def null_cells(self, cell: CellRecord) -> list[CellRecord] | None:
        null = self.null_of(cell.source)
        return self.run.looks.get((null.id, cell.method.spec)) if null else None

    def alpha(self, method: MethodRecord) -> float:
        """A stricter level was found for the run's own alpha, and says nothing of another."""
        return (self.settings == self.run.settings and method.stricter_alpha) or self.settings.alpha

    def rule(self, cells: Sequence[CellRecord]) -> StoppingRule:
        """A derived scenario tries the plan as it would be written: with the levels of the design's null."""
        null, alpha = self.null_cells(cells[-1]), self.alpha(cells[-1].method)
        if not (null and cells[-1].source.purpose and len(cells) > 1):
            settings = cells[-1].source.tested(self.settings)
            alpha *= settings.sides / self.settings.sides
            return stopping_rule(self.db, cells, null, settings, self.rules, alpha)
        if null[-1].id not in self._rules:
            self._rules[null[-1].id] = self.rule(null)
        planned = self._rules[null[-1].id]
        tried = stopping_rule(self.db, cells, None, self.settings, self.rules, alpha, planned.levels)
        return replace(tried, interim=planned.interim, calibrated=planned.calibrated)

    def row(self, rule: StoppingRule, design: DesignRow) -> ScenarioRow:
        stopped, cell = rule.stopped, rule.stopped.final
        stops, role = queries.stops(self.db, stopped) if rule.interim else [], cell.method.role
        sums = queries.Totals.of(each.totals for each in stops) if stops else queries.totals(self.db, stopped)
        rated = bool(sums.reps and role != "estimator")
        scenario, question = cell.source.scenario(), self.questions[cell.method.spec]
        effect, part, _ = reading(scenario, question, self.rules.goal)
        part = "own margin" if has_own_margin(cell.method, scenario) else part
        directional = self.settings.alternative != "two-sided" or bool(sums.signed) or not sums.valid
        rate, mcse = measures.proportion(sums.rejections, sums.reps) if rated else (None, None)
        competes = rated and role == "test" and (directional or self.rules.goal == "difference")
        power: tuple[float | None, float | None] = (None, None)
        if (competes or (rated and role == "yardstick")) and part == "power":
            power = measures.proportion(sums.favouring(self.rules.goal), sums.reps)
        found = None
        if rated and role == "test" and (part == "null" or (part == "false claims" and competes)):
            found = self._check(stopped, sums, part, design)
        failures = queries.reasons(self.db, stopped) if sums.valid < sums.reps else []
        counts = {
            status: sum(count for kind, _, count in failures if kind == status)
            for status in ("undefined", "not_applicable", "error")
        }
        failed, estimated = bool(found and found.outcome == "failed"), bool(cell.estimand and sums.valid)
        row = ScenarioRow(
            scenario=design.scenario,
            method=cell.method.spec,
            reps=sums.reps,
            valid=sums.valid,
            rejection_rate=rate,
            mcse=mcse,
            undefined=counts["undefined"],
            not_applicable=counts["not_applicable"],
            error=counts["error"],
            reasons=[Reason(*each) for each in failures[:10]],
            effect=effect,
            part=part,
            role=role,
            caveat=cell.method.caveat or None,
            directional=directional,
            benefit_rate=sums.benefit / sums.reps if rated and directional else None,
            harm_rate=sums.harm / sums.reps if rated and directional else None,
            power=power[0],
            power_mcse=power[1],
            check=found,
            inflated=failed and part == "null",
            false_benefit=failed and part != "null" and self.rules.goal == "benefit",
            estimand=cell.estimand,
            estimand_is_null=estimated
            and effect != "null"
            and not design.margin
            and queries.truth_is_null(self.db, cell),
            log_scale=cell.ratio,
            estimation=measures.estimation(
                queries.moments(self.db, stopped) if estimated and self.estimates else None
            ),
            times=self._times(stopped) if sums.valid else {},
            params=cell.params,
            expected_events=design.mean_events,
            expected_patients=design.mean_patients,
            expected_duration=design.mean_analysis_time,
            held_out=cell.held_out,
            complete=self.run.complete,
            alpha=self.alpha(cell.method),
            question=question,
            margin=self._span(stopped, "margin") if "margin_scale" in cell.params else None,
        )
        if rule.interim and sums.reps:
            self._add_looks(row, rule, stops)
        return row

    def _check(self, stopped: StoppedTrials, sums: queries.Totals, part: Part, design: DesignRow) -> Check:
        """Futility is not binding, so it may not help a test to pass."""
        if stopped != stopped.without_futility:
            sums = queries.totals(self.db, stopped.without_futility)
        count, nominal = sums.rejections, self.settings.alpha
        if part != "null" or design.margin:  # against a margin, only one direction is a claim
            count, nominal = sums.favouring(self.rules.goal), self.settings.one_sided_alpha
        measure: Measure = "type I error" if part == "null" else "false claims"
        # The design's own null shows that the test can be computed. In a variant, no result is no claim.
        return check(measure, count, sums.reps, sums.valid, nominal, self.rules.tolerance, not design.purpose)

    def _times(self, stopped: StoppedTrials) -> dict[str, Span]:
        return {key: span for key in TIME_KEYS if (span := self._span(stopped, key))}

    def _span(self, stopped: StoppedTrials, key: str) -> Span | None:
        if varying := queries.varying_parameter(self.db, stopped, key):
            return Span(*varying)
        value = stopped.final.params.get(key)
        return Span(value, value, value) if isinstance(value, int | float) and value else None

    def _add_looks(self, row: ScenarioRow, rule: StoppingRule, stops: list[queries.Stop]) -> None:
        assert rule.interim is not None
        row.expected_events = sum(each.events for each in stops) / row.reps
        row.expected_patients = sum(each.patients for each in stops) / row.reps
        row.expected_duration = sum(each.time for each in stops) / row.reps
        row.spending = rule.interim.spending_text
        row.boundaries = "calibrated" if rule.calibrated else "spending"
        row.correlation_from = (
            "null trials" if rule.calibrated else "information" if rule.information else "events"
        )
        for index, (boundary, stop) in enumerate(zip(rule.stopped.boundaries, stops)):
            seen = queries.census(self.db, boundary.cell.source.id, boundary.cell.interim)
            row.looks.append(
                Look(
                    index + 1,
                    seen["mean_events"],
                    seen["mean_patients"],
                    seen["mean_analysis_time"],
                    rule.shares[index],
                    rule.information[index] if rule.information else None,
                    rule.alphas[index],
                    max(boundary.level, 0.0),
                    as_z(boundary.level, self.settings),
                    boundary.futility,
                    efficacy=stop.totals.rejections / row.reps,
                    futility=(stop.totals.reps - stop.totals.rejections)
                    / row.reps
                    * bool(boundary.cell.interim),
                    undefined=rule.undefined[index],
                )
            )

    def adjust(self, row: ScenarioRow, rule: StoppingRule, null: Sequence[CellRecord]) -> None:
        """Add the levels that spend exactly alpha in the null, and the power there with both errors."""
        # A test at a stricter level is adjusted to the run's, as the others are.
        alphas = [each * (self.settings.alpha / row.alpha) for each in rule.alphas]
        if not (found := calibrate(self.db, null, replace(rule, alphas=alphas))):
            return
        levels, (low, high) = found
        for look, level in zip(row.looks, levels):
            look.calibrated_level, look.calibrated_z = max(level, 0.0), as_z(level, self.settings)
        if row.power is None:
            return
        boundaries = tuple(
            replace(boundary, level=level) for boundary, level in zip(rule.stopped.boundaries, levels)
        )
        fewer, middle, more = queries.rejections_at(
            self.db, replace(rule.stopped, boundaries=boundaries), self.rules.goal, [low, levels[-1], high]
        )
        row.adjusted_power, error = measures.proportion(middle, row.reps)
        row.adjusted_power_mcse = math.hypot(error, (more - fewer) / 2 / row.reps)
        row.null = null[-1].source.name
