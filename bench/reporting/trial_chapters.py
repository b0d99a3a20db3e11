"""The real trials on the page."""

from ..verdicts.summary import Summary
from . import trial_plots, trial_sections
from .chapter import Chapter


def _trial_chapters(summary: Summary, folded: bool) -> list[Chapter]:
    chapters = []
    for source in summary.run.datasets:
        read, *results = trial_sections.trial_sections(summary, source)
        plots = [
            *trial_plots.curve_plots(source),
            *(() if folded else trial_plots.forest_plots(summary, source)),
        ]
        chapters.append(Chapter("", [read], plots, [] if folded else results, results[:1] if folded else []))
    return chapters


def real_trial_chapters(summary: Summary) -> list[Chapter]:
    if summary.run.kind == "compare":
        return _trial_chapters(summary, folded=False)
    overview = Chapter("Real trials", trial_sections.p_value_grid(summary))
    return [overview, *_trial_chapters(summary, folded=len(summary.run.datasets) > 1)]
