from pathlib import Path

import click

from . import options
from .output import emit


@click.command("show")
@click.argument("name")
@options.grid
@options.plugins
@options.style
@options.db
def command(
    name: str, changes: tuple[str, ...], plugins: tuple[str, ...], debug: bool, style: str, db: Path
) -> None:
    """Show a method, scenario, data set, study or run in full.

    A name that is several things, such as gehan, shows them all.
    """
    from .. import workflows
    from ..jit import announcing_compilation
    from ..reporting.profiles import profiles
    from ..simulation.overrides import parse_settings

    machine = workflows.machine(plugins, debug=debug)
    with announcing_compilation(machine.reporter.say):
        found = profiles(machine.registry, name, parse_settings(changes), db)
    rows = [row for row, _ in found]
    emit(
        style,
        lambda: [section for _, sections in found for section in sections],
        rows,
        rows[0] if len(rows) == 1 else rows,
    )
