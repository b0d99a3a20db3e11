"""The Gehan trial saved in many ways must always be the same trial."""

import csv
import datetime
import gzip
import hashlib
import os
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest
from reading.samples import FILES, FRAME, RAW, TEXT, assert_gehan, dataset

from support import REFERENCE, ROOT, cli, cli_json, query, refusal
from support.systems import needs_posix


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
@pytest.mark.parametrize(
    ("separator", "decimal"),
    [(",", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", "."), (",", ","), (" ", ".")],
)
def test_encodings_separators_and_decimal_commas(encoding, separator, decimal):
    FRAME.to_csv("trial.csv", sep=separator, decimal=decimal, encoding=encoding, index=False)
    assert_gehan("trial.csv")


LAYOUTS = {
    "title rows": f"Trial 12, time to relapse\nExported 2024-01-31,,\n\n{TEXT}",
    "empty rows": TEXT.replace("\n", "\n,,\n\n", 3),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "Excel's separator hint": "sep=;\r\n" + TEXT.replace(",", ";"),
    "R's write.csv": FRAME.set_axis(range(1, 43)).to_csv(quoting=csv.QUOTE_NONNUMERIC),
    "R's write.table": FRAME.set_axis(range(3, 45)).to_csv(
        sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC
    ),
    "trailing separators": TEXT.replace("\n", ",\n"),
    "padding": TEXT.replace(",", " ,\u00a0"),
    "upper case and a unit": TEXT.replace("time,status,treat", "Time (weeks),STATUS,Treatment Group"),
    "cBioPortal's remarks": f"#Time,Status,Arm\n#NUMBER,STRING,STRING\n#1,1,1\n{TEXT}",
    "remarks that name more columns": "#Months,Event,Arm\n# by: the office\n" + TEXT,
    "a header that starts with #": f"#{TEXT}",
    "a footnote": f"{TEXT}\nSource: the trial office\n",
    "a total": f"{TEXT}Total,30,\n",
    "a repeated header": TEXT.replace("\n", "\ntime,status,treat\n", 2),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    Path("trial.txt").write_bytes(LAYOUTS[layout].encode())
    assert_gehan("trial.txt")


WRITERS = {
    "xlsx": lambda path: FRAME.to_excel(path, index=False, startrow=2, startcol=1),
    "xpt": lambda path: pyreadstat.write_xport(FRAME, path, file_format_version=5),
    "sav": lambda path: pyreadstat.write_sav(FRAME, path),
    "zsav": lambda path: pyreadstat.write_sav(FRAME, path, compress=True),
    "xls": lambda path: Path(path).write_bytes((FILES / "gehan.xls").read_bytes()),
    "ods": lambda path: Path(path).write_bytes((FILES / "gehan.ods").read_bytes()),
    "dta": lambda path: FRAME.astype({"treat": "category"}).to_stata(path, write_index=False, version=118),
    "parquet": FRAME.to_parquet,
    "csv.gz": lambda path: Path(path).write_bytes(gzip.compress(TEXT.encode())),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_binary_formats_whole_and_damaged(suffix):
    path = Path(f"trial.{suffix}")
    WRITERS[suffix](str(path))
    options = {"sheet": "trial"} if suffix == "xls" else {}
    assert_gehan(path, **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4 + 1])
    assert "damaged" in refusal("compare", path)


@needs_posix("file names that are bytes")
@pytest.mark.parametrize("suffix", ["csv.gz", "dta", "sav", "xpt", "xlsx", "ods"])
def test_a_file_name_that_is_not_utf_8(suffix):
    WRITERS[suffix](f"trial.{suffix}")
    path = Path(f"trial.{suffix}").rename(os.fsdecode(b"\xe9tude." + suffix.encode()))
    assert dataset(path).name.startswith("étude")
    assert_gehan(path)


def test_a_stray_byte_in_utf_8_is_not_taken_for_another_encoding():
    Path("trial.csv").write_bytes(TEXT.encode().replace(b"Placebo", b"Placebo\xa7", 1))
    assert "Row 2 has a byte" in refusal("compare", "trial.csv")


def test_sas7bdat():
    # The same frame, written by R's haven::write_sas.
    assert_gehan(FILES / "gehan.sas7bdat")


def test_a_transport_file_cut_at_a_card_or_with_two_data_sets_is_refused():
    WRITERS["xpt"]("trial.xpt")
    whole = Path("trial.xpt").read_bytes()
    for content, message in ((whole[:-160], "middle of a row"), (whole + whole[240:], "several data sets")):
        Path("trial.xpt").write_bytes(content)
        assert message in refusal("compare", "trial.xpt")


def test_frames_of_any_dtype():
    assert_gehan(FRAME)
    assert_gehan(
        FRAME.astype({"status": "boolean", "treat": "category", "time": "float32"}).set_index("treat")
    )
    assert_gehan(FRAME.assign(time=pd.to_timedelta(FRAME.time, "D")))


def test_sheets_are_chosen_or_asked_about():
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"Read me": ["Sheet two has the data"]}).to_excel(book, sheet_name="Notes")
        FRAME.to_excel(book, sheet_name="OS")
    assert_gehan("book.xlsx")
    with pd.ExcelWriter("book.xlsx", mode="a") as book:
        FRAME.head(9).to_excel(book, sheet_name="PFS")
    assert "give --sheet OS or --sheet PFS." in refusal("compare", "book.xlsx")
    assert_gehan("book.xlsx", sheet="os")
    assert_gehan("book.xlsx", sheet=2)


def test_a_formula_without_a_value_is_not_an_open_interval():
    book = openpyxl.Workbook()
    for row in (["left", "right", "arm"], [1, "=A2+1", 0], [2, 4, 1]):
        book.active.append(row)
    book.save("book.xlsx")
    assert "row 2 ('formula never calculated')" in refusal("compare", "book.xlsx")


@pytest.mark.parametrize(
    "pattern", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d%b%Y", "%Y%m%d", None]
)
def test_dates_stand_for_a_time(pattern):
    start = pd.Series([datetime.datetime(2020, 2, 1) + datetime.timedelta(days=3 * i) for i in range(42)])
    dates = pd.DataFrame({"start_date": start, "end_date": start + pd.to_timedelta(RAW.time, "D")})
    dates = dates.apply(lambda column: column.dt.strftime(pattern)) if pattern else dates
    assert_gehan(FRAME.drop(columns="time").join(dates), offset=0)


def adtte():
    colon = pd.read_csv(ROOT / "datasets" / "trials" / "colon.csv")
    deaths = pd.DataFrame(
        {
            "USUBJID": [f"C-{i}" for i in colon.index],
            "PARAMCD": "OS",
            "AVAL": colon.time,
            "AVALU": "DAYS",
            "CNSR": (1 - colon.event) * (1 + colon.index % 3),
            "TRTP": colon.arm.map({0: "Observation", 1: "Lev+5FU"}),
            "TRTA": "not as planned",
            "ARM": "another column",
            "NODE4": colon.stratum,
        }
    )
    pyreadstat.write_xport(
        pd.concat([deaths.assign(PARAMCD="RFS", AVAL=deaths.AVAL // 2), deaths]),
        "adtte.xpt",
        file_format_version=5,
    )


def test_adtte_gives_the_reference_values_of_colon():
    adtte()
    assert "'OS' (619), 'RFS' (619). Choose one with --param" in refusal("compare", "adtte.xpt")
    expected = pd.read_csv(REFERENCE / "values.csv").query("dataset == 'colon'")
    rows = cli_json(
        "compare",
        "adtte.xpt",
        "--param",
        "OS",
        "--control",
        "Observation",
        "--strata",
        "NODE4",
        "--methods",
        ",".join(expected.method),
    )
    by_method = {row["method"]: row for row in rows}
    for each in expected.itertuples():
        assert by_method[each.method][each.field] == pytest.approx(each.value, abs=each.tolerance)


def test_the_output_opens_with_what_was_read_and_the_hash_is_logged():
    adtte()
    lines = [
        " ".join(line.split())
        for line in cli("compare", "adtte.xpt", "--param", "os", "--methods", "cox").stdout.splitlines()
    ]
    assert lines[1] == "Columns: time = AVAL, censored = CNSR, arm = TRTP, parameter = OS."
    assert lines[5:7] == [
        "control Observation 315 168 2083 1548 to 2552 2299",
        "treatment Lev+5FU 304 123 not reached 2725 to NE 2360",
    ]  # as survfit with conf.type = "log-log", and with the status reversed
    assert "cox 0.0017 3.14 0.689 0.546 to 0.869 hazard ratio" in lines
    assert "before seeing the data" in lines[-1]
    assert query("SELECT sha256 FROM dataset_results") == [
        (hashlib.sha256(Path("adtte.xpt").read_bytes()).hexdigest(),)
    ]


def test_a_missing_reader_gives_the_install_command(monkeypatch):
    FRAME.to_parquet("trial.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "pip install pyarrow" in refusal("compare", "trial.parquet")


def test_the_size_limit():
    Path("huge.csv").write_text("time,event,arm\n" + "1,1,0\n2,0,1\n" * 600_000)
    assert "the limit is 1,000,000 rows" in refusal("compare", "huge.csv")
