from pathlib import Path
from typing import Any

import click

from . import options
from .output import emit


@click.command("show")
@click.argument("name")
@options.grid
@options.plugins
@options.style
@options.db
def command(name: str, style: str, db: Path, **flags: Any) -> None:
    """Show a method, scenario, data set, study or run in full.

    A name that is several things, such as gehan, shows them all.
    """
    from ..commands import common
    from ..reporting.profiles import profiles
    from ..support.kernels import announcing_compilation

    machine = common.machine(flags)
    with announcing_compilation(machine.reporter.say):
        found = profiles(machine, name, flags["set"], db)
    rows = [row for row, _ in found]
    sections = [section for _, own in found for section in own]
    emit(style, lambda: sections, rows, rows[0] if len(rows) == 1 else rows)
