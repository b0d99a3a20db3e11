from pathlib import Path
from typing import Any

import click

from . import options
from .output import check_pages, emit_run


@click.command("run")
@options.methods
@options.comma_list("--scenarios", "-s", metavar="NAMES", help="Names, globs or TOML files.")
@options.comma_list("--datasets", "-d", metavar="NAMES", help="Real trials: names, globs or files.")
@click.option("--reps", type=int, help="Replicates per scenario.  [default: 500]")
@options.grid
@options.seed
@options.level
@options.horizon
@click.option(
    "--extend", type=int, metavar="RUN", help="Add --methods to a run, or raise it to --reps in all."
)
@options.workers
@options.plugins
@options.style
@options.pages
@options.db
def command(
    methods: str | None,
    scenarios: str | None,
    datasets: str | None,
    reps: int | None,
    changes: tuple[str, ...],
    seed: int | None,
    alpha: float | None,
    alternative: str | None,
    horizon: float | None,
    extend: int | None,
    jobs: int | None,
    scheduler: str | None,
    plugins: tuple[str, ...],
    debug: bool,
    style: str,
    db: Path,
    **pages: Any,
) -> None:
    """Run methods on simulated and real trials.

    Without --scenarios and --datasets, the default suite and the bundled trials are used.
    """
    from .. import workflows
    from ..engine import continuation, runner
    from ..simulation.overrides import parse_settings
    from ..store.database import connect
    from ..store.records import load_run

    check_pages(**pages)
    if extend is not None:
        with connect(db, write=True) as store:
            run = load_run(store, extend)
            fixed = {"scenarios": scenarios, "datasets": datasets, "set": changes, "horizon": horizon}
            workflows.check_extension(run, seed, alpha, alternative, **fixed)
            machine = workflows.machine(plugins, jobs, scheduler, debug=debug, continuing=run)
            continuation.continue_run(store, run, machine, options.typed_command(), reps, methods)
            emit_run(store, extend, style, **pages)
        return
    machine = workflows.machine(plugins, jobs, scheduler, debug=debug)
    plan = workflows.plan_run(
        machine.registry,
        options.typed_command(),
        workflows.settings(seed, alpha, alternative),
        methods,
        scenarios,
        datasets,
        reps,
        parse_settings(changes),
        horizon,
    )
    with connect(db, write=True, create=True) as store:
        number = runner.start(store, plan, machine)
        emit_run(store, number, style, **pages)
    if style == "table":
        click.echo(
            f"\nStored in {db}. `bench report {number}` adds the ranking and the estimates; "
            "--html FILE, plots.",
            err=True,
        )
