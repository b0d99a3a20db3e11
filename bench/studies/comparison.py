"""Our figures beside the published ones, and whether each published claim holds."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from sqlite_utils import Database

from ..store import queries
from ..support.strict import validated
from ..verdicts.measures import paired_difference, proportion
from ..verdicts.summary import Row, Summary
from .model import Claim, Selection, Study, Table

Figure = tuple[float, float]
"""A value and its Monte Carlo error."""

AGREEMENT = 3.0
"""Two figures agree if they are within this many combined standard errors."""


def count_agreeing(figures: list[Row]) -> tuple[int, int]:
    """How many figures agree, of those that are a real comparison."""
    verdicts = [row["agrees"] for row in figures if row["agrees"] is not None and not row["calibrated"]]
    return sum(verdicts), len(verdicts)


@dataclass(frozen=True)
class Comparison:
    name: str
    study: Study
    figures: list[Row]
    claims: list[Row]
    reconstructed: list[str]

    def as_json(self) -> Row:
        about = {"study": self.name, "title": self.study.title, "citation": self.study.citation}
        counts = dict(zip(("agreeing", "compared"), count_agreeing(self.figures)))
        return (
            about
            | counts
            | {"reconstructed": self.reconstructed, "figures": self.figures, "claims": self.claims}
        )


class _Reader:
    def __init__(self, db: Database, summary: Summary, study: Study) -> None:
        self.db, self.summary, self.study = db, summary, study
        self.rows = {(row["scenario"], row["method"]): row for row in summary.scenarios}
        self.cells = {(cell.source.name, cell.method.spec): cell for cell in summary.run.cells}
        self.flags: dict[tuple[str, str, str], tuple[int, int]] = {}

    def measure(self, selection: Selection, key: tuple[str, str]) -> Figure | None:
        row, name = self.rows[key], selection.measure
        if not row["reps"]:
            return None
        if selection.flag:
            if (*key, selection.flag) not in self.flags:
                self.flags[*key, selection.flag] = queries.flagged(
                    self.db, self.cells[key], selection.flag, self.summary.settings.alpha
                )
            flagged, rejections = self.flags[*key, selection.flag]
            total = row["reps"] - flagged * (name == "rejection_rate_flag_left_out")
            return proportion(flagged if name == "flag_rate" else rejections, total) if total else None
        if name == "undefined_rate":
            return proportion(row["undefined"], row["reps"])
        if name == "variance_ratio":
            if row["model_se"] is None or not row["empirical_se"]:
                return None
            ratio = (row["model_se"] / row["empirical_se"]) ** 2
            return ratio, ratio * math.sqrt(2 / (row["valid"] - 1))
        value, error = row[name], row["mcse" if name == "rejection_rate" else f"{name}_mcse"]
        return None if value is None or error is None else (value, error)

    def figure(
        self, selection: Selection, scenario: str, label: str, versus: str | None, column: str
    ) -> Figure | None:
        keys = [(scenario, self.study.spec(each, column)) for each in (label, versus) if each]
        first, second = self.measure(selection, keys[0]), self.measure(selection, keys[-1])
        if versus is None or first is None or second is None:
            return first if versus is None else None
        if selection.contrast == "ratio":
            return (
                (
                    first[0] / second[0],
                    math.hypot(first[1], second[1] * first[0] / second[0]) / abs(second[0]),
                )
                if second[0]
                else None
            )
        if selection.measure == "rejection_rate" and self.summary.run.complete:
            cells = [self.cells[key] for key in keys]
            return paired_difference(
                queries.joint_rejections(self.db, cells, self.summary.settings.alpha), 0, 1, cells[0].done
            )
        return first[0] - second[0], math.hypot(first[1], second[1])

    def schoenfeld_power(self, name: str) -> float | None:
        """Φ(√(events · p (1 − p)) · |log HR| − z), by Schoenfeld (1981)."""
        scenario = next(each for each in self.summary.run.scenarios if each.name == name).scenario()
        settings = self.summary.settings
        ratio, share = scenario.truth.hazard_ratio(), scenario.design.allocation.treated_share
        if ratio is None:
            return None
        drift = -math.log(ratio) * math.sqrt(scenario.expectation.events * share * (1 - share))
        signs = {"two-sided": (1, -1), "benefit": (1,), "harm": (-1,)}[settings.alternative]
        return sum(
            NormalDist().cdf(sign * drift + NormalDist().inv_cdf(settings.one_sided_alpha)) for sign in signs
        )

    def table_rows(self, table: Table) -> list[Row]:
        rows, unit = [], 100 if table.percent else 1
        settings, is_rate = self.summary.settings, "rate" in table.measure or table.measure == "coverage"
        # Published rejection rates say nothing about another level.
        comparable = "rejection" not in table.measure or (settings.alpha, settings.alternative) == (
            self.study.alpha,
            self.study.alternative,
        )
        for scenario in table.scenarios:
            by_formula = self.schoenfeld_power(scenario) if table.formula else None
            for position, (label, versus, column) in enumerate(table.cells()):
                ours, spec = (
                    self.figure(table, scenario, label, versus, column),
                    self.study.spec(label, column),
                )
                published = by_formula
                if scenario in table.published and comparable:
                    published = table.published[scenario][position] / unit
                row: Row = {
                    "table": table.title,
                    "scenario": scenario,
                    "label": label,
                    "column": column,
                    "method": spec,
                    "measure": table.measure,
                }
                row |= {
                    "ours": ours and ours[0],
                    "mcse": ours and ours[1],
                    "published": published,
                    "published_mcse": None,
                    "agrees": None,
                }
                if ours and published is not None:
                    reps = self.rows[scenario, spec]["reps"]
                    spread = (
                        math.sqrt(published * (1 - published))
                        if is_rate and not versus
                        else ours[1] * math.sqrt(reps)
                    )
                    row["published_mcse"] = (
                        spread / math.sqrt(table.published_reps) if table.published_reps else 0.0
                    )
                    # A rate of 0 or 1 from a few replicates has an error all the same.
                    combined = math.hypot(ours[1] or spread / math.sqrt(reps), row["published_mcse"])
                    row["agrees"] = (
                        abs(ours[0] - published) <= AGREEMENT * combined + table.rounded_to / unit / 2 + 1e-12
                    )
                rows.append(row | {"calibrated": label in table.calibrated})
        return rows

    def claim_row(self, claim: Claim) -> Row:
        found = [
            self.figure(claim, scenario, *cell) for scenario in claim.scenarios for cell in claim.cells()
        ]
        figures = [figure for figure in found if figure]
        if figures and claim.over == "mean":
            means, errors = zip(*figures)
            figures = [(sum(means) / len(means), math.hypot(*errors) / len(means))]
        low, high = (
            -math.inf if claim.low is None else claim.low,
            math.inf if claim.high is None else claim.high,
        )
        margins = [(min(value - low, high - value), AGREEMENT * error) for value, error in figures]
        inside, verdict = sum(margin >= 0 for margin, _ in margins), _verdict(margins, claim.over == "some")
        values = [value for value, _ in figures]
        counts: dict[str, Any] = {
            "figures": len(figures),
            "inside": inside,
            "lowest": min(values, default=None),
            "highest": max(values, default=None),
        }
        return {"claim": claim.text, "verdict": verdict, **counts}


def _verdict(margins: list[tuple[float, float]], some: bool) -> str:
    """Each pair is how far a figure lies inside the claimed range, and how far chance might move it."""
    if not margins:
        return "no figures"
    if some:  # among many figures one may be inside by chance, so it must be clearly so
        clearly, possibly = (
            any(margin > noise for margin, noise in margins),
            any(margin >= 0 for margin, _ in margins),
        )
    else:
        clearly, possibly = (
            all(margin >= 0 for margin, _ in margins),
            all(margin >= -noise for margin, noise in margins),
        )
    return "holds" if clearly else "within Monte Carlo error" if possibly else "does not hold"


def compare_with_publication(db: Database, summary: Summary) -> Comparison:
    stored = dict(summary.run.study or {})
    name = stored.pop("name")
    study = validated(Study, stored, "The stored study")
    reader = _Reader(db, summary, study)
    guessed = [
        line for source in summary.run.scenarios for line in source.definition.get("reconstructed", [])
    ]
    figures = [row for table in study.tables for row in reader.table_rows(table)]
    return Comparison(
        name,
        study,
        figures,
        list(map(reader.claim_row, study.claims)),
        list(dict.fromkeys(study.reconstructed + guessed)),
    )
