"""Survivors are never dropped, and a status is judged on the whole file."""

import numpy as np
import pandas as pd
import pytest
from reading.samples import FRAME, RAW, assert_gehan, dataset, notices, refused

import bench

DIED = RAW.event == 1
START = pd.Timestamp("2020-03-01") + pd.to_timedelta(3 * RAW.index, "D")
END = pd.Series(START + pd.to_timedelta(RAW.time, "D"))


def split(death, contact):
    return FRAME.drop(columns="time").assign(
        **{death: FRAME.time.where(DIED), contact: FRAME.time.where(~DIED)}
    )


def adsl():
    dates = {"RANDDT": START, "DTHDT": END.where(DIED), "LSTALVDT": END - pd.to_timedelta(DIED * 1, "D")}
    return pd.DataFrame({"TRT01P": FRAME.treat, "DTHFL": np.where(DIED, "Y", ""), **dates})


@pytest.mark.parametrize(
    "names",
    [
        ("days_to_death", "days_to_last_follow_up"),
        ("days_to_death", "days_to_last_followup"),
        ("death_days_to", "last_contact_days_to"),
        ("demographic.days_to_death", "diagnoses.days_to_last_follow_up"),
    ],
)
def test_plain_names_are_joined(names):
    for options in ({}, {"time": names[0], "drop_missing": True}):
        assert_gehan(split(*names), **options)
    assert "for 12 censored patients" in notices(split(*names))
    assert f"--time {names[0]},{names[1]}" in refused(split(*names), time=names[1], drop_missing=True)


def test_adsl_with_a_flag_that_is_empty_for_survivors_or_with_none():
    assert_gehan(adsl(), offset=0)
    assert_gehan(adsl(), offset=0, end="DTHDT,LSTALVDT")
    assert_gehan(adsl().drop(columns="DTHFL"), offset=0)


def test_other_names_are_joined_when_asked():
    frame = split("a", "b")
    for options in ({}, {"drop_missing": True}):
        message = refused(frame, time="a", event="status", **options)
        assert "12 of 12 censored patients and 0 of 30 with an event" in message
        assert "--time A,B" in message
        assert "--drop-missing" not in message
    assert_gehan(frame, time="a,b", event="status")
    assert "Unknown column ','" in refused(frame, time=",")
    assert "Check it:" in notices(frame, time="a", event="status", missing_at_random=True)
    assert "days and months" in refused(split("a_days", "b_months"), time="a_days,b_months", event="status")


def test_a_death_without_a_date_does_not_take_the_last_contact():
    frame = adsl()
    frame.loc[0, "DTHDT"] = None
    assert "missing values: row 1" in refused(frame)
    assert "1 event and 0 censored in 'Placebo'; none in 'Merc" in notices(frame, drop_missing=True)


def test_a_progression_date_does_not_take_the_last_date_alive():
    frame = adsl().rename(columns={"DTHDT": "PDDT", "DTHFL": "PD"}).assign(PD=RAW.event)
    assert "would bias the result" in refused(frame, end="PDDT", drop_missing=True)


def test_a_status_that_is_blank_for_survivors():
    frame = FRAME.assign(status=FRAME.status.where(DIED))
    assert "give --event-value 1" in refused(frame, drop_missing=True)
    assert_gehan(frame, event_value=1)


def test_survivors_with_a_time_of_zero():
    assert "0 for all 12 censored patients" in refused(FRAME.assign(time=FRAME.time * DIED))


@pytest.mark.parametrize("column", ["time", "age"])
def test_gaps_that_follow_the_status_are_refused_and_others_counted(column):
    frame = pd.concat([FRAME] * 5, ignore_index=True).assign(age=np.arange(210))
    options = {"drop_missing": True, "covariates": "age"}
    biased = frame.assign(**{column: frame[column].mask((frame.status == 0) & (frame.index < 84))})
    assert "24 of 60 censored patients and 0 of 150" in refused(biased, **options)
    scattered = frame.assign(**{column: frame[column].mask(frame.index < 42)})
    expected = "21 events and 0 censored in 'Placebo'; 9 events and 12 censored in 'Mercaptopurine é'"
    assert expected in notices(scattered, **options)
    assert expected in notices(frame, where="age>=42")


def test_gaps_in_both_groups_may_follow_the_status_too():
    frame = pd.concat([FRAME] * 10, ignore_index=True)
    lost = frame.index // 42 < np.where(frame.status, 5, 8)
    assert "96 of 120 censored patients and 150 of 300" in refused(
        frame.assign(time=frame.time.mask(lost)), drop_missing=True
    )


