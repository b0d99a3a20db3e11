"""The measures of one method in one scenario."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from sqlite_utils import Database

from ..data.question import Outcome, Question
from ..store import queries
from ..store.records import CellRecord, MethodRecord, RunRecord, SourceRecord
from ..store.settings import Settings
from ..store.stopping import StoppedTrials
from . import measures
from .checks import Check, Measure, check
from .questions import measured, overall, ranked_outcome
from .rows import DesignRow, Look, Part, Reason, ScenarioRow, Span
from .rules import Rules
from .sequential import StoppingRule, as_z, calibrate, overall_level, stopping_rule


@dataclass(frozen=True)
class Measurer:
    """Without `estimates`, bias and the like are not read."""

    db: Database
    run: RunRecord
    settings: Settings
    rules: Rules
    estimates: bool = False
    stricter_levels: bool = True
    _rules: dict[int, StoppingRule] = field(default_factory=dict)

    @cached_property
    def _nulls(self) -> dict[str | None, SourceRecord]:
        given = [each for each in self.run.scenarios if each.effect == "null" and not each.purpose]
        return {each.null_key: each for each in reversed(given) if each.source().is_null}

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        """By spec, over the scenarios that were given."""
        found: dict[str, list[Outcome]] = {each.spec: [] for each in self.run.methods}
        for cell in self.run.cells:
            if cell.source.kind == "scenario" and not cell.source.purpose:
                found[cell.method.spec].append(cell.asks.outcome)
        return {spec: overall(own) for spec, own in found.items()}

    @cached_property
    def tests(self) -> list[MethodRecord]:
        """Where there are scenarios, those that ran on them: a real trial can bring further tests."""
        simulated = {cell.method.id for cell in self.run.cells if cell.source.kind == "scenario"}
        tests = [each for each in self.run.methods if each.role == "test"]
        return [each for each in tests if each.id in simulated or not simulated]

    @cached_property
    def outcome(self) -> Outcome:
        """That of the tests that are ranked."""
        return ranked_outcome([self.outcomes[each.spec] for each in self.tests])

    def null_of(self, source: SourceRecord) -> SourceRecord | None:
        if source.purpose:
            return self.run.scenario_named[source.derivation["null"]]
        is_null = source.effect == "null" and source.source().is_null
        return source if is_null else self._nulls.get(source.null_key)

    def design(self, source: SourceRecord) -> DesignRow:
        """The kind is judged afresh: a database may come from a release that took follow-up to be longer."""
        scenario, null = source.source(), self.null_of(source)
        effect, part, tempting = measured(scenario, Question(self.outcome), self.rules.goal)
        return DesignRow(
            source.name,
            effect,
            **queries.census(self.db, source.id),
            n=source.outline.patients,
            follow_up=scenario.follow_up,
            part=part,
            tempting=tempting,
            null=null.name if null else None,
            family=source.outline.family,
            purpose=source.purpose,
            description=source.outline.description,
            margin=scenario.margin,
            competing_harm=scenario.competing_harm,
        )

    def null_cells(self, cell: CellRecord) -> list[CellRecord] | None:
        null = self.null_of(cell.source)
        return self.run.looks.get((null.id, cell.method.spec)) if null else None

    def _leading(self, source: SourceRecord) -> SourceRecord | None:
        """The scenario whose levels this one is tried with, as a written plan would be; possibly itself."""
        null = self.null_of(source) if source.purpose else None
        name = (null or source).derivation.get("levels_from")
        return self.run.scenario_named[name] if name else null

    def level_cells(self, cell: CellRecord) -> list[CellRecord] | None:
        """The other cells on which the levels of this one's looks may depend."""
        leading = self._leading(cell.source)
        return self.run.looks.get((leading.id, cell.method.spec)) if leading else self.null_cells(cell)

    def alpha(self, method: MethodRecord) -> float:
        """A stricter level was found for the run's own alpha, and says nothing of another."""
        applies = self.stricter_levels and self.settings == self.run.settings
        return (applies and method.stricter_alpha) or self.settings.alpha

    def rule(self, cells: Sequence[CellRecord]) -> StoppingRule:
        final, alpha = cells[-1], self.alpha(cells[-1].method)
        leading = self.level_cells(final) if len(cells) > 1 and self._leading(final.source) else None
        if not leading or leading[-1].id == final.id:
            settings = final.source.tested(self.settings)
            alpha *= settings.sides / self.settings.sides
            own = stopping_rule(self.db, cells, self.null_cells(final), settings, self.rules, alpha)
            return own.rounded() if leading else own
        if leading[-1].id not in self._rules:
            self._rules[leading[-1].id] = self.rule(leading)
        plan = self._rules[leading[-1].id]
        tried = stopping_rule(self.db, cells, None, self.settings, self.rules, alpha, plan.levels)
        if not final.source.purpose:
            tried = replace(tried, alphas=plan.alphas, stated=plan.stated, planned=plan.planned)
        return replace(tried, interim=plan.interim, calibrated=plan.calibrated)

    def row(self, rule: StoppingRule, design: DesignRow) -> ScenarioRow:
        stopped, cell = rule.stopped, rule.stopped.final
        stops = queries.stops(self.db, stopped) if rule.interim else []
        sums = queries.Totals.of(each.totals for each in stops) if stops else queries.totals(self.db, stopped)
        row = self._counted(stopped, sums, design)
        if sums.valid < sums.reps:
            self._add_failures(row, stopped)
        if sums.reps and row.role != "estimator":
            self._add_rates(row, sums)
            self._add_verdict(row, rule, sums, design)
        if sums.valid and cell.estimand:
            self._add_estimates(row, stopped, design)
        if sums.valid:
            times = (each.key for each in cell.asks.times if each.role != "threshold")
            row.times = {key: span for key in times if (span := self._span(stopped, key))}
        if cell.asks.margin and cell.asks.margin.scale:
            row.margin = self._span(stopped, "margin")
        if rule.interim and sums.reps:
            self._add_looks(row, rule, stops)
        return row

    def _counted(self, stopped: StoppedTrials, sums: queries.Totals, design: DesignRow) -> ScenarioRow:
        """The row with what was run and what that measures, but no measures yet."""
        cell = stopped.final
        effect, part, _ = measured(cell.source.source(), cell.asks, self.rules.goal)
        return ScenarioRow(
            scenario=design.scenario,
            method=cell.method.spec,
            reps=sums.reps,
            valid=sums.valid,
            effect=effect,
            part=part,
            role=cell.method.role,
            caveat=cell.method.caveat or None,
            directional=self.settings.alternative != "two-sided" or bool(sums.signed) or not sums.valid,
            estimand=cell.estimand,
            log_scale=cell.ratio,
            params=cell.params,
            expected_events=design.mean_events,
            expected_patients=design.mean_patients,
            expected_duration=design.mean_analysis_time,
            held_out=cell.held_out,
            complete=self.run.complete,
            alpha=self.alpha(cell.method),
            question=self.outcomes[cell.method.spec].label,
            asks=cell.asks,
        )

    def _add_failures(self, row: ScenarioRow, stopped: StoppedTrials) -> None:
        reasons = [Reason(*each) for each in queries.reasons(self.db, stopped)]
        row.undefined, row.not_applicable, row.error = (
            sum(each.count for each in reasons if each.status == status)
            for status in ("undefined", "not_applicable", "error")
        )
        row.reasons = reasons[:10]

    def _add_rates(self, row: ScenarioRow, sums: queries.Totals) -> None:
        row.rejection_rate, row.mcse = measures.proportion(sums.rejections, sums.reps)
        if row.directional:
            row.benefit_rate, row.harm_rate = sums.benefit / sums.reps, sums.harm / sums.reps

    def _add_verdict(
        self, row: ScenarioRow, rule: StoppingRule, sums: queries.Totals, design: DesignRow
    ) -> None:
        """Its power or the check of its errors, whichever the scenario measures."""
        competes = row.role == "test" and (row.directional or self.rules.goal == "difference")
        if row.part == "power" and (competes or row.role == "yardstick"):
            row.power, row.power_mcse = measures.proportion(sums.favouring(self.rules.goal), sums.reps)
        elif row.part == "null" and row.role == "test":
            row.check = self._check(rule, sums, row.part, design)
            row.inflated = row.check.outcome == "failed"
            if row.alpha < self.settings.alpha:
                row.check_at_nominal = self._check_at_nominal(rule, design)
        elif row.part == "false claims" and competes:
            row.check = self._check(rule, sums, row.part, design)
            row.false_benefit = row.check.outcome == "failed" and self.rules.goal == "benefit"

    def _add_estimates(self, row: ScenarioRow, stopped: StoppedTrials, design: DesignRow) -> None:
        if row.effect != "null" and not design.margin:
            row.estimand_is_null = queries.truth_is_null(self.db, stopped.final)
        if self.estimates:
            row.estimation = measures.estimation(queries.moments(self.db, stopped))

    def _nominal(self, rule: StoppingRule) -> float:
        """A plan whose stated levels spend a little more than alpha is held to what they spend."""
        leading, alpha = self._leading(rule.stopped.final.source), self.settings.alpha
        if not (leading and "levels_from" in leading.derivation):
            return alpha
        spent = overall_level(rule.interim, alpha, rule.alphas[-1])
        return spent if alpha < spent <= alpha * self.rules.tolerance else alpha

    def _check_at_nominal(self, rule: StoppingRule, design: DesignRow) -> Check | None:
        """On the trials between the screening and the change of level, after which the checks start again."""
        final = rule.stopped.final
        start, stop = final.source.derivation.get("screened", 0), final.held_out or 0
        if stop <= start:
            return None
        measurer = replace(self, stricter_levels=False, _rules={})
        before = measurer.rule([each.cell for each in rule.stopped.boundaries])
        stopped = replace(before.stopped.without_futility, start=start, stop=stop)
        return self._check(replace(before, stopped=stopped), queries.totals(self.db, stopped), "null", design)

    def _check(self, rule: StoppingRule, sums: queries.Totals, part: Part, design: DesignRow) -> Check:
        """Futility is not binding, so it may not help a test to pass."""
        if rule.stopped != rule.stopped.without_futility:
            sums = queries.totals(self.db, rule.stopped.without_futility)
        count, nominal = sums.rejections, self._nominal(rule)
        if part != "null" or design.margin:  # against a margin, only one direction is a claim
            count, nominal = sums.favouring(self.rules.goal), nominal / self.settings.sides
        measure: Measure = "type I error" if part == "null" else "false claims"
        # The design's own null shows that the test can be computed. In a variant, no result is no claim.
        return check(measure, count, sums.reps, sums.valid, nominal, self.rules.tolerance, not design.purpose)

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
        source = rule.stopped.final.source
        own_events = {} if source.purpose else source.scenario().events_tested(row.asks.outcome)
        for index, (boundary, stop) in enumerate(zip(rule.stopped.boundaries, stops)):
            seen = queries.census(self.db, boundary.cell.source.id, boundary.cell.interim)
            futile = stop.totals.reps - stop.totals.rejections if boundary.cell.interim else 0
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
                    futility=futile / row.reps,
                    undefined=rule.undefined[index],
                    own_events={name: events[index] for name, events in own_events.items()},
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
