import shlex
from pathlib import Path
from typing import Any

import click

from . import options, reading_options


@click.group("scenario")
def command() -> None:
    """Make a scenario from a real trial."""


@command.command("fit")
@click.argument("data")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    required=True,
    metavar="FILE.toml",
    help="The null twin goes to FILE-null.toml.",
)
@click.option("--pieces", type=int, help="Pieces of constant hazard per arm.  [default: as needed, up to 8]")
@click.option("--force", is_flag=True, help="Replace existing files.")
@options.horizon
@reading_options.reading
@options.plugins
@options.unused_db
def fit(
    data: str,
    out: Path,
    pieces: int | None,
    force: bool,
    plugins: tuple[str, ...],
    debug: bool,
    **reading: Any,
) -> None:
    """Write a scenario with a real trial's curves and censoring, and its null twin."""
    from .. import workflows
    from ..jit import announcing_compilation
    from ..planning.fitting import fit_tables, write_twins
    from ..reporting.document import render
    from ..reporting.trial_sections import what_was_read
    from ..store.describe import describe

    machine = workflows.machine(plugins, debug=debug)
    dataset = workflows.load_dataset(machine.registry, data, **reading)
    with announcing_compilation(machine.reporter.say):
        click.echo(render([what_was_read(dataset.name, describe(dataset))]) + "\n", err=True)
        tables = fit_tables(dataset, pieces)
    paths = write_twins(tables, out, force)
    for line in tables[0]["reconstructed"]:
        click.echo(f"Note: {line}", err=True)
    both = shlex.quote(",".join(map(str, paths)))
    click.echo(f"Wrote {paths[0]} and {paths[1]}. Next: bench run --methods all --scenarios {both}", err=True)
