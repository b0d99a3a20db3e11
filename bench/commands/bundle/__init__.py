"""`bench export --bundle`: all that a referee needs to read a study and to repeat it."""

import dataclasses
import io
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from ...reporting.documents.document import Section, render
from ...reporting.documents.formats import write_csv
from ...reporting.json_documents import run_document
from ...reporting.page import write_report
from ...reporting.runs.factorial.factors import with_factor_columns
from ...reporting.runs.sections import run_sections
from ...reporting.studies.sections import study_sections
from ...store.records import RunRecord
from ...support.errors import BenchError
from ...support.files import check_target, replacing
from .. import common
from ..common import Caller
from ..report import Pages, Report, report_on
from .description import description
from .inputs import inputs_of
from .script import commands_of, script


def write_bundle(caller: Caller, db: Database, run: RunRecord, target: Path, with_data: bool) -> None:
    check_target(target, ".zip")
    if not run.complete:
        raise BenchError(f"Run {run.id} is unfinished. `bench resume {run.id}` finishes it.")
    machine = common.machine({}, run)
    inputs = inputs_of(run, machine.registry, with_data)
    commands = commands_of(run, inputs)
    report = report_on(caller, db, run.id, Pages())
    readme = render(description(report.summary, inputs, commands), "markdown") + "\n"
    report = _with_run(report, unreadable=None)  # the reasons may quote a patient's cells
    written = {"README.md": readme, **dict(_tables(report))}
    figures = dict(_figures(db, report, "\n".join(commands)))
    written["report.html"] = figures.pop("report.html").decode()
    contents = {name: inputs.without_paths(text).encode() for name, text in written.items()}
    contents |= figures | inputs.contents | {"repeat.py": script(commands).encode()}
    with replacing(target) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in sorted(contents.items()):
            bundle.writestr(name, content)
    machine.reporter.say(f"Wrote {target}. Where it is unpacked, `python repeat.py` repeats the study.")
    if inputs.withheld:
        machine.reporter.say(
            "Files that may hold patients' data are left out, and README.md lists them. The study cannot be "
            "repeated without them; --with-data puts them in."
        )


def _with_run(report: Report, **changes: Any) -> Report:
    run = dataclasses.replace(report.summary.run, **changes)
    return dataclasses.replace(report, summary=dataclasses.replace(report.summary, run=run))


def _tables(report: Report) -> Iterator[tuple[str, str]]:
    """As `bench report` prints them for run 1, which is the number that a repetition gets."""
    summary = _with_run(report, id=1).summary
    sections: list[Section] = (
        study_sections(summary, report.comparison, True) if report.comparison else run_sections(summary, True)
    )
    yield "tables/tables.tex", render(sections, "latex") + "\n"
    yield "tables/tables.md", render(sections, "markdown") + "\n"
    for name, rows in run_document(summary, report.comparison).items():
        if rows and isinstance(rows, list) and isinstance(rows[0], dict):
            write_csv(list(with_factor_columns(rows, summary.run)), text := io.StringIO())
            yield f"tables/{name}.csv", text.getvalue()


def _figures(db: Database, report: Report, command: str) -> Iterator[tuple[str, bytes]]:
    summary = _with_run(report, command=command).summary
    with tempfile.TemporaryDirectory(prefix="bench-") as name:
        folder = Path(name)
        write_report(db, summary, report.comparison, folder / "report.html", folder / "figures", "pdf")
        for file in filter(Path.is_file, folder.rglob("*")):
            yield file.relative_to(folder).as_posix(), file.read_bytes()
