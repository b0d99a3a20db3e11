"""A summary as the JSON document that programs read. Fields are added, never removed."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from ..performance.league import league_document
from ..performance.ranking import Standing
from ..performance.rows import ScenarioRow
from ..performance.summary import Summary
from ..store.records import RunRecord
from .advice.evidence import worst_curve
from .advice.objections import objection_text
from .advice.recommendation import recommend
from .runs.factorial.factors import factors_of
from .runs.view import WHOLE, View
from .trials.sections import real_trial_fields

if TYPE_CHECKING:
    from ..performance.studies.comparison import Comparison

_TABLES = ("scenarios", "designs", "ranking", "datasets", "dataset_summary", "dataset_arms")


def _scenario_row(row: ScenarioRow) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in asdict(row).items():
        flat |= value if key == "estimation" else {key: value}
    return flat


def _standing(standing: Standing, summary: Summary) -> dict[str, Any]:
    row: dict[str, Any] = {
        "method": standing.method,
        "verdict": standing.verdict,
        "objections": [objection_text(each, summary) for each in standing.objections],
        "checks": standing.checks,
        "worst_scenario": standing.worst_scenario,
        "worst_family": standing.worst_family,
        "alpha": standing.alpha,
        "worst_curve": worst_curve(summary, standing.method),
    }
    for key in ("worst_loss", "mean_loss", "mean_difference", "mean_power", "shortfall"):
        row[key], row[f"{key}_mcse"] = getattr(standing, key) or (None, None)
    suite, pooled = summary.ranking and summary.ranking.suite, standing.type_i_error
    gain = summary.subsamples[standing.method].gain if standing.method in summary.subsamples else None
    return row | {
        "shortfall_family": standing.shortfall_family,
        "suite_version": suite.version if suite else None,
        "type_i_error": pooled.rate if pooled else None,
        "type_i_error_reps": pooled.reps if pooled else 0,
        "subsample_gain": gain.value if gain else None,
        "subsample_gain_se": gain.error if gain else None,
        "title": summary.methods[standing.method].title or standing.method,
        "slow": summary.methods[standing.method].one_in > 1,
    }


def _study(comparison: "Comparison") -> dict[str, Any]:
    return {
        "study": comparison.name,
        "title": comparison.study.title,
        "citation": comparison.study.citation,
        **comparison.tally._asdict(),
        "reconstructed": comparison.reconstructed,
        "figures": list(map(asdict, comparison.figures)),
        "claims": list(map(asdict, comparison.claims)),
    }


def _sizes(run: RunRecord) -> list[dict[str, Any]]:
    from ..design.size_rows import stored_sizes
    from .sizes.sections import size_documents

    return size_documents(stored_sizes(run))


def run_document(
    summary: Summary, comparison: "Comparison | None" = None, view: View = WHOLE
) -> dict[str, Any]:
    """The `view` picks rows of its tables. The verdicts are those of the whole run."""
    run, advice, factors = summary.run, recommend(summary), factors_of(summary.run)

    def with_factors(row: dict[str, Any]) -> dict[str, Any]:
        return row | {"factors": factors.get(row["scenario"], {})}

    document = {
        "run": run.id,
        "complete": run.complete,
        "scenarios": [with_factors(_scenario_row(each)) for each in summary.scenarios],
        **real_trial_fields(summary),
        "designs": [with_factors(asdict(each)) for each in summary.designs],
        "reference": summary.reference,
        "ranking": [_standing(each, summary) for each in summary.ranking.standings]
        if summary.ranking
        else [],
        "recommendation": asdict(advice) if advice else None,
        "league": league_document(summary),
        "question": summary.outcome.label,
        "goal": summary.rules.goal,
        "tolerance": summary.rules.tolerance,
        "budget": summary.rules.budget,
        **vars(summary.settings),
        "confidence": run.settings.confidence,
        **{key: getattr(run, key) for key in ("command", "started", "versions", "done", "planned")},
        **({"sizes": _sizes(run)} if run.sizes else {}),
        **(_study(comparison) if comparison else {}),
    }
    return document | {name: list(filter(view.has_row, document[name])) for name in _TABLES}
