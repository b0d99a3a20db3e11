from typing import Any

import click

from . import options
from .output import emit, say


@click.group("plugin")
def command() -> None:
    """Start a plugin of your own, or check one."""


@command.command("new")
@click.argument("name")
@options.debug
@options.unused_db
def new(**flags: Any) -> None:
    """Write an installable package in ./NAME, with a working method and its test."""
    from ..commands import plugin

    module, name = options.call(plugin.new, flags), flags["name"]
    say(
        f"Wrote ./{name}. The method is in {module}. Next:\n",
        f"  pip install -e ./{name}\n  bench plugin check {name}\n  bench run --methods logrank,{name}",
    )


@command.command("check")
@click.argument("name")
@options.plugins
@options.timeout
@options.style
@options.unused_db
def check(style: str, **flags: Any) -> None:
    """Run the conformance suite on a method or a generator; exit with 1 if it fails.

    NAME is a method or a generator, a spec or a list of them, or a plugin file in Python or R.
    """
    from ..commands import plugin
    from ..reporting.documents.document import Section

    findings = options.call(plugin.check, flags)

    def section(text: str) -> Section:
        own = [each for each in findings if each.method == text]
        title = f"{text}: {'FAILED' if any(each.failed for each in own) else 'passed'}"
        return Section(
            title,
            (),
            ["check", "outcome", "detail"],
            [[each.check, each.outcome, each.detail] for each in own],
            labels=2,
            prose=[2],
        )

    rows = [{key: value for key, value in vars(each).items() if key != "traceback"} for each in findings]
    emit(style, lambda: list(map(section, dict.fromkeys(each.method for each in findings))), rows)
    if any(finding.failed for finding in findings):
        raise SystemExit(1)
