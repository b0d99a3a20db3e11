import functools
from pathlib import Path

import click

from . import options
from .output import emit


@click.group("plugin")
def command() -> None:
    """Start a plugin of your own, or check one."""


@command.command("new")
@click.argument("name")
@options.debug
@options.unused_db
def new(name: str, debug: bool) -> None:
    """Write an installable package in ./NAME, with a working method and its test."""
    from .. import workflows
    from ..commands.scaffold import write_package

    module = write_package(name, Path(), workflows.machine(debug=debug).registry)
    click.echo(f"Wrote ./{name}. The method is in {module}. Next:\n", err=True)
    click.echo(
        f"  pip install -e ./{name}\n  bench plugin check {name}\n  bench run --methods logrank,{name}",
        err=True,
    )


@command.command("check")
@click.argument("name")
@options.plugins
@options.style
@options.unused_db
def check(name: str, plugins: tuple[str, ...], debug: bool, style: str) -> None:
    """Run the conformance suite on a method; exit with 1 if it fails.

    NAME is a method, a spec or a list of them, or a plugin file.
    """
    from .. import workflows
    from ..conformance import Finding, findings_for, specs_to_check
    from ..engine.executors import Crash
    from ..reporting.document import Section

    is_file = name.endswith(".py")
    machine = workflows.machine([*plugins, name] if is_file else plugins, jobs=1, debug=debug)
    specs, findings = specs_to_check(machine.registry, name, is_file), list[Finding]()
    with machine.executor(specs) as executor, machine.reporter.bar("Checking", 0, len(specs)) as advance:
        for spec in specs:
            executor.submit(functools.partial(findings_for, machine.cell(0, spec), machine.registry.files))
            _, answer = executor.collect()
            crash = (
                f"It killed its process ({answer.how}). Look for os._exit, or compiled code that leaves an "
                "array's bounds."
                if isinstance(answer, Crash)
                else ""
            )
            findings += [Finding(spec.text, "runs", "FAIL", crash)] if crash else answer
            advance(1)
    for finding in findings:
        machine.reporter.trace(finding.traceback)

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
    emit(style, lambda: [section(spec.text) for spec in specs], rows)
    if any(finding.failed for finding in findings):
        raise SystemExit(1)
