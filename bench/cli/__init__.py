"""The `bench` command. Each subcommand is a thin module that imports the heavy parts only when it runs."""

import io
import os
import sys
from importlib import import_module
from typing import Any

import click

from ..support.errors import BenchError
from ..support.startup import import_sqlite_utils_alone, quick_exit, spare_the_collector
from ..support.threads import SINGLE_THREADED
from ..support.version import VERSION, cited, commit

_MODULES = """run choose compare explore report export resume size scenario simulate reproduce listing show
    plugin"""  # in the order of the help


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = list(args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            if not {"-h", "--help"} & set(ctx.meta["arguments"]):
                import_sqlite_utils_alone()
            return super().invoke(ctx)
        except BenchError as error:
            if "--debug" in ctx.meta["arguments"]:
                import traceback

                traceback.print_exc()
            message = "".join(each if each.isprintable() or each == "\n" else " " for each in str(error))
            click.echo(f"Error: {message}", err=True)
            ctx.exit(2)
        except KeyboardInterrupt:
            click.echo("Stopped.", err=True)
            ctx.exit(130)


def _version(ctx: click.Context, param: click.Parameter, wanted: bool) -> None:
    if wanted:
        click.echo(f"survbench, version {cited(VERSION, commit())}")
        ctx.exit()


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_version,
    help="Show the version and exit.",
)
def cli() -> None:
    """Benchmark statistical tests for two-arm time-to-event trials.

    \b
    bench run --methods all       type I error and power on the default scenarios
    bench choose -s plan.toml     a confirmed test for your design
    bench compare trial.xlsx      every method on your own trial
    bench explore                 a page on which power follows the sliders
    """


for _name in _MODULES.split():
    cli.add_command(import_module(f"{__name__}.{_name}").command)


def main() -> None:
    for name, value in SINGLE_THREADED.items():
        os.environ.setdefault(name, value)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # it would search every installed package
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A file or a pipe would get the code page, which lacks most of the signs in our tables.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    spare_the_collector()
    with quick_exit():
        # click would expand the quoted "null*" into file names on Windows; we match patterns ourselves.
        cli(prog_name="bench", windows_expand_args=False)
