"""The real trials on the page."""

from dataclasses import replace

from ...performance.across_trials import FEW_TRIALS
from ...performance.summary import Summary
from ...store.records import SourceRecord
from ..documents.chapter import Chapter
from ..documents.document import Section
from . import counts as trial_counts
from . import plots as trial_plots
from .arms import ROLES, time_text
from .count_plots import count_plots, disputed_curves
from .forest import forest_plots
from .results import results_of
from .sections import MOST_SHOWN, REMINDER, arm_sections, p_value_grid, things_to_know
from .subsample_plots import gain_plots
from .subsamples import subsample_sections


def _trial_chapter(summary: Summary, source: SourceRecord, folded: bool) -> Chapter:
    arms, curves = arm_sections(source), list(trial_plots.curve_plots(source))
    main, further = results_of(summary, source)
    if folded:
        tables = [replace(each, title=each.title or "Notes") for each in (*main, *further)]
        return Chapter("", arms, curves, folded=tables)
    plots = [*curves, *forest_plots(summary, source)]
    return Chapter("", [*arms, *main], plots, [*further, Section(text=[REMINDER])])


def _trials_table(summary: Summary) -> Section:
    rows = []
    for source in summary.run.datasets:
        arms = source.definition["arms"]
        counts = [f"{sum(arm[key] for arm in arms):,}" for key in ("patients", "events")]
        medians = ["competing events" if "causes" in arm else time_text(arm["median"]) for arm in arms]
        rows.append(
            [source.name, *(arm["label"] for arm in arms), *counts, *medians, source.definition["time_unit"]]
        )
    headers = ["trial", *ROLES, "patients", "events", *(f"{role} median" for role in ROLES), "unit"]
    return Section("The trials and their arms", (), headers, rows, prose=[1, 2, 7])


def _subsample_chapters(summary: Summary) -> list[Chapter]:
    return [
        Chapter(
            each.title,
            [Section(text=each.text)],
            list(gain_plots(summary)),
            [replace(each, title="", text=())],
        )
        for each in subsample_sections(summary, full=True)
    ]


def real_trial_chapters(summary: Summary) -> list[Chapter]:
    sources = summary.run.datasets
    if summary.run.traits.one_trial or not sources:
        return [_trial_chapter(summary, source, folded=False) for source in sources]
    found = trial_counts.overview_of(summary)
    grid, notes = p_value_grid(summary), things_to_know(summary, found, full=True)
    if len(sources) > FEW_TRIALS and found.whole.tests:
        plots = list(count_plots(summary, found))
        plots += disputed_curves(summary, found) if len(sources) > MOST_SHOWN else ()
        folded = [*trial_counts.gains_and_losses(found, full=True), grid, _trials_table(summary)]
        lead = trial_counts.headlines(summary, found)
        lead = [replace(each, title=each.title.removeprefix("Real trials: ").capitalize()) for each in lead]
        tables = [*trial_counts.split_tables(found), *notes]
        opening = Chapter("Real trials", lead, plots, tables, folded)
    else:
        opening = Chapter("Real trials", [grid, *notes])
    shown = sources if len(sources) <= MOST_SHOWN else []
    each_trial = [_trial_chapter(summary, source, folded=len(sources) > 1) for source in shown]
    return [*_subsample_chapters(summary), opening, *each_trial]
