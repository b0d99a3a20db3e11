"""The measures of one method in one scenario."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from sqlite_utils import Database

from ..store import queries
from ..store.records import CellRecord, RunRecord, SourceRecord
from ..store.settings import Settings
from ..store.stopping import Passage
from . import measures
from .checks import Check, check
from .rows import DesignRow, Look, Part, Reason, ScenarioRow, Span
from .rules import Rules
from .sequential import StoppingRule, as_z, calibrated_levels, stopping_rule

TIME_KEYS = ("start", "tau", "time")


@dataclass(frozen=True)
class Reader:
    """Without `estimates`, bias and the like are not read."""

    db: Database
    run: RunRecord
    settings: Settings
    rules: Rules
    estimates: bool = False

    @cached_property
    def _nulls(self) -> dict[str | None, SourceRecord]:
        return {each.null_key: each for each in reversed(self.run.scenarios) if each.effect == "null"}

    def null_of(self, source: SourceRecord) -> SourceRecord | None:
        return source if source.effect == "null" else self._nulls.get(source.null_key)

    def design(self, source: SourceRecord) -> DesignRow:
        """The kind is judged afresh: a database may come from a release that took follow-up to be longer."""
        scenario, favoured, null = source.scenario(), int(self.rules.goal != "harm"), self.null_of(source)
        effect, course = scenario.truth.effect, scenario.course
        counts = course.leads[favoured] or self.rules.goal == "difference"
        part: Part = "null" if effect == "null" else "power" if counts else "false claims"
        return DesignRow(
            source.name,
            effect,
            **queries.census(self.db, source.id),
            n=scenario.design.n,
            follow_up=scenario.follow_up,
            part=part,
            tempting=part == "false claims" and course.gains[favoured],
            null=null.name if null else None,
            family=scenario.family,
        )

    def null_cells(self, cell: CellRecord) -> list[CellRecord] | None:
        null = self.null_of(cell.source)
        return self.run.looks.get((null.id, cell.method.spec)) if null else None

    def rule(self, cells: Sequence[CellRecord]) -> StoppingRule:
        return stopping_rule(self.db, cells, self.null_cells(cells[-1]), self.settings, self.rules)

    def row(self, rule: StoppingRule, design: DesignRow) -> ScenarioRow:
        passage, cell = rule.passage, rule.passage.final
        stops, role = queries.stops(self.db, passage) if rule.interim else [], cell.method.role
        sums = queries.Totals.of(each.totals for each in stops) if stops else queries.totals(self.db, passage)
        rated = bool(sums.reps and role != "estimator")
        directional = self.settings.alternative != "two-sided" or bool(sums.signed) or not sums.valid
        rate, mcse = measures.proportion(sums.rejections, sums.reps) if rated else (None, None)
        competes = rated and role == "test" and (directional or self.rules.goal == "difference")
        power: tuple[float | None, float | None] = (None, None)
        if (competes or (rated and role == "yardstick")) and design.part == "power":
            power = measures.proportion(sums.favouring(self.rules.goal), sums.reps)
        found = None
        if rated and role == "test" and (competes or design.part == "null") and design.part != "power":
            found = self._check(passage, sums, design.part)
        failures = queries.reasons(self.db, passage) if sums.valid < sums.reps else []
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
            effect=design.effect,
            part=design.part,
            role=role,
            caveat=cell.method.caveat or None,
            directional=directional,
            benefit_rate=sums.benefit / sums.reps if rated and directional else None,
            harm_rate=sums.harm / sums.reps if rated and directional else None,
            power=power[0],
            power_mcse=power[1],
            check=found,
            inflated=failed and design.part == "null",
            false_benefit=failed and design.part != "null" and self.rules.goal == "benefit",
            estimand=cell.estimand,
            estimand_is_null=estimated and design.part != "null" and queries.truth_is_null(self.db, cell),
            log_scale=cell.ratio,
            estimation=measures.estimation(
                queries.moments(self.db, passage) if estimated and self.estimates else None
            ),
            times=self._times(passage) if sums.valid else {},
            params=cell.params,
            expected_events=design.mean_events,
            expected_patients=design.mean_patients,
            expected_duration=design.mean_analysis_time,
            held_out=cell.held_out,
            complete=self.run.complete,
        )
        if rule.interim and sums.reps:
            self._add_looks(row, rule, stops)
        return row

    def _check(self, passage: Passage, sums: queries.Totals, part: Part) -> Check:
        """Futility is not binding, so it may not help a test to pass."""
        if passage != passage.without_futility:
            sums = queries.totals(self.db, passage.without_futility)
        others = (sums.reps, sums.valid)
        if part == "null":
            return check("type I error", sums.rejections, *others, self.settings.alpha, self.rules.tolerance)
        claims = sums.favouring(self.rules.goal)
        return check("false claims", claims, *others, self.settings.one_sided_alpha, self.rules.tolerance)

    def _times(self, passage: Passage) -> dict[str, Span]:
        spans = {}
        for key in TIME_KEYS:
            if varying := queries.varying_parameter(self.db, passage, key):
                spans[key] = Span(*varying)
            elif isinstance(value := passage.final.params.get(key), int | float) and value:
                spans[key] = Span(value, value, value)
        return spans

    def _add_looks(self, row: ScenarioRow, rule: StoppingRule, stops: list[queries.Stop]) -> None:
        assert rule.interim is not None
        row.expected_events = sum(each.events for each in stops) / row.reps
        row.expected_patients = sum(each.patients for each in stops) / row.reps
        row.expected_duration = sum(each.time for each in stops) / row.reps
        row.spending = rule.interim.spending + (
            "" if rule.interim.gamma is None else f", gamma {rule.interim.gamma:g}"
        )
        row.boundaries = "calibrated" if rule.calibrated else "spending"
        row.correlation_from = (
            "null trials" if rule.calibrated else "information" if rule.information else "events"
        )
        for index, (gate, stop) in enumerate(zip(rule.passage.gates, stops)):
            seen = queries.census(self.db, gate.cell.source.id, gate.cell.interim)
            row.looks.append(
                Look(
                    index + 1,
                    seen["mean_events"],
                    seen["mean_patients"],
                    seen["mean_analysis_time"],
                    rule.shares[index],
                    rule.information[index] if rule.information else None,
                    rule.alphas[index],
                    max(gate.level, 0.0),
                    as_z(gate.level, self.settings),
                    gate.futility,
                    efficacy=stop.totals.rejections / row.reps,
                    futility=(stop.totals.reps - stop.totals.rejections) / row.reps * bool(gate.cell.interim),
                    undefined=rule.undefined[index],
                )
            )

    def adjust(self, row: ScenarioRow, rule: StoppingRule, null: Sequence[CellRecord]) -> None:
        """Add the levels that spend exactly alpha in the null, and the power there with both errors."""
        levels, (low, high) = calibrated_levels(self.db, null, rule.alphas, self.settings.alternative)
        for look, level in zip(row.looks, levels):
            look.calibrated_level, look.calibrated_z = max(level, 0.0), as_z(level, self.settings)
        if row.power is None:
            return
        gates = tuple(replace(gate, level=level) for gate, level in zip(rule.passage.gates, levels))
        fewer, middle, more = queries.rejections_at(
            self.db, replace(rule.passage, gates=gates), self.rules.goal, [low, levels[-1], high]
        )
        row.adjusted_power, error = measures.proportion(middle, row.reps)
        row.adjusted_power_mcse = math.hypot(error, (more - fewer) / 2 / row.reps)
        row.null = null[-1].source.name
