"""The methods' results on real trials, and what a reader should be wary of in each."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from sqlite_utils import Database

from ..nonparametric.risk_table import NOISE
from ..registry import DISTRIBUTION
from ..store import queries
from ..store.records import CellRecord, RunRecord
from ..store.settings import Settings

Finding = Literal["benefit", "harm", "no_direction"]

NEAR = 2
"""A resampled p within this many Monte Carlo errors of alpha could fall on its other side."""


@dataclass(frozen=True)
class DatasetRow:
    """`finding` is what a significant result says, and None for any other."""

    dataset: str
    method: str
    params: dict[str, Any]
    status: str
    note: str | None
    z: float | None
    statistic: float | None
    p_value: float | None
    estimand: str | None
    estimate: float | None
    ci_low: float | None
    ci_high: float | None
    se: float | None
    details: dict[str, Any]
    confidence: float
    role: str
    sha256: str
    time_unit: str = ""
    finding: Finding | None = None
    strata_unused: bool = False
    stratified_spec: str | None = None
    near_alpha: bool = False
    interval_disagrees: bool = False
    few_at_risk: bool = False
    opposed: bool = False
    """Significant, while another test is significant in the other direction."""


@dataclass(frozen=True)
class Counts:
    """One method over some trials. `significant` is the sum of the three counts that follow it."""

    trials: int
    significant: int
    benefit: int
    harm: int
    no_direction: int
    undefined: int
    not_applicable: int
    error: int

    @property
    def missing(self) -> int:
        return self.undefined + self.not_applicable + self.error


def tally(rows: Iterable[DatasetRow]) -> Counts:
    count = Counter(row.finding or row.status for row in rows)
    found = [count[key] for key in ("benefit", "harm", "no_direction")]
    missing = [count[key] for key in ("undefined", "not_applicable", "error")]
    return Counts(count.total(), sum(found), *found, *missing)


def by_method(rows: Iterable[DatasetRow]) -> dict[str, list[DatasetRow]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.method].append(row)
    return dict(grouped)


def significant_counts(rows: Iterable[DatasetRow]) -> dict[str, Counts]:
    """By spec, at the alpha that `dataset_rows` read the rows at."""
    return {spec: tally(own) for spec, own in by_method(rows).items()}


def dataset_rows(db: Database, run: RunRecord, settings: Settings | None = None) -> list[DatasetRow]:
    """`settings` may hold another alpha than the run's."""
    rows = []
    for cell in (cell for cell in run.cells if cell.source.kind == "dataset"):
        about: dict[str, Any] = {
            "confidence": run.settings.confidence,
            "role": cell.method.role,
            "sha256": cell.source.hash,
            "time_unit": cell.source.definition["time_unit"],
        }
        for stored in queries.result_rows(db, run, [cell]):
            known = stored | about
            row = DatasetRow(**{key.name: known[key.name] for key in fields(DatasetRow) if key.name in known})
            rows.append(_judged(row, cell, settings or run.settings, run) if row.status == "ok" else row)
    return _with_opposition(rows)


def few_at_risk(about: dict[str, Any], time: float) -> bool:
    """Whether an arm of the described trial is down to a handful of patients by `time`."""
    return any(time * (1 - NOISE) > arm["handful_after"] for arm in about["arms"] if "handful_after" in arm)


def _judged(row: DatasetRow, cell: CellRecord, settings: Settings, run: RunRecord) -> DatasetRow:
    error, time, p = row.details.get("p_mcse"), row.params.get("time"), row.p_value
    resampled, unused = isinstance(error, int | float), _strata_unused(row, cell)
    return replace(
        row,
        finding=_finding(row, settings),
        strata_unused=unused,
        stratified_spec=_stratified(row.method) if unused and "stratified" in cell.params else None,
        near_alpha=resampled and p is not None and abs(p - settings.alpha) < NEAR * row.details["p_mcse"],
        interval_disagrees=resampled and _interval_disagrees(row, float(cell.ratio), run.settings),
        few_at_risk=isinstance(time, int | float) and few_at_risk(cell.source.definition, time),
    )


def _finding(row: DatasetRow, settings: Settings) -> Finding | None:
    if row.p_value is None or row.p_value > settings.alpha:
        return None
    if row.role != "test":
        return "no_direction"
    if settings.alternative != "two-sided":
        return "benefit" if settings.alternative == "benefit" else "harm"
    return "no_direction" if not row.z else "benefit" if row.z > 0 else "harm"


def _strata_unused(row: DatasetRow, cell: CellRecord) -> bool:
    """A method says with the parameter `stratified` whether it used strata.

    Silence means no only from a built-in, and only in a run whose built-ins all said so.
    """
    about = cell.source.definition
    if not about["strata"] or row.role == "estimator":
        return False
    if "stratified" in row.params:
        return not row.params["stratified"]
    return cell.method.plugin == DISTRIBUTION and "confidence" in about


def _stratified(spec: str) -> str:
    name, *settings = spec.split(":")
    kept = [each for each in settings if each.partition("=")[0].strip() != "stratified"]
    return ":".join([name, *kept, "stratified=true"])


def _interval_disagrees(row: DatasetRow, no_effect: float, settings: Settings) -> bool:
    """`settings` are those that the interval was made for."""
    if row.ci_low is None or row.ci_high is None or row.p_value is None:
        return False
    sought = {"two-sided": True, "benefit": (row.z or 0) > 0, "harm": (row.z or 0) < 0}[settings.alternative]
    excludes = sought and not row.ci_low <= no_effect <= row.ci_high
    return excludes != (row.p_value <= settings.alpha)


def _with_opposition(rows: Sequence[DatasetRow]) -> list[DatasetRow]:
    found = {(row.dataset, row.finding) for row in rows}
    opposite: dict[Finding | None, str] = {"benefit": "harm", "harm": "benefit"}
    return [
        replace(row, opposed=True) if (row.dataset, opposite.get(row.finding, "")) in found else row
        for row in rows
    ]
