"""Labels, missing values and formulas: what a cell stands for."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from reading.samples import FILES, FRAME, RAW, assert_gehan, dataset, notices, refused

import bench

CODED = pd.DataFrame({"time": FRAME.time, "status": RAW.event, "arm": RAW.arm + 1})
VISITS = pd.DataFrame({"left": [1.0, 2, 3, 4], "right": [2, 999, None, 6], "arm": [0, 0, 1, 1]})


@pytest.fixture(params=["sav", "dta"])
def labelled(request):
    def write(frame, **labels):
        getattr(pyreadstat, f"write_{request.param}")(
            frame, f"t.{request.param}", variable_value_labels=labels
        )
        return f"t.{request.param}"

    return write


def test_a_flag_takes_a_label_or_the_code_under_it(labelled):
    file = labelled(CODED, arm={1: "Zeta", 2: "NA"}, status={0: "In remission", 1: "Leukaemia back"})
    assert_gehan(file, control="zeta", event_value="Leukaemia back")
    assert_gehan(file, control=1, event_value=1, where="arm=1,2")
    assert_gehan(file, treatment="NA", event="status")
    assert_gehan(file, control="first", event="status")
    assert "--event-value" in refused(file, control=1)


def test_labels_outrank_codes(labelled):
    file = labelled(CODED.assign(status=1 - RAW.event), status={0: "Dead", 1: "Alive"})
    assert_gehan(file, control=1, event="status")


def test_na_is_a_stratum_but_not_a_status(labelled):
    file = labelled(CODED.assign(stratum=1 + RAW.index % 2), stratum={1: "NA", 2: "SA"})
    assert len(set(bench.read_trial(file, control=1).stratum)) == 2
    file = labelled(CODED.assign(status=[9, *RAW.event[1:]]), status={0: "Alive", 1: "Dead", 9: "NA"})
    assert "missing values: row 1" in refused(file, control=1, event_value=1)


def test_a_label_on_a_time(labelled):
    whole = CODED.assign(time=RAW.time)
    assert_gehan(labelled(whole, time={35: "End of study", 1: "1 week"}), offset=0, control=1)
    for code, text in ((999, "Lost"), (70, "Not recorded")):
        file = labelled(whole.assign(time=[code, *RAW.time[1:]]), time={code: text})
        assert f"missing values: row 1 ('{text}')" in refused(file, control=1)
    bands = labelled(CODED.assign(time=1 + RAW.index % 2), time={1: "6 months", 2: "12 months"})
    assert "look like codes" in refused(bands, control=1)


def test_a_label_that_is_the_number(labelled):
    codes, times = pd.factorize(FRAME.time)
    file = labelled(CODED.assign(time=codes), time={code: str(time) for code, time in enumerate(times)})
    assert_gehan(file, control=1)


UNKNOWN_ENDS = {
    "t.sav": lambda frame: pyreadstat.write_sav(frame, "t.sav", missing_ranges={"right": [999]}),
    "t.zsav": lambda frame: pyreadstat.write_sav(
        frame, "t.zsav", compress=True, missing_ranges={"right": [{"lo": 900, "hi": 999}]}
    ),
    "t.dta": lambda frame: pyreadstat.write_dta(
        frame.astype({"right": object}).assign(right=[2, "a", np.nan, 6]),
        "t.dta",
        missing_user_values={"right": ["a"]},
    ),
    "t.csv": lambda frame: frame.assign(right=[2, "[Not Available]", None, 6]).to_csv("t.csv"),
}


@pytest.mark.parametrize("file", UNKNOWN_ENDS)
def test_a_right_end_that_is_not_known_is_not_censoring(file):
    UNKNOWN_ENDS[file](VISITS)
    assert "need not mean censored: row" in refused(file)
    read = dataset(file, drop_missing=True)
    assert (list(read.trial.right), read.dropped) == ([2, np.inf, 6], 1)
    UNKNOWN_ENDS[file](VISITS.assign(event=[1, 0, 0, 1]))
    assert list(bench.read_trial(file).right) == [2, np.inf, np.inf, 6]


@pytest.mark.parametrize("empty", [None, "NA", ".", "-Inf"])
def test_a_missing_left_end_is_zero(empty):
    frame = VISITS.assign(left=[empty, 2, 3, 4])
    assert list(bench.read_trial(frame, drop_missing=True).left) == [0, 2, 3, 4]
    assert "drop" not in notices(frame)


def test_a_row_with_neither_end_is_missing():
    assert "at both ends: row 3" in refused(VISITS.assign(left=[1, 2, None, 4]))


@pytest.mark.parametrize("text", ["[Not Available]", "[Unknown]", "'--"])
def test_the_words_of_cancer_portals_for_missing(text):
    status = FRAME.status.map({0: "0:ALIVE OR DEAD TUMOR FREE", 1: "1:DEAD WITH TUMOR"})
    frame = FRAME.assign(status=status)
    assert_gehan(
        pd.concat([frame, frame.head(1).assign(time=text), frame.head(1).assign(status=text)]),
        drop_missing=True,
    )


@pytest.mark.parametrize(("name", "yes"), [("ANL02FL", "Y"), ("SAFFL", "Y"), ("MITTFL", "Y"), ("PPROTFN", 1)])
def test_any_population_flag_that_would_change_the_rows_is_pointed_out(name, yes):
    flags = [yes] * 40 + [None, "N" if yes == "Y" else 0]
    assert f"2 rows do not have {name} = {yes}" in notices(FRAME.assign(**{name: flags}))
    assert not notices(FRAME.assign(**{name: yes}, DTHFL=["Y"] + [None] * 41))


def edit_archive(path, edit):
    with (
        zipfile.ZipFile(io.BytesIO(Path(path).read_bytes())) as old,
        zipfile.ZipFile(f"new{Path(path).suffix}", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)))
    return new.filename


def workbook_with_formulas(column, values):
    """As a program writes it that gives each formula a value and leaves the calculating to Excel."""
    book, saved = openpyxl.Workbook(), iter(values)
    for row in [list(FRAME), *FRAME.assign(**{column: "=1+1"}).to_numpy().tolist()]:
        book.active.append(row)
    book.save("book.xlsx")
    return edit_archive(
        "book.xlsx", lambda part: re.sub(rb"<v ?/>|<v></v>", lambda _: b"<v>%r</v>" % next(saved), part)
    )


@pytest.mark.parametrize("column", ["time", "status"])
def test_a_placeholder_zero_is_not_a_value(column):
    assert "formula never calculated" in refused(workbook_with_formulas(column, [0] * 42))
    assert_gehan(workbook_with_formulas(column, FRAME[column].tolist()))


def test_a_formula_error_is_not_censoring():
    assert "row 2 ('#DIV/0!')" in refused(FILES / "gehan.xls", sheet="error")
    assert "row 1 ('#REF!')" in refused(FRAME.assign(status=["#REF!", *RAW.event[1:]]), event_value=1)


@pytest.mark.parametrize(
    ("attributes", "shown"),
    [
        (
            b'office:value-type="float" office:value="0" calcext:value-type="error" xmlns:calcext="c"',
            "#ERROR!",
        ),
        (b"", "formula never calculated"),
    ],
)
def test_an_ods_formula_without_a_value(attributes, shown):
    first_time = rb'<table:table-cell [^>]*office:value="\d+\.25".*?</table:table-cell>'
    cell = b'<table:table-cell table:formula="of:=1/0" %s/>' % attributes
    file = edit_archive(FILES / "gehan.ods", lambda part: re.sub(first_time, cell, part, count=1))
    assert f"row 4 ('{shown}')" in refused(file)
