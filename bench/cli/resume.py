from pathlib import Path

import click

from . import options
from .output import emit_run


@click.command("resume")
@click.argument("run", type=int, required=False)
@options.workers
@options.plugins
@options.style
@options.db
def command(
    run: int | None,
    jobs: int | None,
    scheduler: str | None,
    plugins: tuple[str, ...],
    debug: bool,
    style: str,
    db: Path,
) -> None:
    """Finish an interrupted run, with the rows it would have had."""
    from .. import workflows
    from ..engine.continuation import continue_run
    from ..store.database import connect
    from ..store.records import list_runs, load_run

    with connect(db, write=True) as store:
        record = load_run(store, run)
        machine = workflows.machine(plugins, jobs, scheduler, debug=debug, continuing=record)
        continue_run(store, record, machine, options.typed_command())
        if run is None and (others := [row["name"] for row in list_runs(store) if not row["complete"]]):
            click.echo(
                f"Still unfinished: run {', '.join(others)}. Name one, as in `bench resume {others[-1]}`.",
                err=True,
            )
        emit_run(store, record.id, style)
