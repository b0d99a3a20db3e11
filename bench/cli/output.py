"""Printing results in the format asked for."""

import shutil
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from sqlite_utils import Database

    from ..reporting.document import Section


def emit(
    style: str,
    sections: Callable[[], Sequence["Section"]],
    rows: Iterable[dict[str, Any]],
    document: Any = None,
) -> None:
    """CSV gets the rows, JSON the document if there is one, and the other formats the sections."""
    from ..reporting import formats

    if style == "csv":
        formats.write_csv(rows, sys.stdout)
    elif style == "json":
        formats.write_json(rows if document is None else document, sys.stdout)
    else:
        from ..reporting.document import WIDTH, render

        width = max(shutil.get_terminal_size().columns, 60) if sys.stdout.isatty() else WIDTH
        click.echo(render(sections(), style, width))


def check_pages(html: Path | None, figures: Path | None, figure_format: str) -> None:
    from ..errors import BenchError
    from ..support.files import check_target

    if html:
        check_target(html, ".html", ".htm")
    if figures and figures.exists() and not figures.is_dir():
        raise BenchError(f"--figures needs a folder, and {figures} is a file.")


def emit_run(
    db: "Database",
    number: int | None,
    style: str,
    full: bool = False,
    alpha: float | None = None,
    reference: str | None = None,
    as_comparison: bool = False,
    html: Path | None = None,
    figures: Path | None = None,
    figure_format: str = "svg",
) -> None:
    from ..reporting.run_sections import run_sections, unfinished
    from ..reporting.trial_sections import REMINDER, what_was_read
    from ..verdicts.summary import summarise

    estimates = bool(full or html or figures or style in ("csv", "json"))
    summary, comparison = summarise(db, number, alpha, reference, estimates), None
    if style in ("csv", "json"):  # what a reader must not miss goes to stderr
        from ..reporting.document import render

        said = unfinished(summary)
        if as_comparison:
            said += [
                render([what_was_read(each.name, each.definition) for each in summary.run.datasets]),
                REMINDER,
            ]
        for line in said:
            click.echo(line, err=True)
    if summary.run.study:
        from ..reporting.study_sections import study_sections
        from ..studies.comparison import compare_with_publication

        found = comparison = compare_with_publication(db, summary)
        emit(
            style,
            lambda: study_sections(summary, found, full),
            found.figures,
            summary.as_json() | found.as_json(),
        )
    else:
        document = summary.datasets if as_comparison else summary.as_json()
        emit(style, lambda: run_sections(summary, full), summary.scenarios + summary.datasets, document)
    if html or figures:
        from ..reporting.page import write_report

        for line in write_report(db, summary, comparison, html, figures, figure_format):
            click.echo(line, err=True)
