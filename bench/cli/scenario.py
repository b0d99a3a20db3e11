from pathlib import Path
from typing import Any

import click

from ..support.shell import command_line
from . import options, reading_options
from .output import say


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
    help="Its null goes to FILE-null.toml.",
)
@click.option(
    "--pieces",
    type=int,
    help="Pieces of control's hazard and of the hazard ratio.  [default: as many as the data support]",
)
@click.option(
    "--curves-only", is_flag=True, help="Leave out its censoring, allocation and visits, to plan a new trial."
)
@click.option("--force", is_flag=True, help="Replace existing files.")
@options.horizon
@reading_options.reading
@options.plugins
@options.unused_db
def fit(**flags: Any) -> None:
    """Write a scenario with a real trial's curves and censoring, and its null."""
    from ..commands.scenario import fit_scenario
    from ..reporting.documents.document import Section, render
    from ..reporting.scenarios.fitted import fit_sentences
    from ..reporting.trials.sections import what_was_read
    from ..simulation.scenario import Scenario

    found = options.call(fit_scenario, flags)
    name = found.about["name"]
    effect = fit_sentences(Scenario.of(name, found.tables[0]))
    notes = [f"Note: {line}" for line in found.tables[0]["reconstructed"]]
    command = command_line("bench", "choose", "--scenarios", str(found.paths[0]))
    first = "add the new trial's design to the file, and run " if flags["curves_only"] else ""
    say(
        render([what_was_read(name, found.about), Section(text=[" ".join(effect), *notes])]) + "\n",
        f"Wrote {found.paths[0]} and {found.paths[1]}. Next: {first}{command}",
    )
