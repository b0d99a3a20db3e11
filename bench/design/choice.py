"""Settling a ranking: race the tests that could lead, try them where they could fail, and confirm the leader.

Each step follows from the stored rows alone, so a resumed run ends as an unbroken one would.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from sqlite_utils import Database

from ..performance.checks import Check
from ..performance.ranking import NEGLIGIBLE, Ranking, Standing
from ..performance.rows import ScenarioRow
from ..performance.summary import Memory, Summary, summarise
from ..plugin.registry import DISTRIBUTION
from ..plugin.specs import Spec
from ..store.records import RunRecord
from . import stricter_level
from .effort import CALIBRATING, CHOICE, Effort
from .never_better import misjudged
from .step import RankingStep
from .stricter_level import SLIGHT, first_trials
from .worst_curve import Search

SCREENING = 1000
"""The trials of each scenario that every test meets in `choose`."""
_CLEAR = 2.58


def choice_steps(db: Database, run: RunRecord, specs: Mapping[str, Spec]) -> Iterator[RankingStep]:
    budget, memory = (run.rules or {})["budget"], Memory()
    effort = Effort(**{key: min(value, budget) for key, value in vars(CHOICE).items()})
    planner = Planner(replace(effort, budget=budget), Search(db, effort.curve))
    while step := planner.next_step(summarise(db, run.id, brief=True, memory=memory, provisional=True)):
        yield step


@dataclass
class Planner:
    effort: Effort
    search: Search

    def next_step(self, summary: Summary) -> RankingStep:
        """The first stage that has work left."""
        step = RankingStep(summary)
        stages = self.seek_false_claims, self._race, self._check_leaders, self._lower_levels, self._confirm
        for stage in stages:
            if summary.ranking and not step:
                stage(step, summary.ranking)
        return step

    def seek_false_claims(self, step: RankingStep, ranking: Ranking) -> None:
        """Search on from the probes that tempt a test, and try each narrow failure again on fresh trials."""
        step.stage = "looking for false claims"
        for each in ranking.standings:
            if each.verdict == "not ranked":
                continue
            checks = [(row, row.check) for row in step.summary.rows_of(each.method) if row.check]
            if any(check.low > SLIGHT * check.nominal for row, check in checks if row.part == "null"):
                continue
            if any(
                step.sources[row.scenario].purpose == "probe" and _tempted(check) for row, check in checks
            ):
                self.search.advance(step, each.method, 2 * self.effort.curve)
            gross = any(check.low > SLIGHT * check.nominal for _, check in checks)
            for row, check in checks if not gross else ():
                if check.outcome == "failed" and row.held_out is None:
                    step.afresh(row, min(4 * check.reps, self.effort.checking))
                elif row.held_out is not None and not each.objections and suspect(check):
                    step.afresh(row, min(2 * check.reps, self.effort.checking))

    def _race(self, step: RankingStep, ranking: Ranking) -> None:
        """Double the trials of the leader and its close rivals, in the families where they lose most."""
        step.stage, summary = "racing the leaders", step.summary
        close = [each for each in ranking.standings[1:] if _is_close(each)]
        if ranking.leader is None or not close:
            return
        for name, family in ranking.families.items():
            best, most = ranking.best[name], self.effort.racing // len(family.scenarios)
            if not any(_may_be_worst(each, ranking, name) for each in (ranking.leader, *close)):
                continue
            # The reference keeps pace, so that gains over it rest on the same trials.
            methods = {ranking.leader.method, best, summary.reference, *(each.method for each in close)}
            for scenario in family.scenarios:
                rows = [summary.rows[scenario, each] for each in summary.tests if each in methods]
                rows = [row for row in rows if row.held_out is None]
                calibrated = [row for row in rows if row.boundaries == "calibrated"]
                reps = min(
                    2 * min((row.reps for row in rows), default=most), most // (2 if calibrated else 1)
                )
                for row in rows:
                    step.extend(row, reps)
                for row in calibrated:
                    null = summary.design_of[scenario].null or scenario
                    step.extend(summary.rows[null, row.method], CALIBRATING * reps)

    def _check_leaders(self, step: RankingStep, ranking: Ranking) -> None:
        """A loss is measured by a family's best test, whose power must not be bought with errors."""
        if (leader := ranking.leader) is None:
            return
        step.stage = "checking the leaders"
        ahead = [
            best
            for name, best in ranking.best.items()
            if ranking.families[name].gap(best, leader.method).value > NEGLIGIBLE
        ]
        # The author of a plugin wants its checks settled, wherever it stands.
        guests = [each.spec for each in step.summary.run.methods if each.plugin != DISTRIBUTION]
        for each in ranking.standings:
            if each.method in (leader.method, *ahead, *guests) and not each.barred:
                self.search.advance(step, each.method, 2 * self.effort.curve)
                for row in each.open_checks if each is not leader else ():
                    assert row.check is not None
                    if (each.method in guests or suspect(row.check)) and not row.check.mostly_undefined:
                        step.afresh(row, min(2 * row.check.reps, self.effort.checking))

    def _lower_levels(self, step: RankingStep, ranking: Ranking) -> None:
        step.stage = "trying stricter levels"
        for each in ranking.standings:
            usual = each.method == step.summary.reference and each.objections
            if each is ranking.leader or usual or stricter_level.could_lead(each, ranking):
                stricter_level.offer(step, each, self.effort)

    def _confirm(self, step: RankingStep, ranking: Ranking) -> None:
        if (leader := ranking.leader) is None:
            return
        step.stage, summary, effort = f"confirming {leader.method}", step.summary, self.effort
        rows = summary.rows_of(leader.method)
        # False claims come first: they take fewer trials, and rule out more tests.
        for part in ("false claims", "null"):
            for row in _decisive(summary.rows_of(leader.method, part)):
                self.pursue(step, row)
            if step and part != "null":
                return
        if summary.rules.misjudged:
            self._misjudge(step, summary, leader.method)
        if not step and summary.rules.fresh_power:
            for row in (row for row in rows if not row.check):
                step.afresh(row, effort.confirming)

    def pursue(self, step: RankingStep, row: ScenarioRow) -> None:
        """Start a check on fresh trials, and double them while it is open."""
        if row.check and not row.check.mostly_undefined:
            count = row.check.reps * 2 if row.held_out is not None and row.check.outcome == "open" else 0
            step.afresh(row, min(max(count, first_trials(step, row, self.effort)), self.effort.budget))

    def _misjudge(self, step: RankingStep, summary: Summary, method: str) -> None:
        known = {each.name for each in step.sources.values() if each.purpose == "misjudged"}
        for null in dict.fromkeys(
            each.null for each in summary.designs if each.part == "power" and each.null
        ):
            for each in misjudged(step.sources[null].scenario(), step.taken - known):
                if (each.scenario.name, method) not in summary.rows:
                    step.add(each, method, max(self.effort.confirming // 4, 1), 0)


def _decisive(rows: list[ScenarioRow]) -> list[ScenarioRow]:
    """While one long check looks like failing, the others wait: a stricter level would start them again."""
    doubtful = {
        row.check.rate: row
        for row in rows
        if row.check and row.held_out is not None and suspect(row.check) and not row.check.mostly_undefined
    }
    return [doubtful[max(doubtful)]] if doubtful else rows


def _tempted(check: Check) -> bool:
    return check.rate > 1.25 * check.limit


def suspect(check: Check) -> bool:
    return check.outcome == "open" and check.rate > (check.nominal + check.limit) / 2


def _is_close(standing: Standing) -> bool:
    """Whether more trials could put it first, by a difference that matters."""
    behind = standing.behind
    return behind is not None and max(behind.value - NEGLIGIBLE, NEGLIGIBLE) < _CLEAR * behind.error


def _may_be_worst(standing: Standing, ranking: Ranking, family: str) -> bool:
    loss, worst = ranking.families[family].gap(ranking.best[family], standing.method), standing.worst_loss
    return worst is not None and loss.value + _CLEAR * loss.error >= worst.value - worst.error
