"""The tables of a reproduced study."""

import math
from collections import Counter

from ...performance.studies.comparison import AGREEMENT, ENOUGH, Comparison, FigureRow, Tally, count_agreeing
from ...performance.studies.model import Table
from ...performance.summary import Summary
from ...support.errors import listing
from ...support.lists import grouped
from ..documents.document import Section
from ..documents.formats import percent, with_error
from ..runs.sections import failures, heading


def _ours(row: FigureRow, table: Table) -> str:
    if row.ours is None:
        return "none"
    if table.percent and table.measure in ("bias", "rmse") and row.published is None:
        return with_error(100 * row.ours, 100 * (row.mcse or 0))
    if table.percent:
        return percent(row.ours) if row.published is not None else percent(row.ours, row.mcse)
    return with_error(row.ours, row.mcse)


def _cell(row: FigureRow, table: Table) -> str:
    if row.published is None:
        return _ours(row, table)
    published = percent(row.published) if table.percent else f"{row.published:g}"
    mark = "!" if row.agrees is False else "?" if row.open else ""
    return f"{mark}{_ours(row, table)} vs {published}"


def _tally_text(tally: Tally) -> str:
    if not tally.open:
        return f"{tally.agreeing} of {tally.compared} figures agree."
    return (
        f"{tally.open} of {tally.compared} figures are open, and "
        f"{tally.compared - tally.open - tally.agreeing} do not agree."
    )


def _section(table: Table, rows: list[FigureRow], full: bool) -> Section:
    shown = table.scenarios if full or not table.long else table.scenarios[:1]
    labels = 1 if table.columns == [""] else 2
    body = grouped(
        ((row.scenario, row.label)[:labels], _cell(row, table)) for row in rows if row.scenario in shown
    )
    marked = [f"{label}~" if label in table.calibrated else label for label in table.methods]
    # Settings that all columns share say nothing about any one.
    settings = [column.split(":") for column in table.columns]
    shared = set(settings[0]).intersection(*settings) if len(settings) > 1 else set()
    columns = [":".join(part for part in own if part not in shared) for own in settings]
    headers = ["scenario", "method", *columns] if labels == 2 else ["scenario", *marked]
    notes = []
    if (tally := count_agreeing(rows)).compared:
        notes.append(
            f"Ours vs {table.source}. {_tally_text(tally)} ! differs by more than {AGREEMENT:g} combined "
            "standard errors" + ("; ? open." if tally.open else ".")
        )
    if table.calibrated:
        notes.append("~ the curves were calibrated to these figures, so their agreement is not counted.")
    if len(shown) < len(table.scenarios):
        notes.append(f"The other {len(table.scenarios) - len(shown)} scenarios: `bench report`, or --full.")
    return Section(table.title, (), headers, [[*key, *cells] for key, cells in body.items()], notes, labels)


def verdict(comparison: Comparison) -> list[str]:
    lines = [_tally_text(comparison.tally)] if comparison.tally.compared else []
    if comparison.tally.open:
        lines.append(
            "So few replicates could not have refuted them: agreement is judged from --reps "
            f"{math.ceil(ENOUGH * comparison.study.reps):,}."
        )
    if differing := [row for row in comparison.figures if row.agrees is False and not row.calibrated]:
        cells = (" ".join([row.scenario, row.label, row.column]).strip() for row in differing)
        lines.append(f"Not agreeing: {listing(cells, 12)}.")
    if comparison.claims:
        counts = Counter(row.verdict for row in comparison.claims)
        lines.append(f"Claims: {'; '.join(f'{count} × {each}' for each, count in counts.items())}.")
    return lines


def study_sections(summary: Summary, comparison: Comparison, full: bool) -> list[Section]:
    study, top = comparison.study, heading(summary)
    reps = min(source.reps for source in summary.run.scenarios)
    text = [study.citation, top.title, *top.text]
    if reps < study.reps:
        text.append(f"A quick look: {reps:,} replicates, where the study has {study.reps:,}.")
    sections = [Section(study.title, text + [f"Reconstructed: {line}" for line in comparison.reconstructed])]
    for table in study.tables:
        sections.append(
            _section(table, [row for row in comparison.figures if row.table == table.title], full)
        )
    if comparison.claims:
        body = [
            [
                row.claim,
                row.verdict,
                f"{row.inside} of {row.figures}",
                f"{percent(row.lowest)} to {percent(row.highest)}" if row.figures else "",
            ]
            for row in comparison.claims
        ]
        headers = ["claim", "verdict", "figures as claimed", "ours (%)"]
        sections.append(Section("Published claims", (), headers, body, labels=0, prose=[0, 1]))
    return [
        *sections,
        *failures(summary, 40 if full else 8),
        Section("Agreement", [*verdict(comparison), *study.remarks]),
    ]
