"""Rows that are not one patient followed from time 0, and ordinary files that only resemble them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading.samples import FRAME, RAW, assert_gehan, notices, refused

import bench

ENTRY = np.floor(FRAME.time * (0.2 + FRAME.index % 3 / 4))
ID = FRAME.index + 1


def timed(name, **others):
    return FRAME.rename(columns={"time": name}).assign(**others)


def visits(name="id", switch=False):
    """Each patient's follow-up cut into two to four periods, with the event in the last."""
    rows = [
        {
            name: 100 + 7 * i,
            "since": row.time * part / (2 + i % 3),
            "time": row.time * (part + 1) / (2 + i % 3),
            "status": row.status * (part == 1 + i % 3),
            "treat": "Placebo" if switch and part == 0 else row.treat,
        }
        for i, row in FRAME.iterrows()
        for part in range(2 + i % 3)
    ]
    return pd.DataFrame(rows)


@pytest.mark.parametrize(
    ("start", "stop"),
    [
        ("start", "stop"),
        ("tstart", "tstop"),
        ("entry", "exit"),
        ("enter", "exit"),
        ("t0", "t1"),
        ("time0", "time"),
        ("time1", "time2"),
        ("Age at entry", "Age at exit"),
        ("ageentry", "age"),
        ("age_dx", "age_death"),
        ("entry_time", "futime"),
        ("drug_begin", "drug_end"),
        ("time_in", "time_out"),
    ],
)
def test_late_entry_is_refused_until_denied(start, stop):
    frame = timed(stop, **{start: ENTRY})
    for options in ({"time": stop}, {"time": stop, "subject": "none"}, {"start": start, "end": stop}):
        message = refused(frame, **options)
        assert "late entry" in message
        assert "--no-late-entry" in message
    assert_gehan(frame, time=stop, no_late_entry=True)


@pytest.mark.parametrize(
    "options", [{}, {"time": "stop"}, {"left": "start", "right": "stop", "event": "status"}, {"time": "gap"}]
)
@pytest.mark.parametrize("names", [{"since": "start", "time": "stop"}, {"since": "Start", "time": "STOP"}])
def test_periods_are_refused_whichever_flags_are_given(names, options):
    frame = visits().eval("gap = time - since").drop(columns="id").rename(columns=names)
    assert "(start, stop] rows" in refused(frame, **options)


def test_periods_are_found_under_any_name():
    assert "'since' and 'time' look like (start, stop]" in refused(visits().drop(columns="id"))


@pytest.mark.parametrize(
    "others",
    [
        {"entry": pd.date_range("2020-01-01", periods=42).astype(str)},
        {"start": 43_000 + ID},
        {"entry": 2001 + ID % 5},
        {"entry_time": ID / 2},
        {"start": 0},
        {"age_at_entry": ENTRY},
        {"entry_weight": ENTRY, "treatment_start": ENTRY},
        {"entry": 60 + ID, "exit": 60 + ID + FRAME.time},
    ],
)
def test_enrolment_beside_a_time_since_enrolment(others):
    assert_gehan(FRAME.assign(**others))


@pytest.mark.parametrize(("names", "origin"), [(("start", "end"), 43_000), (("entry_date", "exit_date"), 5)])
def test_dates_kept_as_numbers_are_not_late_entry(names, origin):
    frame = FRAME.drop(columns="time").assign(**dict(zip(names, (origin + ID, origin + ID + RAW.time))))
    assert_gehan(frame, offset=0)


def test_numbered_endpoints_are_not_periods():
    assert_gehan(timed("time2", time1=ENTRY, event1=1).rename(columns={"status": "event2"}), time="time2")


@pytest.mark.parametrize("switch", [False, True])
@pytest.mark.parametrize("name", ["record_id", "simid", "Patient No.", "PTID", "nummer", "x7"])
def test_visits_are_found_by_name_or_by_behaviour(name, switch):
    frame = visits(name, switch).drop(columns="since")
    for rows in (frame, frame.sample(frac=1, random_state=1)):
        message = refused(rows)
        assert f"'{name}'" in message
        assert "--subject none" in message
    assert len(bench.read_trial(frame, subject="none")) == len(frame)


def test_recurrent_events_and_copied_outcomes_under_any_name():
    frame = visits("who").drop(columns="since")
    assert "'who' seems to identify patients" in refused(frame.assign(status=frame.index % 2))
    copied = pd.concat([FRAME.assign(who=ID, day=day) for day in (0, 30)])
    assert "'who' seems to identify patients" in refused(copied)


@pytest.mark.parametrize("period", ["period", "Phase"])
def test_a_crossover_is_refused(period):
    number = FRAME.groupby("treat").cumcount()
    assert "in both arms" in refused(FRAME.assign(id=number + 1, **{period: 1 + (number + RAW.arm) % 2}))


def test_one_patient_in_both_arms_is_refused():
    assert "'3' is repeated in both arms" in refused(
        FRAME.assign(id=ID).sort_values("treat").assign(id=[*range(1, 42), 3])
    )