@pytest.mark.parametrize(
    "options", [{"where": "rest=no"}, {"control": "Placebo", "treatment": FRAME.treat[1]}]
)
def test_a_coding_is_judged_before_rows_are_left_out(options):
    def beside(status, others):
        rest = pd.DataFrame({"time": 5.0, "status": others, "treat": "Third", "rest": "yes"})
        return pd.concat([FRAME.assign(status=status, rest="no"), rest])

    assert "competing risks" in refused(beside(RAW.event + 1, [0]), **options)
    assert not bench.read_trial(beside(1, [2]), **options).event.any()
    assert bench.read_trial(beside(2, [1]), **options).event.all()


def test_no_status():
    frame = FRAME.drop(columns="status")
    assert "--event none" in refused(frame)
    assert bench.read_trial(frame, event="none").event.all()
    assert "Check it: 'status' looks like a status" in notices(FRAME, event="none")
    assert "--event none" not in refused(split("a", "b").drop(columns="status"), time="a,b")


@pytest.mark.parametrize("mark", ["+", "*", " +"])
def test_marked_times_are_censored(mark):
    frame = FRAME.assign(time=[f"{time}{'' if died else mark}" for time, died in zip(FRAME.time, DIED)])
    assert_gehan(frame)
    assert_gehan(frame.drop(columns="status"))
    assert "marks times as censored" in refused(frame.drop(columns="status"), event="none")
    assert "marks times as censored" in refused(frame.assign(status=1))


@pytest.mark.parametrize(
    ("end", "status"), [("PDDT", "PD"), ("relapse_date", "relapse"), ("PFSDT", "PFS_event")]
)
def test_an_end_date_takes_its_own_status(end, status):
    others = {"OSDT": END + pd.to_timedelta(RAW.index % 5 * 9, "D"), "DIED": (RAW.index % 3 > 0) * 1}
    frame = pd.DataFrame({"treat": FRAME.treat, "RANDDT": START, end: END, **others})
    assert "different endpoints" in refused(frame, end=end)
    assert_gehan(frame.assign(**{status: RAW.event}), offset=0, end=end)
    assert dataset(frame.assign(**{status: RAW.event}), end="OSDT").columns["event"] == "DIED"


def test_a_guess_about_the_ends_can_be_overridden():
    frame = pd.DataFrame({"left": [1, 5, 6], "right": [2, 99, 99], "arm": [0, 1, 0]})
    assert "--event none" in refused(frame)
    assert bench.read_trial(frame, event="none").right.tolist() == [2, 99, 99]


def test_a_last_contact_that_is_not_the_death_is_pointed_out():
    assert "give --end DTHDT,LSTALVDT" in notices(adsl(), end="LSTALVDT", event="DTHFL")


def test_a_status_that_is_not_reported_is_missing():
    frame = FRAME.assign(status=np.where(DIED, "Dead", "Alive"))
    frame = pd.concat([frame, frame.head(1).assign(status="Not Reported")])
    assert "missing values: row 43" in refused(frame)
    assert_gehan(frame, drop_missing=True)


@pytest.mark.parametrize("stray", [99, "x"])
def test_a_stray_status_in_rows_that_are_left_out_does_no_harm(stray):
    assert_gehan(pd.concat([FRAME, FRAME.head(1).assign(status=stray)]), where=f"status!={stray}")


def test_a_date_or_a_time_that_stands_for_none():
    frame = FRAME.drop(columns="time").assign(start=START, end=END.astype(str).where(DIED, "9999-12-31"))
    assert "years after 'start'" in refused(frame)
    assert "'time' is 9999 in row" in notices(FRAME.assign(time=FRAME.time.where(DIED, 9999)))


def test_dates_that_a_spreadsheet_converted_only_where_it_could_swap_day_and_month():
    def as_opened(day):
        return pd.Timestamp(day.year, day.day, day.month) if day.day <= 12 else f"{day:%d/%m/%Y}"

    frame = FRAME.drop(columns="time").assign(start=pd.Timestamp("2020-01-01"))
    ends = frame.start + pd.to_timedelta(RAW.time, "D")
    assert "swapped day and month" in refused(frame.assign(end=[as_opened(day) for day in ends]))
    assert_gehan(frame.assign(end=[day if day.day % 2 else f"{day:%d/%m/%Y}" for day in ends]), offset=0)
