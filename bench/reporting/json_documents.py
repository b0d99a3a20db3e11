"""A summary as the JSON document that programs read. Fields are added, never removed."""

from typing import TYPE_CHECKING, Any

from ..verdicts.summary import Summary
from .recommendation import recommend
from .trial_sections import real_trial_fields

if TYPE_CHECKING:
    from ..studies.comparison import Comparison


def run_document(summary: Summary, comparison: "Comparison | None" = None) -> dict[str, Any]:
    run = summary.run
    return {
        "run": run.id,
        "complete": run.complete,
        "scenarios": summary.scenarios,
        **real_trial_fields(summary),
        "designs": summary.designs,
        "reference": summary.reference,
        "ranking": summary.ranking.rows if summary.ranking else [],
        "recommendation": recommend(summary),
        **vars(summary.settings),
        "confidence": run.settings.confidence,
        **{key: getattr(run, key) for key in ("command", "started", "versions", "done", "planned")},
        **(comparison.as_json() if comparison else {}),
    }
