"""Options that several commands share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from ..support.shell import command_line

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


def together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


def _joined(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> str | None:
    """A repeated list option adds to the list instead of silently replacing it."""
    return ",".join(values) if values else None


def comma_list(*names: str, metavar: str, help: str, required: bool = False) -> Callable[[F], F]:
    return click.option(
        *names, multiple=True, callback=_joined, metavar=metavar, help=help, required=required
    )


def _settings(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> Any:
    from ..simulation.overrides import parse_settings

    return parse_settings(values)


def call(command: Callable[..., T], flags: Mapping[str, Any], brief: bool = False) -> T:
    """Hand the flags to a command's function, whose own defaults stand for those that were not given."""
    from ..commands.common import Caller

    typed = command_line("bench", *click.get_current_context().meta["arguments"])
    return command(
        Caller(typed, brief), **{key: value for key, value in flags.items() if value not in (None, ())}
    )


db: Any = click.option(
    "--db", type=click.Path(path_type=Path), default="bench.db", show_default=True, help="Results database."
)
unused_db: Any = click.option("--db", hidden=True, expose_value=False)
"""For commands that store nothing, so that a script can pass --db to every command."""
formats = click.Choice(["table", "markdown", "latex", "csv", "json"])
alternatives = click.Choice(["two-sided", "benefit", "harm"])
style: Any = click.option(
    "--format", "style", type=formats, default="table", help="How to print the results."
)
debug: Any = click.option("--debug", is_flag=True, help="Show tracebacks.")
unused_debug: Any = click.option("--debug", is_flag=True, expose_value=False, help="Show tracebacks.")
plugins: Any = together(
    click.option(
        "--plugin", "plugins", multiple=True, metavar="FILE", help="Load a .py or .R plugin; may be repeated."
    ),
    debug,
)
methods: Any = comma_list(
    "--methods", "-m", metavar="SPECS", help="Such as logrank,fh:rho=0:gamma=1,rmst:tau=24.  [default: all]"
)
seed: Any = click.option("--seed", type=int, help="Seed of all randomness.  [default: 1]")
level: Any = together(
    click.option("--alpha", type=float, help="Level of the tests.  [default: 0.05]"),
    click.option("--alternative", type=alternatives, help="[default: two-sided]"),
)
horizon: Any = click.option(
    "--horizon", type=float, help="The time of interest for RMST, fixed-time and V tests."
)
margin: Any = click.option(
    "--margin",
    type=float,
    metavar="RATIO",
    help="Test a real trial for non-inferiority at this hazard ratio.",
)
grid: Any = click.option(
    "--set",
    multiple=True,
    callback=_settings,
    metavar="KEY=VALUES",
    help="Change a scenario key; several values make a grid.",
)
timeout: Any = click.option(
    "--timeout",
    type=float,
    metavar="SECONDS",
    help="End a method that takes longer on one trial.  [default: 300 for plugins]",
)
workers: Any = together(
    click.option("--jobs", "-j", type=int, help="Worker processes.  [default: all cores]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option("--fresh", is_flag=True, help="Compute every result, and reuse none of earlier runs."),
    timeout,
)
pages: Any = together(
    click.option(
        "--html", type=click.Path(path_type=Path), metavar="FILE", help="Also write a self-contained report."
    ),
    click.option(
        "--figures",
        type=click.Path(path_type=Path),
        metavar="DIR",
        help="Also write the plots to this folder.",
    ),
    click.option(
        "--figure-format", type=click.Choice(["svg", "pdf", "png"]), default="svg", show_default=True
    ),
)
running: Any = together(workers, plugins, style, pages, db)
