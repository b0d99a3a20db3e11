from typing import Any

import click

from . import options, verdict_options
from .output import emit_run, for_people


@click.command("choose")
@options.comma_list(
    "--scenarios",
    "-s",
    metavar="NAMES",
    help="The plausible effects: names, globs or TOML files.",
    required=True,
)
@options.methods
@click.option("--reps", type=int, help="The most replicates that one check gets.  [default: 100,000]")
@click.option(
    "--twins/--no-twins",
    default=True,
    help="Without never-better scenarios, false claims of benefit go unchecked.",
)
@options.grid
@options.seed
@click.option("--alpha", type=float, help="Level of the tests.  [default: 0.025, or 0.05 if two-sided]")
@click.option("--alternative", type=options.alternatives, help="[default: benefit, or what --goal needs]")
@verdict_options.judging
@options.horizon
@click.option("--plan", metavar="FILE.toml", help="Write the plan, with the command that runs it.")
@options.running
def command(style: str, **flags: Any) -> None:
    """Pick a test for your design, and confirm it.

    Each design's null is derived from the scenarios, and a search finds the never-better curve that
    misleads a test most. Replicates go where the decision is open. The leader is confirmed on fresh
    trials, and with control's median misjudged.
    """
    from ..commands.choose import choose

    emit_run(options.call(choose, flags, brief=for_people(style)), style)
