from typing import Any

import click

from . import options


@click.command("explore")
@click.argument("scenario", required=False)
@options.comma_list("--methods", "-m", metavar="SPECS", help="The tests that are ticked at first.")
@click.option("--port", type=int, help="[default: 8958, or else any that is free]")
@click.option("--browser/--no-browser", default=True, help="Open the page, or only print its address.")
@click.option("--reps", type=int, help="The trials at which the figures stop sharpening.  [default: 10,000]")
@options.seed
@options.level
@click.option("--jobs", "-j", type=int, help="Worker processes.  [default: all cores]")
@options.timeout
@options.plugins
@click.option("--format", hidden=True, expose_value=False)
@options.db
def command(**flags: Any) -> None:
    """Move a design's sliders on a local page, and see the power follow.

    SCENARIO is the name or TOML file to start from. The page also compares the tests on a file of your own.
    Only a run that you keep is written to --db. It needs the extra `explore`.
    """
    from ..explorer import explore

    options.call(explore, flags)
