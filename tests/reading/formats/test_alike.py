"""The same data give the same trial, or the same refusal, in every format."""

import datetime
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from reading.formats.writers import UNKNOWN, WRITERS, Haven, Word, ods_cell, ods_of_rows
from reading.samples import FRAME, assert_gehan, notices, refused

import bench

ARMS = [Word("Placebo", 2), Word("Drug é + care", 1)]
STATES = [Word("Alive", 0), Word("Dead", 1)]
GRADES = [Word("high", 1), Word("low", 2)]


@pytest.fixture(scope="module")
def haven(tmp_path_factory):
    started = Haven(tmp_path_factory.mktemp("haven"))
    yield started
    started.close()


def patients(seed, form):
    """A table, and the columns of the trial that it holds."""
    rng, n = np.random.default_rng(seed), 12
    arm, event = np.arange(n) % 2, rng.permutation(np.arange(n) % 4 > 0)
    time, age, low = rng.integers(1, 1600, n) / 4, rng.normal(60, 9, n).round(1), np.arange(n) // 2 % 2
    table = {
        "arm": [ARMS[each] for each in arm],
        "age": age.tolist(),
        "grade": [GRADES[each] for each in low],
    }
    truth = {"arm": arm, "covariates.age": age, "covariates.grade=low": low}
    if form == "interval":
        table |= {
            "left": time.tolist(),
            "right": [each + 7 if had else None for each, had in zip(time.tolist(), event)],
        }
        return table, truth | {"left": time, "right": np.where(event, time + 7, np.inf)}
    if form == "time":
        table["time"] = time.tolist()
    else:
        time = np.ceil(time) if form == "date" else time
        first = datetime.date(2021, 2, 1) if form == "date" else datetime.datetime(2021, 2, 1, 9, 30)
        table["start"] = [first + datetime.timedelta(int(each)) for each in rng.integers(300, size=n)]
        table["end"] = [
            start + datetime.timedelta(days) for start, days in zip(table["start"], time.tolist())
        ]
    return table | {"status": [STATES[each] for each in event.tolist()]}, truth | {
        "time": time,
        "event": event,
    }


def outcome(file, **options):
    try:
        return {name: values.tolist() for name, values in bench.read_trial(file, **options).columns().items()}
    except bench.BenchError as error:  # each format has its own row numbers, and its own look for a mark
        return re.sub(r"row \d+ \(.*?\)", "row", str(error).removeprefix(f"{file}: "))


@pytest.mark.parametrize("form", ["time", "interval", "date", "date and time"])
@settings(max_examples=6, phases=[Phase.explicit, Phase.generate])  # shrinking would take minutes
@given(
    seed=st.integers(0, 99),
    marks=st.lists(
        st.tuples(st.integers(0, 5), st.integers(0, 11), st.sampled_from([None, UNKNOWN])), max_size=3
    ),
    drop=st.booleans(),
)
def test_one_trial_in_every_format(haven, form, seed, marks, drop):
    table, truth = patients(seed, form)
    for column, row, mark in marks:
        name = list(table)[::-1][column % len(table)]
        table[name][row] = None if name in ("start", "end") else mark
    for file, write in WRITERS.items():
        write(table, file)
    found = {
        file: outcome(file, covariates="age:numeric,grade", drop_missing=drop)
        for file in [*WRITERS, *haven.rewrite()]
    }
    expected = found["t.csv"] if marks else {name: values.tolist() for name, values in truth.items()}
    assert {file: each for file, each in found.items() if each != expected} == {}


