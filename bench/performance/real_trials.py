"""The methods' results on real trials, and what a reader should be wary of in each."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from statistics import NormalDist
from typing import Any, Literal, get_args

from sqlite_utils import Database

from ..data.question import Margin, Question
from ..store import queries
from ..store.records import CellRecord, RunRecord
from ..store.settings import Settings
from ..support.lists import grouped
from ..survival.nonparametric.risk_table import NOISE

Finding = Literal["benefit", "harm", "no_direction", "lower_incidence", "higher_incidence", "non_inferior"]
Hypothesis = Literal["no difference", "equal incidence", "margin"]
"""What a test rejects. Results on different hypotheses are never counted together."""

OPPOSITES = (("benefit", "harm"), ("lower_incidence", "higher_incidence"))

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
    """Significant, while another test of the same question is significant in the other direction."""
    family: str = ""
    """The method's group."""
    question: str = ""
    """Empty for the main endpoint's survival; else "incidence", other endpoints or both, joined by +."""
    hypothesis: Hypothesis = "no difference"
    cause_specific: bool = False
    """It took competing events as censored."""
    competing_explains: bool = False
    """The incidence differs significantly, and so does the competing hazard, the opposite way."""
    non_inferiority: Literal["non-inferior", "not shown"] | None = None
    margin: float | None = None
    """On the scale of the estimate, like `bound`: the end of the interval that must clear it."""
    bound: float | None = None
    one_sided_p: float | None = None
    asks: Question = field(default_factory=Question)


@dataclass(frozen=True)
class Counts:
    """One method over some trials. `significant` counts every finding but non-inferiority."""

    trials: int
    significant: int
    benefit: int
    harm: int
    no_direction: int
    undefined: int
    not_applicable: int
    error: int
    lower_incidence: int
    higher_incidence: int
    non_inferior: int
    not_shown: int

    @property
    def found(self) -> int:
        return self.significant + self.non_inferior


def tally(rows: Iterable[DatasetRow]) -> Counts:
    count: Counter[str] = Counter(
        row.finding or ("not_shown" if row.non_inferiority else row.status) for row in rows
    )
    significant = sum(count[key] for key in get_args(Finding) if key != "non_inferior")
    return Counts(count.total(), significant, *(count[each.name] for each in fields(Counts)[2:]))


def significant_counts(rows: Iterable[DatasetRow]) -> dict[str, Counts]:
    """By spec, at the alpha that `dataset_rows` read the rows at."""
    return {spec: tally(own) for spec, own in grouped((row.method, row) for row in rows).items()}


def dataset_rows(db: Database, run: RunRecord, settings: Settings | None = None) -> list[DatasetRow]:
    """`settings` may hold another alpha than the run's."""
    rows = []
    for cell in (cell for cell in run.cells if cell.source.kind == "dataset"):
        about: dict[str, Any] = {
            "confidence": run.settings.confidence,
            "role": cell.method.role,
            "sha256": cell.source.hash,
            "time_unit": cell.source.definition["time_unit"],
            "family": cell.method.group,
            "asks": cell.asks,
        }
        for stored in queries.result_rows(db, run, [cell]):
            known = stored | about
            row = DatasetRow(**{key.name: known[key.name] for key in fields(DatasetRow) if key.name in known})
            row = _placed(row, cell)
            rows.append(_judged(row, cell, settings or run.settings, run) if row.status == "ok" else row)
    return _with_opposition(rows)


def few_at_risk(about: dict[str, Any], time: float) -> bool:
    """Whether an arm of the described trial is down to a handful of patients by `time`."""
    return any(time * (1 - NOISE) > arm["handful_after"] for arm in about["arms"] if "handful_after" in arm)


def endpoints_of(about: dict[str, Any]) -> list[dict[str, Any]]:
    """The trial described once for each endpoint, the main one first."""
    return [about, *(about | other for other in about.get("other_endpoints", ()))]


def _endpoint_of(cell: CellRecord) -> dict[str, Any]:
    """The description of the first endpoint that the test uses."""
    described, wanted = endpoints_of(cell.source.definition), cell.asks.outcome.endpoints[:1]
    return next((each for each in described if each.get("endpoint") in wanted), described[0])


