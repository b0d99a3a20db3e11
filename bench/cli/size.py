from typing import Any

import click

from . import options
from .output import emit


@click.command("size")
@options.comma_list("--scenarios", "-s", metavar="NAMES", help="Names, globs or TOML files.", required=True)
@options.comma_list("--methods", "-m", metavar="SPECS", help="[default: logrank]")
@click.option("--power", type=float, default=0.9, show_default=True, help="The power to reach.")
@click.option(
    "--reps", type=int, default=20_000, show_default=True, help="Trials near each answer; sets its precision."
)
@click.option("--max-n", type=int, default=20_000, show_default=True, help="The most patients to try.")
@options.grid
@options.seed
@options.level
@options.workers
@options.plugins
@options.style
@options.db
def command(style: str, **flags: Any) -> None:
    """Find the patients and events that each method needs.

    The search changes n. An event count keeps its share of n; all else stays as in the scenario.
    """
    from ..commands.size import size
    from ..reporting.size_sections import size_sections

    found = options.call(size, flags)
    emit(style, lambda: size_sections(found.rows, found.settings, found.power), found.rows)