@pytest.mark.parametrize("file", ["t.xlsx", "t.ods"])
def test_merged_cells_and_hidden_rows(file):
    rows = [list(FRAME), *FRAME.sort_values("treat", kind="stable").to_numpy().tolist()]
    book, elements = openpyxl.Workbook(), []
    for number, row in enumerate(rows, 1):
        book.active.append(row)
        arm = ods_cell(row[2], 'table:number-rows-spanned="21"' if number > 1 else "")
        cells = (
            ods_cell(row[0])
            + ods_cell(row[1])
            + (arm if number in (1, 2, 23) else "<table:covered-table-cell/>")
        )
        hidden = 'table:visibility="collapse"' if number == 5 else ""
        elements.append(f"<table:table-row {hidden}>{cells}</table:table-row>")
    book.active.merge_cells("C2:C22")
    book.active.merge_cells("C23:C43")
    book.active.row_dimensions[5].hidden = True
    book.save("t.xlsx")
    ods_of_rows(elements, "t.ods")
    assert bench.read_trial(file).arm.tolist() == [1] * 21 + [0] * 21
    assert "1 rows are hidden" in notices(file)


@pytest.mark.parametrize("file", ["t.xlsx", "t.ods"])
def test_of_the_formula_errors_only_na_is_an_open_end(file):
    def write(error):
        rows = [["left", "right", "arm"], [1, 2, 0], [3, error, 1]]
        formula = 'table:formula="of:=IF([.A3]=0;NA();1/0)"'
        cells = ["".join(ods_cell(cell, formula * (cell == error)) for cell in row) for row in rows]
        ods_of_rows([f"<table:table-row>{row}</table:table-row>" for row in cells], "t.ods")
        WRITERS["t.xlsx"](dict(zip(rows[0], zip(*rows[1:]))), "t.xlsx")
        return file

    assert bench.read_trial(write("#N/A")).right.tolist() == [2, np.inf]
    assert "row 3 ('#DIV/0!')" in refused(write("#DIV/0!"))


def test_a_stray_cell_in_the_far_corner_is_refused_before_room_is_made_for_it():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "time"
    book.save("t.xlsx")
    assert "16,384 columns" in refused("t.xlsx")


@pytest.mark.parametrize("separator", "\t,;|")
def test_words_in_the_cells_do_not_make_spaces_the_separator(separator):
    words = {f"note {i}": "no event on treatment at this time by status" for i in range(90)}
    frame = FRAME.rename(columns={"time": "edrel", "status": "rel"}).assign(**words)
    Path("t.txt").write_text(frame.to_csv(sep=separator, index=False))
    assert "The columns are: edrel, rel, treat, note 0" in refused("t.txt")
    assert_gehan("t.txt", time="edrel", event="rel")


FAR = pd.Series([1.0] * 41 + [4e6])
FAR_DATES = {
    "t.dta": lambda frame: pyreadstat.write_dta(frame.assign(x=FAR), "t.dta", variable_format={"x": "%td"}),
    "t.xpt": lambda frame: pyreadstat.write_xport(
        frame.assign(x=FAR), "t.xpt", variable_format={"x": "DATE9"}
    ),
    "t.sav": lambda frame: pyreadstat.write_sav(
        frame.assign(x=FAR * 1e5), "t.sav", variable_format={"x": "DATE11"}
    ),
    "t.parquet": lambda frame: frame.assign(x=FAR.to_numpy(int).astype("datetime64[D]")).to_parquet(
        "t.parquet"
    ),
}


@pytest.mark.parametrize("file", FAR_DATES)
def test_a_date_after_9999_matters_only_if_it_is_used(file):
    FAR_DATES[file](FRAME.assign(began=datetime.date(2020, 1, 1)))
    assert_gehan(file)
    assert "beyond the year 9999" in refused(file, start="began", end="x")


def test_within_a_time_zone_the_clock_counts_and_across_zones_the_instant():
    start = pd.Series(pd.date_range("2021-03-01 23:30", periods=42))
    ends = {"start": start, "end": start + pd.to_timedelta(FRAME.time // 1, "D")}
    zoned = FRAME.drop(columns="time").assign(
        **{name: each.dt.tz_localize("America/New_York") for name, each in ends.items()}
    )
    assert_gehan(zoned, offset=0)
    summer = zoned.assign(start=zoned.end - pd.to_timedelta(FRAME.time, "D"))
    assert_gehan(summer.assign(end=summer.end.dt.tz_convert("Asia/Tokyo")))
