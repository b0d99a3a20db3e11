from pathlib import Path
from typing import Any

import click

from . import options, reading_options
from .output import check_pages, emit_run


@click.command("compare")
@click.argument("data")
@options.methods
@options.horizon
@reading_options.reading
@options.seed
@options.level
@options.plugins
@options.style
@options.pages
@options.db
def command(
    data: str,
    methods: str | None,
    seed: int | None,
    alpha: float | None,
    alternative: str | None,
    plugins: tuple[str, ...],
    debug: bool,
    style: str,
    db: Path,
    **reading: Any,
) -> None:
    """Show all methods side by side on one real trial.

    DATA is a bundled trial (see `bench list datasets`) or a CSV, TSV, xlsx, SAS, Stata, SPSS or Parquet
    file. Usual column names and ADaM ADTTE are recognised; the options settle the rest.
    """
    from .. import workflows
    from ..engine import runner
    from ..store.database import connect

    pages = {key: reading.pop(key) for key in ("html", "figures", "figure_format")}
    check_pages(**pages)
    machine, settings = (
        workflows.machine(plugins, jobs=1, debug=debug),
        workflows.settings(seed, alpha, alternative),
    )
    dataset = workflows.load_dataset(machine.registry, data, **reading)
    plan = workflows.plan_compare(machine.registry, options.typed_command(), settings, methods, dataset)
    with connect(db, write=True, create=True) as store:
        emit_run(store, runner.start(store, plan, machine), style, as_comparison=True, **pages)
