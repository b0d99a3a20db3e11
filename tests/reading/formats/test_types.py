"""A file's own types are kept, and its header is told from its data."""

import datetime
import string
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from reading.samples import FILES, FRAME, RAW, TEXT, assert_gehan, dataset, notices, refused

import bench

WRITERS = {"xpt": pyreadstat.write_xport, "dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav}
SAS, SPSS = datetime.date(1960, 1, 1), datetime.date(1582, 10, 14)
DAY = 86400


@pytest.mark.parametrize(
    ("kind", "shown", "epoch", "in_a_day"),
    [
        *(("xpt", each, SAS, 1) for each in ("DATE11", "WORDDATE18", "MONYY7", "DDMMYYP10", "E8601DA10")),
        *(("xpt", each, SAS, DAY) for each in ("DTDATE9", "DATEAMPM22", "E8601DZ20")),
        *(("dta", each, SAS, 1) for each in ("%td", "%tdDD/NN/CCYY", "%-tdMon_dd", "%dCY-N-D")),
        *(("dta", each, SAS, 1000 * DAY) for each in ("%tc", "%tCDDmonCCYY_HH:MM")),
        *(("sav", each, SPSS, DAY) for each in ("DATE9", "ADATE8", "JDATE7", "MOYR8", "YMDHMS19")),
    ],
)
def test_every_date_format_is_a_date(kind, shown, epoch, in_a_day):
    """The end is text, so the start must have the right day as well as the right unit."""
    first, offsets = datetime.date(2020, 2, 1), 3 * RAW.index
    frame = pd.DataFrame({"startdt": ((first - epoch).days + offsets) * float(in_a_day), "arm": RAW.arm})
    ends = pd.Timestamp(first) + pd.to_timedelta(offsets + RAW.time, "D")
    frame = frame.assign(adt=ends.astype(str), event=RAW.event)
    WRITERS[kind](frame, f"t.{kind}", variable_format={"startdt": shown})
    assert_gehan(f"t.{kind}", offset=0)


@pytest.mark.parametrize("kind", [*WRITERS, "frame"])
def test_codes_stored_as_text_are_a_factor(kind):
    source = frame = RAW[["time", "event", "arm"]].assign(site=(301 + RAW.index % 3 * 7).astype(str))
    if kind in WRITERS:
        WRITERS[kind](frame, source := f"t.{kind}")
    assert list(bench.read_trial(source, covariates="site").covariates) == ["site=308", "site=315"]
    assert "site:numeric" in notices(source, covariates="site")
    assert list(bench.read_trial(source, covariates="site:numeric").covariates["site"][:2]) == [301, 308]


def test_special_missing_values_of_a_transport_file_are_not_censoring():
    read = dataset(FILES / "tagged_right_end.xpt", drop_missing=True)
    assert (read.dropped, len(read.trial)) == (10, 70)


@pytest.mark.parametrize("levels", [("-", "+"), ("", "Y"), ("", "1")])
def test_a_minus_and_the_blank_of_a_flag_are_levels(levels):
    frame = FRAME.assign(marker=np.take(levels, RAW.index // 2 % 2))
    trial = bench.read_trial(frame, covariates="marker", strata="marker")
    (term,) = trial.covariates.values()
    assert len(set(zip(term, trial.stratum, frame.marker))) == len(set(term)) == 2
    assert_gehan(FRAME.assign(treat=np.take(levels, RAW.arm)), treatment=levels[1])


def test_a_minus_among_other_labels_is_missing():
    assert "missing values" in refused(
        FRAME.assign(site=np.take(["-", "A", "B"], RAW.index % 3)), strata="site"
    )


def test_a_row_of_letters_is_not_the_header():
    """Such levels as E, L, R and T are also names of columns."""
    rng = np.random.default_rng(1)
    levels = {f"covariates.{name}": rng.choice([*string.ascii_uppercase], 420) for name in "abcdefghi"}
    pd.concat([FRAME] * 10).assign(**levels).to_csv("t.csv", index=False)
    assert "225 terms" in refused("t.csv")
    assert "give --covariates none" in refused("t.csv")
    assert len(bench.read_trial("t.csv", covariates="none")) == 420


def test_a_header_of_unknown_names_outranks_rows_of_known_words():
    frame = FRAME.set_axis(["Dauer", "Tod", "Gruppe"], axis=1).assign(Seite="Left", Lappen="Upper")
    frame.to_csv("t.csv", index=False)
    assert "The columns are: Dauer, Tod" in refused("t.csv")
    assert_gehan("t.csv", time="Dauer", event="Tod", arm="Gruppe")


@pytest.mark.parametrize("legend", ["weeks,,", "-,-,", "Time to relapse,1 = relapse,Arm\n(weeks),,"])
def test_descriptions_and_units_under_the_header_are_skipped(legend):
    Path("t.csv").write_text(TEXT.replace("\n", f"\n{legend}\n", 1), encoding="utf-8")
    assert_gehan("t.csv")
    assert "Row 2 was skipped" in notices("t.csv")


def test_a_first_patient_with_words_for_numbers_is_not_skipped():
    Path("t.csv").write_text(TEXT.replace("\n", "\nlost,lost,Placebo\n", 1), encoding="utf-8")
    assert "row 2" in refused("t.csv")


def test_garbled_names_call_for_an_encoding():
    assert "--encoding" in refused(FILES / "gbk_header.csv")


@pytest.mark.parametrize("stages", [[1, 2, 3, 4], ["1a", "2", "is", "X"], [0, 1, 9, 4]])
def test_the_stages_of_a_tumour_are_not_times(stages):
    staged = {"T": np.take(stages, RAW.index % 4), "L": RAW.index % 2, "R": RAW.index % 3}
    assert_gehan(FRAME.assign(**staged))
    assert "look like codes" in refused(FRAME.drop(columns="time").assign(**staged))
    assert_gehan(FRAME.rename(columns={"time": "T"}))


@pytest.mark.parametrize("form", ["{}", "K-{:04}"])
@pytest.mark.parametrize("step", [1, 977])
def test_repeated_patients_are_found_in_any_language(form, step):
    frame = pd.concat([FRAME] * 2).assign(potilas=[form.format(step * each) for each in range(84)])
    assert len(bench.read_trial(frame)) == 84
    assert "'potilas' seems to identify" in refused(pd.concat([frame, frame.head(15).assign(time=50)]))
