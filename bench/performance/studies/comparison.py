"""Our figures beside the published ones, and whether each published claim holds."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

from sqlite_utils import Database

from ...store import queries
from ...store.stopping import Boundary, StoppedTrials
from ...support.strict import validated
from ..measures import Pairs, proportion
from ..summary import Summary
from .model import Claim, Selection, Study, Table

Figure = tuple[float, float]
"""A value and its Monte Carlo error."""

AGREEMENT = 3.0
"""Two figures agree if they are within this many combined standard errors."""
ENOUGH = 0.25
"""Agreement needs this share of the study's own replicates; with fewer, nearly anything would agree."""


@dataclass(frozen=True)
class FigureRow:
    """`margin` is the largest difference that counts as agreement.

    `agrees` is None if there is nothing to compare, or if the figure is `open` for want of replicates.
    """

    table: str
    scenario: str
    label: str
    column: str
    method: str
    measure: str
    ours: float | None
    mcse: float | None
    published: float | None
    published_mcse: float | None = None
    margin: float | None = None
    agrees: bool | None = None
    open: bool = False
    calibrated: bool = False


@dataclass(frozen=True)
class ClaimRow:
    claim: str
    verdict: str
    figures: int
    inside: int
    lowest: float | None
    highest: float | None


class Tally(NamedTuple):
    """Of the figures that are a real comparison."""

    agreeing: int
    compared: int
    open: int


def count_agreeing(figures: list[FigureRow]) -> Tally:
    counted = [row for row in figures if row.margin is not None and not row.calibrated]
    return Tally(sum(bool(row.agrees) for row in counted), len(counted), sum(row.open for row in counted))


@dataclass(frozen=True)
class Comparison:
    name: str
    study: Study
    figures: list[FigureRow]
    claims: list[ClaimRow]
    reconstructed: list[str]

    @property
    def tally(self) -> Tally:
        return count_agreeing(self.figures)


