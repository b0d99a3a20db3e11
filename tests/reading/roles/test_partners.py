"""A time goes with its own status."""

import pandas as pd
import pytest
from reading.samples import FRAME, RAW, assert_gehan, dataset, notices, refused

import bench

OTHER_TIME, OTHER_STATUS = FRAME.time + 7 * (FRAME.index % 5), (FRAME.index % 3 > 0).astype(int)


def endpoints(time, status, other_time, other_status):
    columns = {other_time: OTHER_TIME, other_status: OTHER_STATUS, time: FRAME.time, status: FRAME.status}
    return pd.DataFrame(columns).assign(treat=FRAME.treat)


@pytest.mark.parametrize(
    "names",
    [
        ("PFI.time", "PFI", "OS.time", "OS"),
        ("PFS_MONTHS", "PFS_STATUS", "OS_MONTHS", "OS_STATUS"),
        ("recur_time", "recur", "death_time", "death"),
        ("death_time", "death", "time", "relapse"),
        ("rtime", "recur", "dtime", "death"),
        ("ptime", "pstat", "futime", "death"),
        ("time2", "death2", "time", "death"),
        ("Time to relapse (days)", "Relapse", "Time", "Status"),
        ("dfsTime", "dfsEvent", "survtime", "status"),
        ("ttr", "relapse", "os_time", "dead"),
        ("PFS", "PFS_event", "OS", "OS_event"),
    ],
)
def test_a_named_time_or_status_takes_its_partner(names):
    frame = endpoints(*names)
    assert_gehan(frame, time=names[0])
    assert_gehan(frame, event=names[1])


@pytest.mark.parametrize(
    ("names", "options", "flag"),
    [
        (("rltime", "flag", "futime", "death"), {"time": "rltime"}, "--event or --censored"),
        (("pfs_days", "x", "time", "status"), {"time": "pfs_days"}, "--event or --censored"),
        (("x", "PFI", "OS.time", "OS"), {"event": "PFI"}, "--time"),
        (("pfs_wks", "progression", "futime", "death"), {"event": "progression"}, "--time"),
        (("edrel", "rel", "time", "status"), {"time": "edrel"}, "--event or --censored"),
        (("edrel", "rel", "time", "status"), {"event": "rel"}, "--time"),
        (("os_months", "x", "pfs_months", "status"), {"time": "os_months"}, "--event or --censored"),
        (("pfs_time", "x", "y", "os_status"), {}, "--event or --censored"),
    ],
)
def test_without_a_partner_it_asks(names, options, flag):
    frame = endpoints(*names)
    message = refused(frame, **options)
    assert "different endpoints" in message
    assert f"with {flag}" in message
    assert_gehan(frame, time=names[0], event=names[1])


@pytest.mark.parametrize("status", ["pfs_cens", "PFS censored"])
def test_a_partner_that_may_mean_censored_is_asked_about(status):
    assert f"'{status}' is ambiguous" in refused(
        endpoints("pfs_time", status, "time", "event"), time="pfs_time"
    )


def test_a_usual_name_stands_for_a_partner_only_if_they_agree():
    frame = FRAME.rename(columns={"time": "OS.time", "status": "death"})
    assert_gehan(frame.assign(OS=1 - RAW.event))
    assert "Several columns" in refused(frame.assign(os_status=1 - RAW.event))
    assert "death, OS. Choose one with --event" in refused(frame.assign(OS=OTHER_STATUS))


def test_one_cause_of_the_event_shares_its_time():
    assert_gehan(FRAME.assign(relapse=FRAME.status, status=FRAME.status | OTHER_STATUS), event="relapse")


def test_a_pair_named_in_full_is_obeyed_with_a_notice():
    frame = endpoints("PFI.time", "PFI", "OS.time", "OS")
    assert "may belong to different endpoints" in notices(frame, time="OS.time", event="PFI")


@pytest.mark.parametrize(
    "others",
    [
        {"diagtime": OTHER_TIME},
        {"days_to_death": FRAME.time.where(FRAME.status == 1)},
        {"death_time": FRAME.time * FRAME.status},
        {"relapse": OTHER_STATUS, "relapse_time": OTHER_TIME},
    ],
)
def test_other_columns_do_not_disturb_a_plain_pair(others):
    frame = FRAME.rename(columns={"status": "death"}).assign(**others)
    assert_gehan(frame)
    assert_gehan(frame, event="death")


@pytest.mark.parametrize("prefix", ["_", "X_"])
def test_the_columns_of_stset_are_one_set(prefix):
    frame = endpoints(f"{prefix}t", f"{prefix}d", "time", "died").assign(
        **{f"{prefix}t0": 0, f"{prefix}st": 1}
    )
    excluded = frame.head(2).assign(
        **{f"{prefix}{name}": None for name in ("t", "d", "t0")}, **{f"{prefix}st": 0}
    )
    both = pd.concat([frame.astype(object), excluded.astype(object)])
    assert_gehan(both)
    assert dataset(both).dropped == 0
    assert list(bench.read_trial(frame, time="time").event) == list(OTHER_STATUS == 1)
    assert "with --time" in refused(frame.drop(columns="time"), event="died")
    assert "late entry" in refused(frame.assign(**{f"{prefix}t0": RAW.time // 2}))