def _placed(row: DatasetRow, cell: CellRecord) -> DatasetRow:
    """Which question the row answers."""
    outcome = cell.asks.outcome
    hypothesis: Hypothesis = "equal incidence" if outcome.incidence else "no difference"
    if cell.asks.margin and row.role == "test" and row.status != "not_applicable":
        hypothesis = "margin"
    cause_specific = bool(_endpoint_of(cell).get("competing")) and not outcome.incidence
    return replace(row, question=outcome.label, hypothesis=hypothesis, cause_specific=cause_specific)


def _judged(row: DatasetRow, cell: CellRecord, settings: Settings, run: RunRecord) -> DatasetRow:
    asks, about, error, p = cell.asks, _endpoint_of(cell), row.details.get("p_mcse"), row.p_value
    resampled = isinstance(error, int | float)
    unused = cell.source.outline.has_strata and row.role != "estimator" and asks.stratified is False
    row = replace(
        row,
        strata_unused=unused,
        stratified_spec=_with_flag(row.method, asks.stratified_key)
        if unused and asks.stratified_key
        else None,
        near_alpha=resampled and p is not None and abs(p - settings.alpha) < NEAR * row.details["p_mcse"],
        few_at_risk=any(few_at_risk(about, each.value or 0) for each in asks.times if each.role == "point"),
    )
    if asks.margin and row.hypothesis == "margin":
        return _against_margin(row, asks.margin, cell, settings)
    finding, competing_z = _finding(row, settings), (about.get("competing") or {}).get("z") or 0
    opposite = {"lower_incidence": -competing_z, "higher_incidence": competing_z}.get(finding or "", 0)
    return replace(
        row,
        finding=finding,
        interval_disagrees=resampled and _interval_disagrees(row, float(cell.ratio), run.settings),
        competing_explains=opposite > NormalDist().inv_cdf(1 - settings.one_sided_alpha),
    )


def _against_margin(row: DatasetRow, against: Margin, cell: CellRecord, settings: Settings) -> DatasetRow:
    p, z = row.p_value or 0.0, row.z or 0.0
    one_sided = {"benefit": p, "harm": 1 - p, "two-sided": p / 2 if z > 0 else 1 - p / 2}[
        settings.alternative
    ]
    shown = one_sided <= settings.one_sided_alpha
    margin = against.value or cell.source.definition["margin"]
    if not against.scale:  # a plugin's estimate may be on any scale
        bound = None
    elif cell.ratio:
        bound = row.ci_high if margin > 1 else row.ci_low
    else:
        margin, bound = -margin, row.ci_low
    return replace(
        row,
        finding="non_inferior" if shown else None,
        non_inferiority="non-inferior" if shown else "not shown",
        margin=margin,
        bound=bound,
        one_sided_p=one_sided,
    )


def _finding(row: DatasetRow, settings: Settings) -> Finding | None:
    if row.p_value is None or row.p_value > settings.alpha:
        return None
    if row.role != "test" or (settings.alternative == "two-sided" and not row.z):
        return "no_direction"
    better = (row.z or 0) > 0 if settings.alternative == "two-sided" else settings.alternative == "benefit"
    if row.hypothesis == "equal incidence":
        return "lower_incidence" if better else "higher_incidence"
    return "benefit" if better else "harm"


def _with_flag(spec: str, key: str) -> str:
    name, *settings = spec.split(":")
    kept = [each for each in settings if each.partition("=")[0].strip() != key]
    return ":".join([name, *kept, f"{key}=true"])


def _interval_disagrees(row: DatasetRow, no_effect: float, settings: Settings) -> bool:
    """`settings` are those that the interval was made for."""
    if row.ci_low is None or row.ci_high is None or row.p_value is None:
        return False
    sought = {"two-sided": True, "benefit": (row.z or 0) > 0, "harm": (row.z or 0) < 0}[settings.alternative]
    excludes = sought and not row.ci_low <= no_effect <= row.ci_high
    return excludes != (row.p_value <= settings.alpha)


def _with_opposition(rows: Sequence[DatasetRow]) -> list[DatasetRow]:
    found = {(row.dataset, row.question, row.finding) for row in rows}
    opposite = {one: other for pair in OPPOSITES for one, other in (pair, pair[::-1])}
    return [
        replace(row, opposed=(row.dataset, row.question, opposite.get(row.finding or "", "")) in found)
        for row in rows
    ]
