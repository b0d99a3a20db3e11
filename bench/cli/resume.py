from typing import Any

import click

from . import options
from .output import emit_run, for_people


@click.command("resume")
@click.argument("run", type=int, required=False)
@options.workers
@options.plugins
@options.style
@options.db
def command(style: str, **flags: Any) -> None:
    """Finish an interrupted run, with the rows it would have had."""
    from ..commands.run import resume

    emit_run(options.call(resume, flags, brief=for_people(style)), style)
