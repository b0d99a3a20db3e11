"""What a run says about its real trials: one in full, a few side by side, or many as counts."""

import re
from collections import defaultdict
from typing import Any

from ...data.dataset import CONTROL_NOTICE, DOUBT_MARK
from ...performance.across_trials import FEW_TRIALS, Overview
from ...performance.real_trials import DatasetRow
from ...performance.summary import Summary
from ...store.records import RunRecord, SourceRecord
from ...support.errors import listing
from ..documents.document import Section
from ..documents.formats import p_value
from . import counts as trial_counts
from .arms import arm_rows, at_the_horizon, other_endpoints, what_was_read
from .counts import cut_short, names, overview_of, trials
from .labels import SHORT_STATUS, estimate_texts
from .remarks import row_fields
from .results import results_of
from .subsamples import subsample_fields, subsample_sections

REMINDER = "Choose the test before seeing the data: the smallest of many p-values is not a p-value."
MOST_SHOWN = 15
"""Up to this many trials each get a column of p-values, and a chapter on the page."""
_LEGENDS = {
    "no difference": "+ favours treatment, - favours control, ? no direction.",
    "equal incidence": '"Lower" and "higher" describe the cumulative incidence under treatment.',
    "margin": '"Non-inferior" and "not shown" come from tests against a margin, not of a difference.',
}


def arm_sections(source: SourceRecord) -> list[Section]:
    about = source.definition
    return [what_was_read(source.name, about), *at_the_horizon(about), *other_endpoints(about)]


def trial_sections(summary: Summary, source: SourceRecord) -> list[Section]:
    main, further = results_of(summary, source)
    return [*arm_sections(source), *main, *further, Section(text=[REMINDER])]


def p_value_grid(summary: Summary) -> Section:
    """A column per trial, or a row where they are many."""

    def cell(row: DatasetRow) -> str:
        if row.status != "ok":
            return SHORT_STATUS[row.status]
        if row.non_inferiority:
            return row.non_inferiority
        if row.hypothesis == "equal incidence" and row.z:
            return f"{p_value(row.p_value)} {'lower' if row.z > 0 else 'higher'}"
        if row.p_value is None:
            return f"estimate {estimate_texts(row)[0]}"
        return p_value(row.p_value) + (
            "?" if row.z is None or row.role != "test" else "+" if row.z > 0 else "-" if row.z < 0 else "="
        )

    cells = {(row.method, row.dataset): cell(row) for row in summary.datasets}
    sources = [source.name for source in summary.run.datasets]
    grid = [["method" if len(sources) <= MOST_SHOWN else "trial", *sources]]
    grid += [
        [each.spec, *(cells.get((each.spec, name), "") for name in sources)] for each in summary.run.methods
    ]
    headers, *body = grid if len(sources) <= MOST_SHOWN else map(list, zip(*grid))
    asked = {row.hypothesis for row in summary.datasets if row.status == "ok"}
    legend = [text for hypothesis, text in _LEGENDS.items() if hypothesis in asked]
    legend.append("`bench compare NAME` gives estimates and reasons.")
    title = "Real trials: " + ("results" if "margin" in asked else "p-values")
    return Section(title, (), headers, body, [" ".join(legend)])


def _how_they_were_read(summary: Summary, full: bool) -> list[str]:
    run, lines = summary.run, []
    if left_out := run.unreadable:
        lines.append(
            f"Left out as unreadable: {trials(len(left_out))}"
            + ("." if full else f" ({listing(left_out, 4)}).")
        )
        lines += left_out.values() if full else ()
    if imputed := dict.fromkeys(
        row.dataset for row in summary.datasets if row.params.get("impute") == "right"
    ):
        lines.append(
            f"Interval-censored, so right-censored methods use the right end points: {names(imputed, full)}."
        )
    lines += _mixed_units(run)
    by_level, noted = list[str](), defaultdict[str, list[str]](list)
    for source in run.datasets:
        for notice in source.definition["notices"]:
            # The reader names the control of each trial, and asks to check those whose labels say otherwise.
            routine = notice.startswith(CONTROL_NOTICE) and DOUBT_MARK not in notice
            (by_level if routine else noted[notice]).append(source.name)
    if by_level:
        example = next(each for each in run.datasets if each.name == by_level[0])
        lines.append(
            f"Control is the first level in {trials(len(by_level))}, such as "
            f"{example.definition['arms'][0]['label']} in {example.name}. Directions rest on it."
        )
    urgent_first = sorted(noted, key=lambda notice: DOUBT_MARK not in notice)
    return lines + cut_short([f"{listing(noted[notice], 3)}: {notice}" for notice in urgent_first], full)


def _mixed_units(run: RunRecord) -> list[str]:
    """One number as the horizon of all trials is another time in each unit."""
    horizons = {source.definition["horizon"] for source in run.datasets}
    units = sorted({source.definition["time_unit"] for source in run.datasets} - {""})
    in_spec = any(
        re.search(rf":{re.escape(time.key)}=[\d.]", cell.method.spec)
        for cell in run.cells
        for time in cell.asks.limits
    )
    if len(units) < 2 or not (in_spec or (len(horizons) == 1 and None not in horizons)):
        return []
    return [f"Warning: the trials are in {listing(units)}, and each reads the time you gave in its own unit."]


def things_to_know(summary: Summary, found: Overview, full: bool) -> list[Section]:
    lines = trial_counts.cautions(summary, found, full)
    if len(summary.run.datasets) > MOST_SHOWN:
        lines += trial_counts.missing_reasons(summary, full)
    lines += cut_short(
        [f"The same data, counted once for each name: {listing(each)}." for each in found.copies], full
    )
    lines += _how_they_were_read(summary, full)
    return [Section("Notes on the real trials", lines)] if lines else []


def real_trial_sections(summary: Summary, full: bool) -> list[Section]:
    """What a run says about its real trials; with `full`, what `report` does."""
    if not summary.datasets:
        return []
    count, found = len(summary.run.datasets), overview_of(summary)
    sections = subsample_sections(summary, full)
    if count > FEW_TRIALS and found.whole.tests:
        sections += [*trial_counts.headlines(summary, found), *trial_counts.split_tables(found)]
        sections += trial_counts.gains_and_losses(found, full)
    if count <= MOST_SHOWN:
        return [*sections, p_value_grid(summary), *things_to_know(summary, found, full)]
    further = f"Each trial's results: `bench report {summary.run.id}` with --format csv or --html FILE."
    return [*sections, *things_to_know(summary, found, full), Section(text=[further])]


def real_trial_fields(summary: Summary) -> dict[str, Any]:
    """Their part of a run's JSON document."""
    run = summary.run
    return {
        "datasets": [row_fields(row) for row in summary.datasets],
        "dataset_summary": [
            row | subsample_fields(summary.subsamples.get(row["method"]))
            for row in trial_counts.summary_rows(overview_of(summary))
        ],
        "dataset_arms": [row for each in run.datasets for row in arm_rows(each.name, each.definition)],
        "unreadable": [
            {"dataset": name, "reason": reason} for name, reason in (run.unreadable or {}).items()
        ],
    }
