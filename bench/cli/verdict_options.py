"""The flags that say how a run is judged."""

from typing import Any

import click

from .options import together

tolerance: Any = click.option(
    "--tolerance",
    type=float,
    metavar="FACTOR",
    help="Error rates may be this many times their nominal level.  [default: 1.2]",
)
judging: Any = together(
    click.option(
        "--goal",
        type=click.Choice(["benefit", "harm", "difference"]),
        help="The rejections that count as power.  [default: benefit; harm under --alternative harm]",
    ),
    tolerance,
)


def _bounds(ctx: click.Context, param: click.Parameter, text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        return [] if text == "none" else [float(each) for each in text.strip("[]").split(",")]
    except ValueError:
        raise click.BadParameter("give a z for each interim look, such as 0,1, or none.") from None


stopping: Any = together(
    click.option(
        "--spending",
        type=click.Choice(["obrien-fleming", "pocock", "hwang-shih-decani", "power"]),
        help="Another spending function for the interim looks.",
    ),
    click.option("--gamma", type=float, help="Its parameter, for the last two."),
    click.option(
        "--futility", callback=_bounds, metavar="Z,Z|none", help="Stop at a look if z is below this."
    ),
    click.option(
        "--boundaries",
        type=click.Choice(["spending", "calibrated"]),
        help="By normal theory, or from the matching null's trials.",
    ),
)
