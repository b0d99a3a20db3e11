from typing import Any

import click

from . import options
from .output import emit_run


@click.command("reproduce")
@click.argument("study")
@click.option("--reps", type=int, help="Fewer give a quick look.  [default: as published]")
@click.option("--full", is_flag=True, help="Print the long tables for every scenario.")
@options.seed
@click.option("--alpha", type=float, help="[default: the study's]")
@click.option("--alternative", type=options.alternatives, help="[default: the study's]")
@options.running
def command(style: str, full: bool, **flags: Any) -> None:
    """Run a published study and set our figures beside its own.

    STUDY is a name from `bench list studies`, or a study file.
    """
    from ..commands.reproduce import reproduce

    emit_run(options.call(reproduce, flags), style, full)
