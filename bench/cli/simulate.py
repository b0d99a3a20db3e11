from pathlib import Path
from typing import Any

import click

from ..support.lists import counted
from . import options
from .output import say


@click.command("simulate")
@click.argument("scenario")
@click.option("--reps", type=int, default=1, show_default=True, help="Replicates, numbered from 0.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    required=True,
    metavar="FILE",
    help="A .csv, .tsv or .parquet file.",
)
@options.grid
@options.seed
@options.plugins
@options.timeout
@options.unused_db
def command(**flags: Any) -> None:
    """Write the very trials that `run` analyses."""
    from ..commands.simulate import simulate

    trials = options.call(simulate, flags)
    say(f"Wrote {counted(trials.reps * len(trials.scenarios), 'trial')} to {flags['out']}.")
