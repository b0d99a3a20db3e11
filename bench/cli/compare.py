from typing import Any

import click

from . import options, reading_options
from .output import emit_run


@click.command("compare")
@click.argument("data")
@options.methods
@options.horizon
@options.margin
@reading_options.reading
@options.seed
@options.level
@options.timeout
@options.plugins
@options.style
@options.pages
@options.db
def command(style: str, **flags: Any) -> None:
    """Show all methods side by side on one real trial.

    DATA is a bundled trial (see `bench list datasets`) or a file: text, a workbook, SAS, Stata, SPSS, R,
    Parquet or Dataset-JSON. Usual column names and ADaM ADTTE are recognised; the options settle the rest.
    For many trials, see `bench run --datasets`.
    """
    from ..commands.compare import compare

    emit_run(options.call(compare, flags), style)
