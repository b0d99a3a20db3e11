from pathlib import Path
from typing import Any

import click

from . import options
from .output import emit

_COLUMNS = {
    "methods": ["name", "role", "description"],
    "scenarios": ["name", "n", "description"],
    "datasets": ["name", "patients", "events", "randomised", "description"],
    "studies": ["name", "title", "citation"],
    "runs": ["name", "started", "state", "command"],
}


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "unknown" if value is None else str(value)


@click.command("list")
@click.argument("kind", type=click.Choice(list(_COLUMNS)))
@options.plugins
@options.style
@options.db
def command(kind: str, style: str, db: Path, **flags: Any) -> None:
    """List the methods, scenarios, data sets, studies or runs."""
    from ..commands.common import machine
    from ..reporting import catalogue
    from ..reporting.documents.document import Section

    rows = catalogue.runs(db) if kind == "runs" else getattr(catalogue, kind)(machine(flags).registry)
    columns = _COLUMNS[kind]
    shown = catalogue.by_file(rows) if kind == "scenarios" else rows
    body = [[_text(row[column]) for column in columns] for row in shown]
    notes = ["`bench show NAME` describes one. `bench list scenarios --format csv` names every variant."]
    prose = [
        index for index, column in enumerate(columns) if index and column not in ("n", "patients", "events")
    ]
    headers = ["run" if kind == "runs" else "name", *columns[1:]]
    text = [] if rows else [f"No {kind}."]
    section = Section("", text, headers, body, notes if shown != rows else [], prose=prose)
    emit(style, lambda: [section], rows)
