"""The files and layouts of R, Excel, CDISC and GraphPad Prism. files/make.R wrote those of R."""

import json
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reading.samples import FILES, FRAME, TEXT, assert_gehan, dataset, notices, refused

import bench

WORKSPACE = FILES / "workspace.RData"


@pytest.mark.parametrize("kind", ["xz", "ascii", "list", "surv", "difftime", "labelled"])
def test_rds(kind):
    assert_gehan(FILES / f"gehan-{kind}.rds", control="first")


def test_r_keeps_its_labels_and_units():
    read = dataset(FILES / "gehan-difftime.rds", control="first")
    assert (read.control, read.treatment, read.time_unit) == ("Sugar pill", "Mercaptopurine é", "weeks")


def test_a_workspace():
    assert "dates, twice. To choose one, give --sheet trial or --sheet dates." in refused(WORKSPACE)
    assert_gehan(WORKSPACE, sheet="trial", control="first")
    assert_gehan(WORKSPACE, offset=0, sheet="dates", control="first")
    visits = bench.read_trial(WORKSPACE, sheet="visits")
    assert (list(visits.left), list(visits.right)) == ([0, 2, 3, 4], [1, 2, 5, np.inf])
    assert "(start, stop] rows" in refused(WORKSPACE, sheet="periods")
    assert "Two columns are called 'time'" in refused(WORKSPACE, sheet="twice", control="first")


def test_r_files_without_a_whole_table():
    assert "no data frame" in refused(FILES / "vector.rds")
    Path("cut.rda").write_bytes(WORKSPACE.read_bytes()[:400])
    assert "damaged" in refused("cut.rda")


def test_xls_dates_and_hidden_rows():
    assert_gehan(FILES / "gehan.xls", offset=0, sheet="dates")
    assert "1 rows are hidden" in notices(FILES / "gehan.xls", sheet=1)


def test_a_workbook_that_refers_to_drawings_it_lacks():
    FRAME.to_excel("book.xlsx", index=False)
    home = "http://schemas.openxmlformats.org"
    links = "".join(
        f'<Relationship Id="{kind}" Type="{home}/officeDocument/2006/relationships/{kind}" '
        f'Target="../drawings/{kind}1.xml"/>'
        for kind in ("drawing", "vmlDrawing")
    )
    with zipfile.ZipFile("book.xlsx", "a") as archive:
        archive.writestr(
            "xl/worksheets/_rels/sheet1.xml.rels",
            f'<Relationships xmlns="{home}/package/2006/relationships">{links}</Relationships>',
        )
    assert_gehan("book.xlsx")


COLUMNS = [{"name": "AVAL", "dataType": "decimal"}, {"name": "CNSR"}, {"name": "TRTP"}]
ROWS = [[f"{time:.3f}", 1 - status, arm] for time, status, arm in FRAME.to_numpy().tolist()]
HEAD = {"datasetJSONVersion": "1.1.0", "records": 42, "columns": COLUMNS}
LINES = "\n".join(map(json.dumps, [HEAD, *ROWS])).encode()
DATASET_JSON = {
    "adtte.json": json.dumps(HEAD | {"rows": ROWS}, indent=1).encode("utf-8-sig"),
    "adtte.ndjson": LINES,
    "adtte.txt": LINES,
    "adtte.dsjc": zlib.compress(LINES),
    "version-1.0.json": json.dumps(
        {"clinicalData": {"itemGroupData": {"IG.ADTTE": {"records": 42, "items": COLUMNS, "itemData": ROWS}}}}
    ).encode(),
}


@pytest.mark.parametrize("name", DATASET_JSON)
def test_dataset_json(name):
    Path(name).write_bytes(DATASET_JSON[name])
    assert_gehan(name)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.ndjson", LINES.rpartition(b"\n")[0].decode(), "41 of 42 records"),
        ("t.json", FRAME.to_json(orient="records"), "not one data set in CDISC Dataset-JSON"),
        ("t.json", FRAME.to_json(orient="split"), "not one data set in CDISC Dataset-JSON"),
        ("t.pzfx", "<?xml version='1.0'?>", "GraphPad Prism project"),
        ("t.txt", "<?xml version='1.0'?>\n<GraphPadPrismFile>", "GraphPad Prism project"),
        ("t.arff", TEXT, "ARFF"),
        ("t.csv", f"% Gehan\n\n@RELATION gehan\n@DATA\n{TEXT}", "ARFF"),
        ("t.xls", FRAME.to_html(), "web page"),
    ],
    ids=range(8),
)
def test_other_formats_are_named(name, content, message):
    Path(name).write_text(content, encoding="utf-8")
    assert message in refused(name)


def prism(time, control, treated):
    groups = {
        name: FRAME.status.where((FRAME.treat == "Placebo") == (name == control))
        for name in (control, treated)
    }
    return pd.DataFrame({time: FRAME.time, **groups})


def test_prism_has_a_column_for_each_group():
    prism("Days elapsed", "Control", "Treatment").to_csv("t.csv")
    assert_gehan("t.csv")
    prism("X", "Vehicle 5%", "Drug A").assign(Mouse=FRAME.index).to_excel("t.xlsx", index=False)
    assert_gehan("t.xlsx", time="X", control="first")


def test_prism_with_three_groups_and_a_shared_row():
    Path("t.csv").write_text("Weeks,Sham,Low,High\n1,1,,1\n2,,1,\n3,0,,\n4,,,0\n5,,,\n")
    assert "missing values: row 6" in refused("t.csv", control="Sham", treatment="High")
    trial = bench.read_trial("t.csv", control="Sham", treatment="High", drop_missing=True)
    assert list(zip(trial.time, trial.event, trial.arm)) == [(1, 1, 0), (1, 1, 1), (3, 0, 0), (4, 0, 1)]
