"""A stored run as rows of measures: what every table, page and JSON document is made from."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from sqlite_utils import Database

from ..arrays import Array
from ..errors import unknown
from ..store import queries
from ..store.records import CellRecord, RunRecord, load_run
from ..store.settings import Settings
from . import measures
from .ranking import Ranking, rank
from .real_trials import DatasetRow, dataset_rows

Row = dict[str, Any]

_PAIRED_FIELDS = (
    "power_difference",
    "power_difference_mcse",
    "adjusted_power",
    "adjusted_power_mcse",
    "null",
)


@dataclass(frozen=True)
class Summary:
    """`joint` holds, per scenario, the joint rejections of the methods in `tests`."""

    run: RunRecord
    settings: Settings
    scenarios: list[Row]
    datasets: list[DatasetRow]
    designs: list[Row]
    tests: list[str]
    reference: str | None
    joint: dict[str, Array]
    ranking: Ranking | None


def summarise(
    db: Database,
    number: int | None = None,
    alpha: float | None = None,
    reference: str | None = None,
    estimates: bool = True,
) -> Summary:
    """Without `estimates`, a run of tests alone gets no bias and the like, and is read faster."""
    run = load_run(db, number)
    settings = run.settings if alpha is None else dataclasses.replace(run.settings, alpha=alpha)
    detailed = bool(run.study) or any(method.role == "estimator" for method in run.methods)
    simulated = [cell for cell in run.cells if cell.source.kind == "scenario"]
    rows = {
        cell.id: _scenario_row(db, cell, settings, run.complete, estimates or detailed) for cell in simulated
    }
    datasets = dataset_rows(db, run)
    designs = [
        {"scenario": each.name, "effect": each.effect, **queries.census(db, each.id)}
        for each in run.scenarios
    ]

    tests = [method.spec for method in run.methods if method.role == "test"]
    if reference is not None and reference not in tests:
        raise unknown("reference test", reference, tests)
    reference = reference or ("logrank" if "logrank" in tests else next(iter(tests), None))
    joint = _pair(db, run, rows, tests, reference, settings.alpha) if reference else {}
    scenarios = list(rows.values())
    return Summary(
        run,
        settings,
        scenarios,
        datasets,
        designs,
        tests,
        reference,
        joint,
        rank(scenarios, tests, joint, settings, reference),
    )


def _pair(
    db: Database, run: RunRecord, rows: dict[int, Row], tests: list[str], reference: str, alpha: float
) -> dict[str, Array]:
    """Fill in the paired fields of `rows`; return the joint rejections in each scenario but the nulls."""
    cells = {(cell.source.name, cell.method.spec): cell for cell in run.cells if cell.id in rows}
    # Pairing needs every test on every trial.
    if not (run.complete and all((each.name, test) in cells for each in run.scenarios for test in tests)):
        return {}
    nulls = {each.null_key: each.name for each in reversed(run.scenarios) if each.effect == "null"}
    joint, against = {}, tests.index(reference)
    for source in (each for each in run.scenarios if each.effect != "null"):
        own = [cells[source.name, test] for test in tests]
        joint[source.name] = queries.joint_rejections(db, own, alpha)
        for index, cell in enumerate(own):
            row = rows[cell.id]
            if row["valid"] and rows[own[against].id]["valid"]:
                paired = measures.paired_difference(joint[source.name], index, against, source.reps)
                row["power_difference"], row["power_difference_mcse"] = paired
            null = cells.get((nulls.get(source.null_key, ""), cell.method.spec))
            if null and row["valid"] and rows[null.id]["valid"]:
                row |= _size_adjusted(db, cell, null, alpha)
    return joint


def _scenario_row(db: Database, cell: CellRecord, settings: Settings, complete: bool, estimates: bool) -> Row:
    sums, role, effect = (
        queries.totals(db, cell, settings.alpha, estimates),
        cell.method.role,
        cell.source.effect,
    )
    reps, rate, mcse, benefit = sums["reps"], None, None, None
    claims = 0 if settings.alternative == "harm" else sums["rejections"]
    if settings.alternative == "two-sided":
        claims -= sums["for_control"]
    if reps and role != "estimator":
        (rate, mcse), benefit = measures.proportion(sums["rejections"], reps), claims / reps
    failures = queries.reasons(db, cell) if sums["valid"] < reps else []
    return {
        "scenario": cell.source.name,
        "method": cell.method.spec,
        "reps": reps,
        "valid": sums["valid"],
        "rejection_rate": rate,
        "mcse": mcse,
        **{
            status: sum(count for kind, _, count in failures if kind == status)
            for status in ("undefined", "not_applicable", "error")
        },
        "reasons": [
            {"status": status, "note": note, "count": count} for status, note, count in failures[:10]
        ],
        "effect": effect,
        "role": role,
        "caveat": cell.method.caveat or None,
        "benefit_rate": benefit,
        "inflated": role == "test"
        and effect == "null"
        and measures.exceeds(sums["rejections"], reps, settings.alpha),
        "false_benefit": role == "test"
        and effect == "never-better"
        and measures.exceeds(claims, reps, settings.one_sided_alpha),
        **dict.fromkeys(_PAIRED_FIELDS),
        "estimand": cell.estimand,
        "log_scale": cell.ratio,
        **measures.estimation(sums),
        "params": cell.params,
        "complete": complete,
    }


def _size_adjusted(db: Database, cell: CellRecord, null: CellRecord, alpha: float) -> Row:
    """Power at the cut-off that rejects at most alpha of the null trials, with the errors of both."""
    allowed, spread = int(alpha * null.done + 1e-9), max(round(math.sqrt(null.done * alpha * (1 - alpha))), 1)
    cut_offs = queries.ordered_p(db, null, [max(allowed - spread, 0), allowed, allowed + spread])
    low, middle, high = queries.count_below(db, cell, cut_offs)
    power, error = measures.proportion(middle, cell.done)
    return {
        "adjusted_power": power,
        "adjusted_power_mcse": math.hypot(error, (high - low) / 2 / cell.done),
        "null": null.source.name,
    }
