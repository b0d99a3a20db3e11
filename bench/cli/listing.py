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
def command(style: str, **flags: Any) -> None:
    """List the methods, scenarios, data sets, studies or runs."""
    from ..commands.browse import list_all
    from ..reporting.catalogue import by_file
    from ..reporting.documents.document import Section

    rows, kind = options.call(list_all, flags), flags["kind"]
    columns = _COLUMNS[kind]
    shown = by_file(rows) if kind == "scenarios" else rows
    body = [[_text(row[column]) for column in columns] for row in shown]
    notes = ["`bench show NAME` describes one. `bench list scenarios --format csv` names every variant."]
    prose = [
        index for index, column in enumerate(columns) if index and column not in ("n", "patients", "events")
    ]
    headers = ["run" if kind == "runs" else "name", *columns[1:]]
    emit(
        style,
        lambda: [
            Section(
                text=[] if rows else [f"No {kind}."],
                headers=headers,
                rows=body,
                prose=prose,
                notes=notes if shown != rows else [],
            )
        ],
        rows,
    )
