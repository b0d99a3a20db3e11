from typing import Any

import click

from . import options, verdict_options
from .output import emit, for_people, say


@click.command("size")
@options.comma_list("--scenarios", "-s", metavar="NAMES", help="Names, globs or TOML files.", required=True)
@options.comma_list("--methods", "-m", metavar="SPECS", help="[default: logrank]")
@click.option(
    "--solve",
    type=click.Choice(["patients", "events", "time"]),
    default="patients",
    show_default=True,
    help="What to find; events and time keep n as it is.",
)
@click.option("--power", type=float, default=0.9, show_default=True, help="The power to reach.")
@click.option(
    "--reps", type=int, default=20_000, show_default=True, help="Trials near each answer; sets its precision."
)
@click.option("--max-n", type=int, default=20_000, show_default=True, help="The most patients to try.")
@options.grid
@options.seed
@options.level
@click.option(
    "--goal",
    type=click.Choice(["benefit", "harm", "difference"]),
    help="The rejections that count as power.  [default: those in the true direction]",
)
@verdict_options.tolerance
@options.horizon
@click.option("--plan", metavar="FILE.toml", help="Write the plan, with the command that runs it.")
@options.running
def command(style: str, **flags: Any) -> None:
    """Find the patients, events or time that each method needs.

    Each answer is tried on fresh trials, and its type I error is checked on its null.
    """
    from ..commands.size import size
    from ..reporting.sizes.sections import size_documents, size_sections

    found = options.call(size, flags)
    emit(style, lambda: size_sections(found.rows, found.settings), size_documents(found.rows))
    if for_people(style) and (run := found.rows[0].run):
        say(f"\nStored in {flags['db']} as run {run}; `bench report {run}` shows it again.")
    say(*found.remarks)