class _OurFigures:
    def __init__(self, db: Database, summary: Summary, study: Study) -> None:
        self.db, self.summary, self.study = db, summary, study
        self.rows = summary.rows
        self.cells = {(cell.source.name, cell.method.spec): cell for cell in summary.run.cells}
        self.flags: dict[tuple[str, str, str], tuple[int, int]] = {}

    def measure(self, selection: Selection, key: tuple[str, str]) -> Figure | None:
        row, name = self.rows[key], selection.measure
        if not row.reps:
            return None
        if selection.flag:
            if (*key, selection.flag) not in self.flags:
                self.flags[*key, selection.flag] = queries.flagged(
                    self.db, self.cells[key], selection.flag, self.summary.settings.alpha
                )
            flagged, rejections = self.flags[*key, selection.flag]
            total = row.reps - flagged * (name == "rejection_rate_flag_left_out")
            return proportion(flagged if name == "flag_rate" else rejections, total) if total else None
        if name == "undefined_rate":
            return proportion(row.undefined, row.reps)
        if name == "variance_ratio":
            if row.estimation.model_se is None or not row.estimation.empirical_se:
                return None
            ratio = (row.estimation.model_se / row.estimation.empirical_se) ** 2
            return ratio, ratio * math.sqrt(2 / (row.estimation.estimate_reps - 1))
        value, error = row.rejection_rate, row.mcse
        if name != "rejection_rate":
            value, error = getattr(row.estimation, name), getattr(row.estimation, f"{name}_mcse")
        return None if value is None or error is None else (value, error)

    def figure(
        self, selection: Selection, scenario: str, label: str, versus: str | None, column: str
    ) -> Figure | None:
        keys = [(scenario, self.study.spec(each, column)) for each in (label, versus) if each]
        first, second = self.measure(selection, keys[0]), self.measure(selection, keys[-1])
        if versus is None or first is None or second is None:
            return first if versus is None else None
        if selection.contrast == "ratio":
            return _ratio(first, second)
        run, settings = self.summary.run, self.summary.settings
        if selection.measure == "rejection_rate" and run.complete and not self.rows[keys[0]].looks:
            boundaries = [Boundary(self.cells[key], settings.alpha) for key in keys]
            by_test = [StoppedTrials((each,), settings.alternative) for each in boundaries]
            counts = queries.joint_rejections(self.db, by_test, "difference")
            return Pairs(["one", "other"], *counts).gap("one", "other")
        return first[0] - second[0], math.hypot(first[1], second[1])

    def schoenfeld_power(self, name: str) -> float | None:
        """Φ(√(events · p (1 − p)) · |log HR| − z), by Schoenfeld (1981)."""
        scenario = self.summary.run.scenario_named[name].scenario()
        settings = self.summary.settings
        ratio, share = scenario.truth.hazard_ratio(), scenario.design.allocation.treated_share
        if ratio is None:
            return None
        drift = -math.log(ratio) * math.sqrt(scenario.expectation.events * share * (1 - share))
        signs = {"two-sided": (1, -1), "benefit": (1,), "harm": (-1,)}[settings.alternative]
        return sum(
            NormalDist().cdf(sign * drift + NormalDist().inv_cdf(settings.one_sided_alpha)) for sign in signs
        )

    def table_rows(self, table: Table) -> list[FigureRow]:
        rows, unit = [], 100 if table.percent else 1
        settings, study = self.summary.settings, self.study
        # Published rejection rates say nothing about another level.
        same_level = (settings.alpha, settings.alternative) == (study.alpha, study.alternative)
        comparable = same_level or "rejection" not in table.measure
        for scenario in table.scenarios:
            by_formula = self.schoenfeld_power(scenario) if table.formula else None
            for position, (label, versus, column) in enumerate(table.cells()):
                published = by_formula
                if scenario in table.published and comparable:
                    published = table.published[scenario][position] / unit
                value, error = self.figure(table, scenario, label, versus, column) or (None, None)
                row = FigureRow(
                    table.title,
                    scenario,
                    label,
                    column,
                    study.spec(label, column),
                    table.measure,
                    value,
                    error,
                    published,
                    calibrated=label in table.calibrated,
                )
                rows.append(self.judged(row, table, paired=bool(versus)))
        return rows

    def judged(self, row: FigureRow, table: Table, paired: bool) -> FigureRow:
        if row.ours is None or row.mcse is None or row.published is None:
            return row
        reps = self.rows[row.scenario, row.method].reps
        spread = row.mcse * math.sqrt(reps)
        if not paired and ("rate" in table.measure or table.measure == "coverage"):
            spread = math.sqrt(row.published * (1 - row.published))
        theirs = spread / math.sqrt(table.published_reps) if table.published_reps else 0.0
        # A rate of 0 or 1 from a few replicates has an error all the same.
        margin = AGREEMENT * math.hypot(row.mcse or spread / math.sqrt(reps), theirs)
        margin += table.rounded_to / (100 if table.percent else 1) / 2
        within = abs(row.ours - row.published) <= margin + 1e-12
        is_open = within and reps < ENOUGH * self.study.reps
        return replace(
            row, published_mcse=theirs, margin=margin, agrees=None if is_open else within, open=is_open
        )

    def claim_row(self, claim: Claim) -> ClaimRow:
        found = [
            self.figure(claim, scenario, *cell) for scenario in claim.scenarios for cell in claim.cells()
        ]
        figures = [figure for figure in found if figure]
        if figures and claim.over == "mean":
            means, errors = zip(*figures)
            figures = [(sum(means) / len(means), math.hypot(*errors) / len(means))]
        low = -math.inf if claim.low is None else claim.low
        high = math.inf if claim.high is None else claim.high
        margins = [(min(value - low, high - value), AGREEMENT * error) for value, error in figures]
        inside, verdict = sum(margin >= 0 for margin, _ in margins), _verdict(margins, claim.over == "some")
        specs = [self.study.spec(label, column) for label, _, column in claim.cells()]
        fewest = min(self.rows[name, spec].reps for name in claim.scenarios for spec in specs)
        if figures and fewest < ENOUGH * self.study.reps:
            verdict = _verdict_on_few(margins, claim.over == "some")
        values = [value for value, _ in figures]
        return ClaimRow(
            claim.text, verdict, len(figures), inside, min(values, default=None), max(values, default=None)
        )


def _ratio(top: Figure, bottom: Figure) -> Figure | None:
    """With its error by the delta method."""
    if not bottom[0]:
        return None
    return top[0] / bottom[0], math.hypot(top[1], bottom[1] * top[0] / bottom[0]) / abs(bottom[0])


def _verdict_on_few(margins: list[tuple[float, float]], some: bool) -> str:
    """Only what is beyond chance counts, either way. A figure without spread has an unknown error."""
    inside = [0 < noise < margin for margin, noise in margins]
    outside = [0 < noise < -margin for margin, noise in margins]
    if any(inside) if some else all(inside):
        return "holds"
    return "does not hold" if (all(outside) if some else any(outside)) else "open"


def _verdict(margins: list[tuple[float, float]], some: bool) -> str:
    """Each pair is how far a figure lies inside the claimed range, and how far chance might move it."""
    if not margins:
        return "no figures"
    if some:  # among many figures one may be inside by chance, so it must be clearly so
        clearly = any(margin > noise for margin, noise in margins)
        possibly = any(margin >= 0 for margin, _ in margins)
    else:
        clearly = all(margin >= 0 for margin, _ in margins)
        possibly = all(margin >= -noise for margin, noise in margins)
    return "holds" if clearly else "within Monte Carlo error" if possibly else "does not hold"


def compare_with_publication(db: Database, summary: Summary) -> Comparison:
    stored = dict(summary.run.study or {})
    name = stored.pop("name")
    study = validated(Study, stored, "The stored study")
    ours = _OurFigures(db, summary, study)
    guessed = [
        line for source in summary.run.scenarios for line in source.definition.get("reconstructed", [])
    ]
    figures = [row for table in study.tables for row in ours.table_rows(table)]
    claims = [ours.claim_row(claim) for claim in study.claims]
    return Comparison(name, study, figures, claims, list(dict.fromkeys(study.reconstructed + guessed)))
