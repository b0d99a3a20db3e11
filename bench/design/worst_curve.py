"""The search for the never-better curve under which a test claims benefit most often.

It climbs from the worst of the probes and a few other starts until no neighbouring curve is worse. The curve
that it ends on is then run as a scenario of its own, where only the trials after the search count.
"""

from dataclasses import dataclass, field

import numpy as np
from sqlite_utils import Database

from ..engine.runner import Derived
from ..performance.summary import Summary
from ..store import queries
from ..store.records import CellRecord, Purpose, SourceRecord
from .never_better import MILD, STEEP, Point, curves_of, derived_name
from .step import RankingStep

_FAR = 6.0


@dataclass
class Search:
    """`trials` are given to each curve."""

    db: Database
    trials: int
    _scores: dict[tuple[int, int, tuple[float, ...]], float] = field(default_factory=dict)

    def advance(self, step: RankingStep, method: str, fresh: int) -> None:
        """Ask for the next curves of each design, or for `fresh` trials of the worst."""
        run = step.summary.run
        for null in dict.fromkeys(
            each.derivation["null"] for each in run.scenarios if each.purpose == "probe"
        ):
            met = [
                each
                for each in step.sources.values()
                if each.derivation.get("null") == null and (each.id, method) in run.looks
            ]
            if met and not any(each.purpose == "worst curve" for each in met):
                self._climb(step, method, null, [each for each in met if "point" in each.derivation], fresh)

    def _climb(self, step: RankingStep, method: str, null: str, met: list[SourceRecord], fresh: int) -> None:
        summary = step.summary
        planned = summary.rows[null, method]
        nominal = [look.level for look in planned.looks] or [planned.alpha]
        levels = tuple(each / summary.settings.sides for each in nominal)
        cells = {Point(*each.derivation["point"]): summary.run.looks[each.id, method] for each in met}
        worst = max(cells, key=lambda point: self._score(summary, cells[point], levels))
        curves = curves_of(step.sources[null].scenario(), summary.rules.goal)
        side = {key: value for key, value in met[0].derivation.items() if key == "alternative"}

        def scenario(point: Point, purpose: Purpose) -> Derived:
            known: dict[str, SourceRecord | Derived] = {**step.sources, **step.scenarios}
            names = {
                tuple(each.derivation["point"]): name
                for name, each in known.items()
                if (each.purpose, each.derivation.get("null")) == (purpose, null)
            }
            suffix = f"{purpose.replace(' ', '-')}-{len(names) + 1}"
            name = names.get(point) or derived_name(null, suffix, step.taken)
            return curves.scenario(point, name, purpose, **side)

        starts = STEEP + (MILD if met[0].tested(summary.settings).sides == 2 else ())
        untried = [each for each in curves.feasible(starts) if each not in cells]
        if untried := untried or [each for each in curves.around(worst) if each not in cells]:
            for point in untried:
                step.add(scenario(point, "search"), method, self.trials)
        else:
            seen = cells[worst][-1].done
            step.add(scenario(worst, "worst curve"), method, seen + fresh, seen)

    def _score(self, summary: Summary, cells: list[CellRecord], levels: tuple[float, ...]) -> float:
        """How near the quarter of trials that come nearest are to a claim, in standard deviations.

        The `levels` are one-sided. A few hundred trials tell curves apart by this, though they have
        too few claims to count.
        """
        from scipy.special import ndtri

        if (key := (cells[-1].id, cells[-1].done, levels)) not in self._scores:
            sides, sign = (
                cells[-1].source.tested(summary.settings).sides,
                -1 if summary.rules.goal == "harm" else 1,
            )
            nearest = np.full(cells[-1].done, -_FAR)
            for cell, level in zip(cells, levels):
                p, z = queries.tests_of(self.db, cell)
                deviate = np.clip(-ndtri(p / sides), -_FAR, _FAR) * (np.sign(sign * z) if sides == 2 else 1)
                nearest = np.fmax(nearest, deviate + ndtri(level))
            self._scores[key] = float(np.sort(nearest)[-max(len(nearest) // 4, 1) :].mean())
        return self._scores[key]
