from pathlib import Path
from typing import Any

import click

from . import options
from .output import check_pages, emit_run


@click.command("report")
@click.argument("run", type=int, required=False)
@click.option("--alpha", type=float, help="Read the stored p-values at another level.")
@click.option(
    "--reference", metavar="SPEC", help="The test that the others are set against.  [default: logrank]"
)
@options.style
@options.pages
@options.debug
@options.db
def command(
    run: int | None,
    alpha: float | None,
    reference: str | None,
    style: str,
    debug: bool,
    db: Path,
    **pages: Any,
) -> None:
    """Summarise a run (the latest by default), and recommend a test."""
    from ..store.database import connect

    check_pages(**pages)
    with connect(db) as store:
        emit_run(store, run, style, full=True, alpha=alpha, reference=reference, **pages)
