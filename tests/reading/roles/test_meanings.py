"""What is read without asking, and what is never guessed."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bench
from support import cli, refusal


def save(text):
    Path("t.csv").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    return "t.csv"


def read(text, **options):
    return bench.read_trial(save(text), **options)


@pytest.mark.parametrize(
    ("column", "event", "censored", "options"),
    [
        ("event", "1.0", "0.0", {}),
        ("status", "TRUE", "false", {}),
        ("death", "Yes", "No", {}),
        ("status", "Dead", "Alive", {}),
        ("status", "Progression", "No progression", {}),
        ("OS_STATUS", "1:DECEASED", "0:LIVING", {}),
        ("status", "2", "1", {}),
        ("CNSR", "0", "3", {}),
        ("cens", "dead", "censored", {}),
        ("cens", "1", "0", {"event": "cens"}),
        ("censor", "0", "1", {"censored": "censor"}),
        ("alive", "no", "yes", {"censored": "alive"}),
        ("status", "1", "2", {"event_value": 1}),
    ],
)
def test_status_codings(column, event, censored, options):
    trial = read(f"time,{column},arm / 1,{event},0 / 2,{censored},1 / 3,{event},1", **options)
    assert list(trial.event) == [True, False, True]


def test_one_two_coding_comes_with_a_notice():
    output = cli("compare", save("time,status,arm / 1,2,0 / 2,1,1 / 3,2,1"), "--methods", "logrank")
    assert "1 = censored, 2 = event" in output.stdout
    assert (
        "1 = censored, 2 = event"
        in cli("compare", "t.csv", "--methods", "logrank", "--format", "json").stderr
    )


@pytest.mark.parametrize(
    ("control", "treatment", "options"),
    [
        ("0", "1", {}),
        ("FALSE", "TRUE", {}),
        ("Placebo", "Drug", {}),
        ("Control arm", "A", {}),
        ("Placebo + chemo", "Drug + chemo", {}),
        ("Standard of care", "Drug + standard of care", {}),
        ("Surgery", "Experimental", {}),
        ("None", "Tamoxifen", {}),
        ("B", "A", {"control": "b"}),
        ("2", "1", {"treatment": 1}),
        ("1", "0", {"control": 1}),
    ],
)
def test_the_control_arm(control, treatment, options):
    assert list(read(f"time,event,arm / 1,1,{treatment} / 2,1,{control}", **options).arm) == [1, 0]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("time,cens,treat / 1,1,0 / 2,0,1", "", "If 1 is censored, give --censored cens."),
        ("time,Censored,arm / 1,yes,0 / 2,no,1", "", "ambiguous"),
        ("time,event,censor,arm / 1,1,0,0 / 2,0,1,1 / 3,1,1,1", "", "disagree"),
        ("AVAL,CNSR,TRTP / 1,1,0 / 2,0,1", "--event CNSR", "CNSR is 0 for an event"),
        ("time,status,arm / 1,0,0 / 2,1,1 / 3,2,1", "", "row 4 ('2'). There may be competing risks"),
        ("time,status,arm / 1,2,0 / 2,2,1", "", "--event-value"),
        ("time,status,arm / 1,dead,0 / 2,relapse,1 / 3,alive,1", "", "competing risks"),
        (
            "time,event,arm / " + " / ".join(f"{i % 2},{i + 5},{i % 2}" for i in range(9)),
            "",
            "like times rather than flags, as in row 2 ('5')",
        ),
        ("time,event,arm / 1,1,A / 2,0,B", "", "To name it, give --control"),
        ("time,event,arm / 1,1,1 / 2,0,2", "", "To name it, give --control"),
        ("time,event,arm / 1,1,Placebo / 2,0,Standard", "", "To name it, give --control"),
        ("time,event,arm / 1,1,Chemo / 2,0,Drug + usual care", "", "To name it, give --control"),
        ("time,event,placebo / 1,1,0 / 2,0,1", "--arm placebo", "To name it, give --control"),
        (
            "time,event,arm / 1,1,Obs / 2,0,Lev / 3,1,Both",
            "--control Obs",
            "3 arms: 'Both' (1), 'Lev' (1), 'Obs' (1)",
        ),
        ("time,event,arm / 1,1,Obs / 2,0,Lev", "--control Ops", "Did you mean 'Obs'?"),
        ("time,event,arm / 1,1,0 / 2,0,0", "", "Two arms are needed"),
        ("time,event,arm / 1,1,0 / -2,0,1", "", "negative times: row 3 ('-2')"),
        ("Title /  / time,event,arm / 1,1,0 /  / ,0,1", "", "missing values: row 6 (empty)"),
        ("time,event,arm / 1,NA,0 / 2,0,1 / 3,1,0", "", "--drop-missing"),
        ("time,event,arm / 1,1,0 / >12,0,1", "--drop-missing", "not numbers: row 3 ('>12')"),
        ("time,event,arm / 1,1,0 / Inf,0,1", "", "without end: row 3"),
        ("left,right,arm / 1,2,0 / 5,3,1", "", "greater than 'right': row 3"),
        ("left,right,arm / 1,2,0 / 5,never,1", "", "not numbers: row 3"),
        ("left,right,arm / 1,2,0 / 5,9999,1 / 6,9999,0", "", "large number for no event"),
        (
            "left,right,status,arm / 1,2,1,0 / 5,5,0,1",
            "",
            "has an end although 'status' marks no event: row 3",
        ),
        (
            "time,event,left,right,arm / 1.5,1,1,2,0 / 5,0,5,,1",
            "",
            "Choose with --time, or with --left and --right",
        ),
        ("os_time,pfs_time,event,arm / 3,1,1,0 / 2,2,0,1", "", "os_time, pfs_time. Choose with --time"),
        ("time,time,event,arm / 3,1,1,0 / 2,2,0,1", "", "Two columns are called 'time'"),
        ("a,b,c / 1,1,0 / 2,0,1", "", "The columns are: a, b, c"),
        ("1,1,0 / 2,0,1", "", "Add a header row"),
        ("time,event,arm / 1,1,0 / 2,0,1", "--time tme", "Did you mean 'time'?"),
        ("time,event,arm / 1,1,0 / 2,0,1", "--time arm --arm arm", "two roles"),
        ("time,event,arm / 1,5,1,0 / 4,5,0,1", "", "Row 2 has 4 values"),
        ("time;event;arm / 1,521;1;0 / 963;0;1", "", "--decimal"),
        ("time;event;arm / 1.521;1;0 / 963;0;1", "", "--decimal"),
        ("time;event;arm / 1,5;1;0 / 2.5;0;1", "", "mixed"),
        ('time,event,arm,note / 1,1,0,"open / 2,0,1,x / 3,1,1,y', "", "quotation mark"),
        (
            "start,end,event,arm / 01/02/2020,03/04/2020,1,0 / 01/02/2020,05/04/2020,1,1",
            "",
            "--date-format %d/%m/%Y or --date-format %m/%d/%Y",
        ),
        (
            "start,end,event,arm / 2020-02-01,2020-01-04,1,0 / 2020-02-01,2020-04-05,1,1",
            "",
            "is before 'start': row 2",
        ),
        (
            "start,end,event,arm / 2020-02-01,2020-02-31,1,0 / 2020-02-01,2020-04-05,1,1",
            "",
            "row 2 ('2020-02-31')",
        ),
        (
            "id,etype,time,event,arm / 1,1,5,1,0 / 1,2,7,0,0 / 2,1,3,0,1 / 2,2,3,1,1",
            "",
            "--where etype=1 or --where etype=2",
        ),
        ("USUBJID,AVAL,CNSR,TRTP / a,1,0,0 / a,2,0,1", "", "'a' is repeated"),
        ("AVAL,AVALU,CNSR,TRTP / 1,DAYS,0,0 / 2,MONTHS,0,1", "", "several units"),
        ("time,event,arm", "", "no rows"),
        ("", "", "empty"),
    ],
)
def test_refusals_name_the_cause(text, flags, message):
    assert message in refusal("compare", save(text), *flags.split())
    assert not Path("bench.db").exists()


def test_decimal_settles_an_ambiguous_number():
    text = "time;event;arm / 1,521;1;0 / 963;0;1"
    assert (read(text, decimal="comma").time[0], read(text, decimal="point").time[0]) == (1.521, 1521)


def test_drop_missing_drops_and_counts():
    output = cli(
        "compare",
        save("time,event,arm / 1,1,0 / ,1,0 / 2,.,1 / 3,1,1 / 4,1,"),
        "--drop-missing",
        "--methods",
        "logrank",
    )
    assert "Dropped 3 of 5 rows" in output.stdout


def test_two_of_three_arms_where_and_competing_risks():
    text = (
        "time,status,rx,age / 1,2,Obs,50 / 2,1,Lev,60 / 3,2,Both,70 / 4,0,Obs,66 / 5,1,Both,80 / 6,2,Both,40"
    )
    trial = read(text, control="Obs", treatment="Both", where=["age>=50", "age!=66"], event_value=2)
    assert (list(trial.time), list(trial.event), list(trial.arm)) == (
        [1, 3, 5],
        [True, True, False],
        [0, 1, 1],
    )


def test_strata_columns_combine_and_north_america_is_not_missing():
    text = "time,event,arm,region,sex / 1,1,0,NA,f / 2,1,1,NA,m / 3,1,0,EU,f / 4,1,1,NA,F"
    assert list(read(text, strata="region,sex").stratum) == [1, 2, 0, 1]


def test_a_mistyped_stratum_is_pointed_out():
    file = save("time,event,arm,stratum / 1,1,0,North / 2,1,1,North / 3,1,0,Nroth")
    assert "one arm only: 'Nroth' (row 4)" in cli("compare", file, "--methods", "logrank").stdout


def test_intervals_with_every_spelling_of_no_end():
    trial = read("left,right,arm / 0,2,0 / 3,3,1 / 4,,0 / 5,Inf,1 / 6,NA,0")
    assert (list(trial.time), list(trial.event)) == ([2, 3, 4, 5, 6], [True, True, False, False, False])


def test_floating_point_noise_is_one_time():
    assert len(set(read("time,event,arm / 0.30000000000000004,1,0 / 0.3,0,1").time)) == 1


@given(
    st.lists(
        st.lists(
            st.sampled_from(
                ["1", "0", "2.5", "", "NA", "x", '"', "-1", "1,5", "Inf", "1e400", "²", "\t", "2020-01-01"]
            ),
            max_size=5,
        ),
        max_size=6,
    ),
    st.sampled_from(["time,event,arm", "left,right,arm", "start,end,event,arm", "id,AVAL,CNSR,TRTP,stratum"]),
)
def test_any_file_gives_a_trial_or_a_clear_error(rows, header):
    try:
        trial = read(" / ".join([header, *map(",".join, rows)]))
    except bench.BenchError as error:
        message = str(error)
    else:
        message = f"t.csv: {len(trial)} patients"
        assert set(trial.arm) == {0, 1}
    assert message.startswith("t.csv: ")
