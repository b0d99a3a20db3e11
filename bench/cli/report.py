from typing import Any

import click

from . import options, verdict_options
from .output import emit_run


@click.command("report")
@click.argument("run", type=int, required=False)
@click.option("--alpha", type=float, help="Read the stored p-values at another level.")
@click.option(
    "--reference", metavar="SPEC", help="The test that the others are set against.  [default: logrank]"
)
@verdict_options.judging
@verdict_options.stopping
@options.style
@options.pages
@options.unused_debug
@options.db
def command(style: str, **flags: Any) -> None:
    """Summarise a run (the latest by default), with all the evidence for its verdict."""
    from ..commands.report import report

    emit_run(options.call(report, flags), style, full=True)
