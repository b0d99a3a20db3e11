from pathlib import Path

import click

from . import options
from .output import emit

_SHOWN = ("replicate", "status", "z", "p_value", "estimate", "ci_low", "ci_high", "note")


@click.command("export")
@click.argument("run", type=int, required=False)
@click.option("--format", "style", type=options.formats, default="csv", show_default=True)
@options.debug
@options.db
def command(run: int | None, style: str, debug: bool, db: Path) -> None:
    """Print every stored result of a run, one row per replicate and method."""
    from ..reporting.document import Section
    from ..store.database import connect
    from ..store.queries import result_rows
    from ..store.records import load_run

    with connect(db) as store:
        record = load_run(store, run)
        if not record.complete:
            click.echo(
                f"UNFINISHED: run {record.id} has {record.done:,} of {record.planned:,} results.", err=True
            )
        rows = result_rows(store, record, record.cells)

        def sections() -> list[Section]:
            def text(value: object) -> str:
                return "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)

            body = [
                [row["scenario"] or row["dataset"], row["method"], *(text(row[key]) for key in _SHOWN)]
                for row in rows
            ]
            return [Section(headers=["data", "method", *_SHOWN], rows=body, labels=3, prose=[3, 9])]

        emit(style, sections, rows)
