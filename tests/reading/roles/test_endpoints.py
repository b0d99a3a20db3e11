"""Competing events, and several endpoints of the same patients."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reading.samples import FRAME, RAW, assert_gehan, dataset, refused

import bench
from bench.reading import ReadOptions, read_dataset

OTHER = (RAW.event == 0) & (RAW.index % 4 == 1)
CAUSE = RAW.event + 2 * OTHER
PFS, PROGRESSED = FRAME.time / (1 + RAW.index % 3), RAW.event | (RAW.index % 3 > 0)
WIDE = pd.DataFrame(
    {
        "treat": FRAME.treat,
        "OS_MONTHS": FRAME.time,
        "OS_STATUS": RAW.event,
        "PFS_MONTHS": PFS,
        "PFS_STATUS": PROGRESSED * 1,
    }
)


def adtte():
    def rows(name, time, event):
        return pd.DataFrame(
            {
                "USUBJID": 100 + RAW.index,
                "PARAMCD": name,
                "AVAL": time,
                "CNSR": 1 - event,
                "TRTP": FRAME.treat,
            }
        )

    return pd.concat(
        [rows("PFS", PFS, PROGRESSED).sample(frac=1, random_state=1), rows("OS", FRAME.time, RAW.event)],
        ignore_index=True,
    )


@pytest.mark.parametrize(
    ("column", "values", "options"),
    [
        ("status", [0, 1, 2], {"competing": 2}),
        ("status", [0, 2, 1], {"competing": 1}),
        ("status", [1, 2, 3], {"competing": 3, "event_value": 2}),
        ("status", ["alive", "relapse", "dead"], {"competing": "Dead"}),
        ("status", ["censored", "melanoma", "other"], {"competing": "other"}),
        ("CNSR", [1, 0, 2], {"competing": 2}),
    ],
)
def test_competing_values(column, values, options):
    frame = FRAME.drop(columns="status").assign(**{column: np.array(values)[CAUSE]})
    assert_gehan(frame, **options)
    assert bench.read_trial(frame, **options).competing.tolist() == OTHER.tolist()


def test_a_column_flags_competing_events_among_those_without_the_event():
    frame = FRAME.assign(died=(OTHER | (RAW.event & (RAW.index > 20))) * 1)
    assert bench.read_trial(frame, event="status", competing="died").competing.tolist() == OTHER.tolist()


@pytest.mark.parametrize(
    ("status", "options", "message"),
    [
        (CAUSE, {}, "--competing 2"),
        (CAUSE, {"competing": 3}, "Unknown value of 'status' '3'"),
        (CAUSE, {"competing": 2, "event_value": "1,2"}, "cannot be both"),
        (CAUSE, {"competing": "1,2"}, "no value is left for the event"),
        (CAUSE + 1, {"competing": 3}, "--event-value"),
    ],
)
def test_competing_events_are_not_guessed(status, options, message):
    assert message in refused(FRAME.assign(status=status), **options)


LAYOUTS = [
    (WIDE, {"endpoints": "os,pfs"}),
    (WIDE.set_axis(["treat", "OS.time", "OS", "PFS.time", "PFS"], axis=1), {"endpoints": ["OS", "PFS"]}),
    (WIDE.set_axis(["treat", "a", "b", "c", "d"], axis=1), {"endpoints": "os:a:b,pfs:c:d"}),
    (WIDE.assign(cens=1 - PROGRESSED), {"endpoints": "os,pfs:PFS_MONTHS:cens=0"}),
    (adtte(), {"param": "OS,PFS"}),
    (adtte(), {"endpoints": "os,pfs"}),
    (adtte(), {"param": "OS", "endpoints": "pfs,os"}),
    (
        adtte().rename(columns={"PARAMCD": "etype"}).replace({"OS": "2", "PFS": "1"}),
        {"endpoints": "os:etype=2,pfs:etype=1"},
    ),
]


@pytest.mark.parametrize(("frame", "options"), LAYOUTS)
def test_two_endpoints(frame, options):
    frame.to_csv("t.csv", index=False)
    assert_gehan("t.csv", **options)
    read = dataset("t.csv", **options)
    pfs = read.trial.endpoint("pfs")
    assert (read.endpoint, read.trial.endpoint_names) == ("os", ("os", "pfs"))
    assert (pfs.time.tolist(), pfs.event.tolist()) == (PFS.tolist(), (PROGRESSED == 1).tolist())
    stored = ReadOptions(**json.loads(json.dumps(read.options)))
    assert read_dataset(Path("t.csv"), stored).data_hash == read.data_hash


def test_endpoints_as_dates():
    start = pd.Timestamp("2020-01-01")
    ends = {
        "OSDT": start + pd.to_timedelta(RAW.time, "D"),
        "PFSDT": start + pd.to_timedelta(RAW.time // 2, "D"),
    }
    frame = WIDE.drop(columns=["OS_MONTHS", "PFS_MONTHS"]).assign(RANDDT=start, **ends)
    trial = bench.read_trial(frame, start="RANDDT", endpoints="pfs,os")
    assert (trial.time.tolist(), trial.endpoint("os").time.tolist()) == (
        (RAW.time // 2).tolist(),
        RAW.time.tolist(),
    )


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (adtte().query("not (USUBJID == 100 and PARAMCD == 'PFS')"), {"param": "OS,PFS"}),
        (WIDE.assign(PFS_MONTHS=[None, *PFS[1:]]), {"endpoints": "os,pfs"}),
    ],
)
def test_a_patient_who_lacks_one_endpoint(frame, options):
    assert "--drop-missing" in refused(frame, **options)
    read = dataset(frame, **options, drop_missing=True)
    assert (read.dropped, read.trial.endpoint("pfs").time.tolist()) == (1, PFS[1:].tolist())
    assert "1 event and 0 censored in 'Placebo'" in " ".join(read.notices)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (adtte(), {}, "as in --param OS,PFS"),
        (adtte(), {"param": "OS,DFS"}, "Unknown value of 'PARAMCD' 'DFS'"),
        (adtte().drop(columns="USUBJID"), {"param": "OS,PFS"}, "--subject"),
        (adtte().assign(TRTP=[*FRAME.treat] * 2), {"param": "OS,PFS"}, "differs between a patient's rows"),
        (
            adtte().assign(AVALU=["DAYS"] * 42 + ["MONTHS"] * 42),
            {"param": "OS,PFS"},
            "os in months, pfs in days",
        ),
        (WIDE, {"endpoints": "os,dfs"}, "--endpoints dfs:TIME:STATUS"),
        (WIDE, {"endpoints": "os,OS"}, "named twice"),
        (WIDE, {"endpoints": "os+pfs:a"}, "Cannot read the endpoint"),
        (WIDE, {"endpoints": "os,pfs", "time": "OS_MONTHS"}, "Leave out --time"),
        (
            WIDE.rename(columns={"PFS_STATUS": "pfs_cens"}),
            {"endpoints": "os,pfs"},
            "pfs:PFS_MONTHS:pfs_cens=0",
        ),
        (WIDE.assign(PFS_MONTHS=-PFS), {"endpoints": "os,pfs"}, "'PFS_MONTHS' holds negative times"),
    ],
)
def test_refusals(frame, options, message):
    assert message in refused(frame, **options)


def test_a_trials_own_frame_reads_back():
    visits = {"left": PFS // 1, "right": np.where(RAW.event, PFS // 1 + 1, np.inf), "competing": OTHER}
    deaths = {"time": FRAME.time, "event": RAW.event}
    for main in (visits, deaths, deaths | {"competing": OTHER}):
        endpoints = {"main": main, "other": visits if main is not visits else deaths}
        trial = bench.Trial(
            arm=RAW.arm, **main, covariates={"age": RAW.index, "cell=b": RAW.index // 21}, endpoints=endpoints
        )
        pd.testing.assert_frame_equal(
            bench.read_trial(trial.to_frame()).to_frame(), trial.to_frame(), check_like=True
        )


@pytest.mark.parametrize("scenario", ["switching:visits.every=2", "competing", "prognostic"])
def test_an_export_reads_back(scenario):
    frame = bench.simulate(scenario)
    frame.to_csv("t.csv", index=False)
    read = bench.read_trial("t.csv").to_frame()
    assert {name.partition("=")[0] for name in read} >= set(frame) - {
        "replicate",
        "enrolled",
        "endpoints.pfs.time",
        "endpoints.pfs.event",
    }
    shared = [name for name in read if name in frame]
    assert np.allclose(read[shared], frame[shared])


def test_colon_has_the_recurrences_of_r():
    # with(subset(colon, etype == 1), table(rx, status)): 177 under observation and 119 under Lev+5FU.
    trial = bench.read_trial("colon", endpoints="recurrence")
    assert np.bincount(trial.arm, trial.event).tolist() == [177, 119]
    both = bench.read_trial("colon")
    assert trial.competing.tolist() == (both.event & ~both.endpoint("recurrence").event).tolist()
