"""Printing results in the format asked for."""

import shutil
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from ..commands.report import Report
    from ..reporting.documents.document import Section


def say(*messages: str) -> None:
    for message in messages:
        click.echo(message, err=True)


def emit(
    style: str,
    sections: Callable[[], Sequence["Section"]],
    rows: Iterable[dict[str, Any]],
    document: Any = None,
) -> None:
    """CSV gets the rows, JSON the document if there is one, and the other formats the sections."""
    from ..reporting.documents import formats

    if style == "csv":
        formats.write_csv(rows, sys.stdout)
    elif style == "json":
        formats.write_json(rows if document is None else document, sys.stdout)
    else:
        from ..reporting.documents.document import WIDTH, render

        width = max(shutil.get_terminal_size().columns, 60) if sys.stdout.isatty() else WIDTH
        click.echo(render(sections(), style, width))


def for_people(style: str) -> bool:
    return style not in ("csv", "json")


def emit_run(report: "Report", style: str, full: bool = False) -> None:
    from ..reporting.documents.document import render
    from ..reporting.json_documents import run_document
    from ..reporting.runs.factorial.factors import with_factor_columns
    from ..reporting.runs.sections import design_warnings, run_sections, unfinished
    from ..reporting.trials.sections import REMINDER, at_the_horizon, what_was_read

    summary, comparison = report.summary, report.comparison
    document = {} if for_people(style) else run_document(summary, comparison, report.view)
    if not for_people(style):  # what a reader must not miss goes to stderr
        say(*unfinished(summary), *design_warnings(summary))
        if report.dataset:
            (source,) = summary.run.datasets
            say(
                render([what_was_read(source.name, source.definition), *at_the_horizon(source.definition)]),
                REMINDER,
            )
    if comparison:
        from ..reporting.studies.sections import study_sections

        emit(style, lambda: study_sections(summary, comparison, full), document.get("figures", []), document)
    else:
        rows = [*with_factor_columns(document.get("scenarios", []), summary.run)]
        rows += document.get("datasets", [])
        if report.table == "sizes":
            rows = document.get("sizes", [])
        emit(
            style,
            lambda: run_sections(summary, full, report.view),
            rows,
            rows if report.dataset else document,
        )
    say(*report.remarks)
