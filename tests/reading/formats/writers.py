"""One table in every format that can be written here, each with its own labels, missing marks and dates."""

import datetime
import gzip
import json
import subprocess
import zipfile
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

import openpyxl
import pandas as pd
import pyreadstat

from bench.plugin.rbridge.process import find_rscript

UNKNOWN = "[Not Available]"
"""A cell that says that its value is not known. An empty cell is None."""


@dataclass(frozen=True)
class Word:
    """A label, and the code under which a statistical package stores it."""

    text: str
    code: int


def _plain(table):
    return {name: [getattr(cell, "text", cell) for cell in cells] for name, cells in table.items()}


def _rows(table):
    return [list(table), *map(list, zip(*_plain(table).values()))]


def _typed(table):
    """With one type in each column, as a format without missing marks needs."""
    columns = {
        name: ["" if cell is None else str(cell) for cell in cells]
        if any(isinstance(cell, str) for cell in cells)
        else cells
        for name, cells in _plain(table).items()
    }
    return pd.DataFrame(columns)


def _coded(table, unknown):
    def stored(cell):
        return unknown if cell == UNKNOWN else float("nan") if cell is None else getattr(cell, "code", cell)

    frame = pd.DataFrame({name: list(map(stored, cells)) for name, cells in table.items()})
    labels = {
        name: {cell.code: cell.text for cell in cells if isinstance(cell, Word)}
        for name, cells in table.items()
    }
    marked = {name: [unknown] for name, cells in table.items() if UNKNOWN in cells}
    return frame, {name: each for name, each in labels.items() if each}, marked


def _sav(table, path, **options):
    frame, labels, marked = _coded(table, 99999.0)
    pyreadstat.write_sav(frame, path, variable_value_labels=labels, missing_ranges=marked, **options)


def _dta(table, path):
    frame, labels, marked = _coded(table, "a")
    pyreadstat.write_dta(frame, path, variable_value_labels=labels, missing_user_values=marked)


def _xlsx(table, path):
    book = openpyxl.Workbook()
    for row in _rows(table):
        book.active.append(row)
    book.save(path)


def ods_cell(value, attributes=""):
    if value is None:
        return "<table:table-cell/>"
    kind = "string" if isinstance(value, str) else "date" if isinstance(value, datetime.date) else "float"
    stored = {
        "string": "",
        "date": f'office:date-value="{str(value).replace(" ", "T")}"',
        "float": f'office:value="{value}"',
    }
    tag = f'table:table-cell office:value-type="{kind}" {stored[kind]} {attributes}'
    return f"<{tag}><text:p>{escape(str(value))}</text:p></table:table-cell>"


def ods_of_rows(rows, path):
    """`rows` are table-row elements."""
    home = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{home}:{name}:1.0"' for name in ("office", "table", "text"))
    table = f'<table:table table:name="trial">{"".join(rows)}</table:table>'
    sheet = f"<office:spreadsheet>{table}</office:spreadsheet>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "META-INF/manifest.xml", f'<manifest:manifest xmlns:manifest="{home}:manifest:1.0"/>'
        )
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body>{sheet}</office:body></office:document-content>",
        )


def _ods(table, path):
    ods_of_rows(
        [f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>" for row in _rows(table)], path
    )


def _json(table, path):
    header, *rows = _rows(table)
    document = {"records": len(rows), "columns": [{"name": name} for name in header], "rows": rows}
    Path(path).write_text(json.dumps(document, default=lambda moment: moment.isoformat()))


WRITERS = {
    "t.csv": lambda table, path: pd.DataFrame(_plain(table)).to_csv(path, index=False),
    "t.txt": lambda table, path: _typed(table).to_csv(
        path, index=False, sep=";", decimal=",", encoding="utf-16"
    ),
    "t.tsv.gz": lambda table, path: Path(path).write_bytes(
        gzip.compress(pd.DataFrame(_plain(table)).to_csv(index=False, sep="\t", na_rep="NA").encode())
    ),
    "t.xlsx": _xlsx,
    "t.ods": _ods,
    "t.json": _json,
    "t.parquet": lambda table, path: _typed(table).to_parquet(path),
    "t.xpt": lambda table, path: pyreadstat.write_xport(_typed(table), path),
    "t.sav": _sav,
    "t.zsav": lambda table, path: _sav(table, path, compress=True),
    "t.dta": _dta,
}


class Haven:
    """R, which rewrites t.dta and t.sav in its own formats and t.xpt in SAS's, for as long as it is asked."""

    FILES = ("stata.rds", "spss.rda", "factors.rds", "t.sas7bdat")
    _SCRIPT = """
    if (!requireNamespace("haven", quietly = TRUE)) quit()
    cat("ready\\n")
    asked <- file("stdin", "r")
    while (length(folder <- readLines(asked, 1))) {
      setwd(folder)
      stata <- haven::read_dta("t.dta")
      saveRDS(stata, "stata.rds")
      spss <- haven::read_sav("t.sav", user_na = TRUE)
      save(spss, file = "spss.rda")
      for (name in names(stata)) {
        column <- stata[[name]]
        if (!is.null(attr(column, "labels"))) stata[[name]] <- haven::as_factor(column)
        if (inherits(column, "POSIXct")) stata[[name]] <- as.POSIXct(format(column), tz = "America/New_York")
      }
      saveRDS(stata, "factors.rds")
      suppressWarnings(haven::write_sas(haven::read_xpt("t.xpt"), "t.sas7bdat"))
      cat("done\\n")
    }
    """

    def __init__(self, folder):
        (script := folder / "haven.R").write_text(self._SCRIPT)
        rscript = find_rscript()
        self.process = rscript and subprocess.Popen(
            [rscript, script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.is_there = bool(rscript and self.process.stdout.readline())

    def rewrite(self):
        if not self.is_there:
            return ()
        print(Path.cwd(), file=self.process.stdin, flush=True)
        assert self.process.stdout.readline() == "done\n"
        return self.FILES

    def close(self):
        if self.process:
            self.process.communicate()
