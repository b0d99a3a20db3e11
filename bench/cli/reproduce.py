from pathlib import Path
from typing import Any

import click

from . import options
from .output import check_pages, emit_run


@click.command("reproduce")
@click.argument("study")
@click.option("--reps", type=int, help="Fewer give a quick look.  [default: as published]")
@click.option("--full", is_flag=True, help="Print the long tables for every scenario.")
@options.seed
@click.option("--alpha", type=float, help="[default: the study's]")
@click.option("--alternative", type=options.alternatives, help="[default: the study's]")
@options.workers
@options.plugins
@options.style
@options.pages
@options.db
def command(
    study: str,
    reps: int | None,
    full: bool,
    seed: int | None,
    alpha: float | None,
    alternative: str | None,
    jobs: int | None,
    scheduler: str | None,
    plugins: tuple[str, ...],
    debug: bool,
    style: str,
    db: Path,
    **pages: Any,
) -> None:
    """Run a published study and set our figures beside its own.

    STUDY is a name from `bench list studies`, or a study file.
    """
    from .. import workflows
    from ..engine import runner
    from ..store.database import connect
    from ..studies.plan import plan_study

    check_pages(**pages)
    machine = workflows.machine(plugins, jobs, scheduler, debug=debug)
    plan = plan_study(machine.registry, options.typed_command(), study, reps, seed, alpha, alternative)
    with connect(db, write=True, create=True) as store:
        emit_run(store, runner.start(store, plan, machine), style, full=full, **pages)
