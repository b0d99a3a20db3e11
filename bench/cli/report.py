from typing import Any

import click

from . import options, verdict_options
from .output import emit_run

selection = options.together(
    options.comma_list("-m", "--methods", metavar="SPECS", help="Show only these, by spec, name or pattern."),
    options.comma_list(
        "-s", "--scenarios", metavar="NAMES", help="Show only these, by name, pattern or factor, as in n=200."
    ),
)


@click.command("report")
@click.argument("run", type=int, required=False)
@click.option("--alpha", type=float, help="Read the stored p-values at another level.")
@click.option(
    "--reference", metavar="SPEC", help="The test that the others are set against.  [default: logrank]"
)
@click.option("--full", is_flag=True, help="Leave out no table, however long the report gets.")
@selection
@verdict_options.judging
@verdict_options.stopping
@options.style
@options.pages
@options.unused_debug
@options.db
def command(style: str, **flags: Any) -> None:
    """Summarise a run (the latest by default), with the evidence for its verdict."""
    from ..commands.report import report

    emit_run(options.call(report, flags), style, full=True)
