from typing import Any

import click

from . import options
from .output import emit, say
from .report import selection

_SHOWN = ("replicate", "status", "z", "p_value", "estimate", "ci_low", "ci_high", "note")


@click.command("export")
@click.argument("run", type=int, required=False)
@click.option("--format", "style", type=options.formats, default="csv", show_default=True)
@click.option("--bundle", metavar="FILE", help="Instead, write a zip file from which to repeat the study.")
@click.option("--with-data", is_flag=True, help="Put files of patients' data into the bundle too.")
@selection
@options.unused_debug
@options.db
def command(style: str, **flags: Any) -> None:
    """Print every stored result of a run, one row per replicate and method."""
    from ..commands.report import export
    from ..reporting.documents.section import Section
    from ..reporting.runs.factorial.factors import with_factor_columns

    found = options.call(export, flags)
    if flags["bundle"]:
        return
    if not found.run.complete:
        say(f"UNFINISHED: in run {found.run.id}, {found.run.progress}.")

    def sections() -> list[Section]:
        def text(value: object) -> str:
            return "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)

        body = [
            [row["scenario"] or row["dataset"], row["method"], *(text(row[key]) for key in _SHOWN)]
            for row in found.rows
        ]
        return [Section(headers=["data", "method", *_SHOWN], rows=body, labels=3, prose=[3, 9])]

    emit(style, sections, with_factor_columns(found.rows, found.run), found.rows)