def test_numbers_may_start_again_in_each_arm_or_site():
    by_arm = FRAME.sort_values("treat").assign(id=[*range(1, 22)] * 2, sex=[*"mffmmfm", *"fmf"] * 4 + [*"mf"])
    assert "start again" in notices(by_arm)
    assert "start again" in notices(by_arm, where="sex=f")
    assert_gehan(FRAME.assign(site=ID % 3, patient=ID // 3))


def test_paired_eyes_are_read_with_a_notice():
    number = FRAME.groupby("treat").cumcount()
    eyes = FRAME.assign(id=5 + 9 * number, eye=(number + RAW.arm) % 2)
    assert "21 pairs by 'id'" in notices(eyes)
    for side in ("eye", "Body side"):
        assert "21 pairs by 'id'" in notices(eyes.rename(columns={"eye": side}), arm=side)
    assert "is repeated" in refused(eyes.rename(columns={"eye": "residence"}), arm="residence")


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([["time"], ["arm", "time"], ["site_id", "time"], ["age"]]))
def test_covariates_are_not_taken_for_identifiers_counts_or_entry(seed, order):
    rng, n = np.random.default_rng(seed), 60
    arm, time = np.arange(n) % 2, rng.exponential(12, n).round(1)
    frame = pd.DataFrame({"time": time, "status": rng.integers(2, size=n), "arm": arm}).assign(
        age=rng.integers(30, 85, n),
        weight=rng.integers(45, 120, n),
        site_id=rng.integers(15, size=n),
        dose=arm * rng.integers(1, 9, n),
        cycles=time // 1,
        N=rng.integers(4, size=n),
        M=0,
    )
    frame = frame.sort_values(order)
    assert np.array_equal(bench.read_trial(frame).time, frame.time)


@pytest.mark.parametrize("name", ["count", "Freq", "n", "wt", "weight", "n_patients", "Number of subjects"])
def test_a_count_is_asked_about_and_used(name):
    table = FRAME.value_counts().rename(name).reset_index()
    assert "--count none" in refused(table)
    trial = bench.read_trial(table, count=name)
    assert sorted(zip(trial.time, trial.event, trial.arm)) == sorted(zip(FRAME.time, RAW.event, RAW.arm))
    assert len(bench.read_trial(table, count="none")) == len(table) < 42


def test_counts_of_intervals_in_strata():
    table = pd.DataFrame({"left": [0, 2, 1], "right": [2, None, 3], "arm": [0, 1, 1], "stratum": [*"aab"]})
    trial = bench.read_trial(table.assign(freq=[2, 1, 0]), count="freq")
    assert (list(trial.left), list(trial.right), list(trial.arm)) == ([0, 0, 2], [2, 2, np.inf], [0, 0, 1])


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (10**6, "the limit is 1,000,000"),
        (1e308, "the limit is 1,000,000"),
        (np.inf, "not whole numbers"),
        (1.5, "not whole numbers"),
        (-1, "not whole numbers"),
        (None, "missing values"),
        (RAW.arm, "An arm has no patients"),
    ],
)
def test_bad_counts(counts, message):
    assert message in refused(FRAME.assign(freq=counts), count="freq")


@pytest.mark.parametrize(
    "others", [{"n": ID}, {"n": 42}, {"count": 1}, {"wt": 50 + ID % 9}, {"id": ID, "number": 1 + ID % 3}]
)
def test_what_is_not_a_count(others):
    assert_gehan(FRAME.assign(**others))


@pytest.mark.parametrize("name", ["n.risk", "At risk"])
def test_a_life_table_is_refused(name):
    assert "life table" in refused(FRAME.assign(**{name: 43 - ID}))


def test_weights_are_not_passed_over_in_silence():
    assert "take no weights" in notices(FRAME.assign(iptw=0.5 + ID / 40))


def vials(name, status="status"):
    """Seven animals to a vial, in order of death, with the survivors last."""
    rows = FRAME.assign(vial=RAW.arm * 3 + FRAME.groupby("treat").cumcount() // 7)
    rows = rows.sort_values(["vial", "status", "time"], ascending=[True, False, True])
    return rows.assign(place=rows.groupby("vial").cumcount()).rename(columns={"vial": name, "status": status})


@pytest.mark.parametrize(
    "frame", [vials("vial_id"), vials("Tank"), vials("unit_id", "dead"), vials("unit_id").assign(status=1)]
)
def test_animals_in_order_of_death_are_not_one_patient(frame):
    assert len(bench.read_trial(frame)) == 42


def test_animals_may_be_numbered_within_their_cage():
    assert len(bench.read_trial(vials("cage").rename(columns={"place": "id"}))) == 42


def test_a_death_copied_to_each_visit_is_still_one_patient():
    frame = visits("who").drop(columns="since")
    assert "'who' seems to identify patients" in refused(
        frame.assign(death=frame.groupby("who").status.transform("max")).drop(columns="status")
    )


def test_a_second_clock_is_not_late_entry():
    assert_gehan(timed("age_from_egg", age=FRAME.time - 0.2), time="age_from_egg")


def test_no_hint_selects_on_the_outcome():
    frame = visits().drop(columns="since")
    frame = frame.assign(visit=frame.groupby("id").cumcount() + 1).query("id > 100 or visit == 1")
    assert "--where" not in refused(frame)
    assert not notices(FRAME.assign(COMPLFL=np.where(RAW.event, "N", "Y")))


def test_a_state_is_not_a_start_time():
    assert_gehan(FRAME.assign(**{"from": 1, "to": 2 + RAW.event}))
    message = refused(FRAME.assign(**{"from": 1 + ID % 2, "to": 3 + RAW.event}))
    assert ("transition" in message, "--start" in message) == (True, False)
