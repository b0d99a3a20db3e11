"""A size goes back into the design that it came from, or the obstacle is named."""

import csv

import numpy as np
import pytest

import bench
from support import REFERENCE, SCENARIOS, cli, cli_json, refusal

ONE_SIDED = {"alternative": "benefit", "alpha": 0.025, "jobs": 1}
SMALL = {
    "n": 160,
    "control": {"median": 12},
    "treatment": {"hazard_ratio": 0.5},
    "accrual": {"duration": 12},
}


def size(scenario, methods="logrank", reps=1000, **options):
    return list(bench.size(scenario, methods, reps=reps, **ONE_SIDED | options).itertuples())


@pytest.mark.parametrize(
    ("solve", "design"),
    [
        ("events", {"analysis": {"events": 60, "time": 25, "rule": "first"}}),
        ("events", {"analysis": {"events": 90, "time": 19, "rule": "last"}, "interim": {"events": [40]}}),
        ("patients", {"analysis": {"events": 120, "time": 20, "rule": "first"}}),
        ("patients", {"analysis": {"events": 120}, "interim": {"events": [60], "levels": [0.01]}}),
        ("time", {"analysis": {"events": 120}, "interim": {"shares": [0.5], "spending": "pocock"}}),
        ("time", {"analysis": {"events": 76, "time": 30, "rule": "first"}}),
    ],
)
def test_the_answer_put_in_the_file_gives_the_power(solve, design):
    (row,) = size(SMALL | design, reps=4000, solve=solve, power=0.8)
    changes = {key: [value] for key, value in row.changes.items()}
    (again,) = bench.run("logrank", SMALL | design, set=changes, reps=4000, seed=2, **ONE_SIDED).itertuples()
    assert again.power == pytest.approx(0.8, abs=0.027)  # three standard errors
    assert again.expected_events == pytest.approx(row.expected_events, rel=0.03)
    assert row.event_target == row.changes.get("analysis.events", row.event_target)


@pytest.mark.parametrize(
    ("file", "solve", "words"),
    [
        ("calendar-cap", "events", "30 months (about 455 events) at the latest"),
        ("calendar-cap", "time", "400 events at the latest"),
        ("cure-half", "events", "only 173 events"),
        ("fixed-rate", "patients", "only 720 patients can enter"),
    ],
)
def test_the_real_obstacle_is_named(file, solve, words):
    (row,) = size(SCENARIOS / f"{file}.toml", solve=solve, power=0.92)
    assert (row.status, row.event_target) == ("not reached", None)
    assert row.limit_power < 0.92
    assert words in row.note
    assert "--reps" not in row.note


def test_an_effect_that_wears_off_is_analysed_before_it_has():
    waning = {"n": 300, "treatment": {"hazard_ratio": [0.45, 1], "breaks": [8]}, "analysis": {"events": 280}}
    design = SMALL | waning | {"accrual": {"duration": 3}}
    (row,) = size(design, reps=2000, solve="events")
    assert row.event_target == pytest.approx(4 * 3.2415**2 / np.log(0.45) ** 2, rel=0.12)  # Schoenfeld
    (fewer,) = size(design | {"n": 120, "analysis": {"events": 110}}, solve="events")
    assert (fewer.status, fewer.limit_size < 70) == ("not reached", True)
    assert "falls again" in fewer.note


def test_a_date_that_gives_the_power_anyway_is_named():
    (row,) = size(SMALL | {"analysis": {"events": 60, "time": 40, "rule": "last"}}, solve="events", power=0.8)
    assert row.status == "out of range"
    assert "waits for time 40" in row.note


def test_a_target_that_is_only_just_within_reach_is_given():
    (row,) = size(SCENARIOS / "cure-half.toml", reps=2000, solve="events", power=0.8)
    assert row.status == "ok"
    assert 160 < row.event_target < 173
    assert "never reach their events" in row.note


def test_futility_that_stops_the_trials_that_count_is_said():
    file = SCENARIOS / "harm-futility.toml"
    (row,) = size(file, reps=400, alternative="two-sided", alpha=0.05, set={"treatment.hazard_ratio": 2})
    assert (row.direction, row.boundary_hazard_ratio) == ("harm", None)
    assert row.power_without_futility > 0.98
    assert "futility rule stops" in row.note
    assert "treatment is never better" in refusal("size", "-s", file, "--goal", "benefit")


def test_alpha_lost_at_a_look_is_said():
    faster = {"treatment.hazard_ratio": 0.5}
    logrank, rmst = size(SCENARIOS / "lost-alpha.toml", "logrank,rmst", reps=400, set=faster)
    assert "cannot be computed at look 1 in 100%" in rmst.note
    assert logrank.missing_at_looks == [0, 0]


def test_the_goal_decides_what_counts_where_curves_cross():
    crossing = SMALL | {"treatment": {"hazard_ratio": [4, 0.3], "breaks": [5]}, "analysis": {"time": 60}}
    options = {"reps": 400, "alternative": "two-sided", "alpha": 0.05, "max_n": 200}
    found = {
        goal: size(crossing, "rmst:tau=8", goal=goal, **options)[0] for goal in (None, "harm", "difference")
    }
    assert [(row.direction, row.status) for row in found.values()] == [
        ("benefit", "not reached"),
        ("harm", "ok"),
        ("difference", "ok"),
    ]
    assert "no direction" in size(crossing, "mdir:resamples=99", goal="harm", **options)[0].note


def test_one_sided_at_the_default_level_is_remarked_on():
    flags = ("size", "-s", "proportional:treatment.hazard_ratio=0.4", "--reps", 200, "-j", 1)
    assert "twice the customary" in " ".join(cli(*flags, "--alternative", "benefit").stdout.split())
    assert "twice the customary" in cli_json("report")["sizes"][0]["note"]
    for given in ((), ("--alternative", "benefit", "--alpha", 0.05)):
        assert "customary" not in cli(*flags, *given).stdout


def test_an_answer_comes_with_a_paragraph_for_the_protocol():
    design = SMALL | {"analysis": {"events": 120}, "interim": {"shares": [0.5], "levels": [0.001]}}
    row, none = size(design, "rmst:tau=6,cox:margin=1.3", power=0.8)
    for words in (
        f"{row.n:,.0f} patients ({row.patients_control:,.0f} on control",
        f"at {row.event_target:,.0f} events",
        "80% power to show benefit",
        "hazard ratio is 0.5",
        "median of 12",
        "tau is fixed at 6",
        "p ≤ 0.001 at the interim analysis",
        f"{row.patients_low:,.0f} to {row.patients_high:,.0f} patients",
        f"survbench {bench.__version__}",
    ):
        assert words in row.analysis_plan
    assert not isinstance(none.analysis_plan, str)
    assert row.analysis_plan in " ".join(cli("report").stdout.replace("-\n  ", "-").split())


def margin_designs():
    with (REFERENCE / "margin-designs.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("theirs", margin_designs(), ids=lambda row: row["design"])
def test_non_inferiority_needs_rpacts_size(theirs):
    given = {key: float(value) for key, value in theirs.items() if value.replace(".", "", 1).isdigit()}
    design = {
        "n": 800,
        "margin": given["margin"],
        "control": {"median": given["control_median"]},
        "treatment": {"hazard_ratio": given["hazard_ratio"]},
        "allocation": {"ratio": given["allocation"]},
        "accrual": {"duration": given["accrual"]},
        "analysis": {"events": round(800 * given["events"] / given["patients"])},
    }
    if given["dropout"]:
        design["dropout"] = {"rate": -np.log1p(-given["dropout"]) / given["dropout_time"]}
    if theirs["spending"]:
        shares = list(map(float, theirs["shares"].split()))
        design["interim"] = {"shares": shares[:-1], "spending": theirs["spending"]}
    (row,) = size(design, "cox", reps=4000, alpha=given["alpha"], power=given["power"])
    assert (row.direction, row.status) == ("benefit", "ok")
    assert [row.event_target, row.patients] == pytest.approx([given["events"], given["patients"]], rel=0.05)
    assert row.duration == pytest.approx(given["accrual"] + given["follow_up"], rel=0.01)
    assert row.type_one_error == pytest.approx(given["alpha"], rel=0.25)
    error = (1 + given["allocation"]) / np.sqrt(given["allocation"] * row.events)
    last = float(theirs["z"].split()[-1])
    assert row.boundary_hazard_ratio == pytest.approx(given["margin"] * np.exp(-last * error), rel=2e-3)


def test_no_size_comes_from_a_wrong_null():
    design = SMALL | {"analysis": {"time": 36}}
    with pytest.raises(bench.BenchError, match="--set margin"):
        size(design, "cox:margin=1.3")
    with pytest.raises(bench.BenchError, match="never better than the margin"):
        size(design | {"margin": 1.3, "treatment": {"hazard_ratio": 1.5}}, alternative="two-sided")
    with pytest.raises(bench.BenchError, match="non-inferiority"):
        size(design | {"margin": 1.3}, alternative="two-sided", goal="difference")
    plain, rmst = size(design | {"margin": 1.3}, "mwlr,rmst:tau=20", reps=400)
    assert plain.status == "not_applicable"
    rates = np.log(2) / 12 * np.array([1, 1.3])
    assert rmst.margin == pytest.approx(-np.diff(-np.expm1(-20 * rates) / rates)[0], rel=1e-3)


def test_a_competing_harm_is_not_power():
    harm = {"control": {"median": 40}, "treatment": {"median": 15}}
    design = SMALL | {"analysis": {"time": 36}, "competing": harm}
    logrank, gray = size(design, "logrank,gray", reps=400)
    assert (logrank.status, gray.status) == ("ok", "not_applicable")
    assert "competing hazard" in logrank.note
    assert "harm as a benefit" in gray.note
    with pytest.raises(bench.BenchError, match="harm as a benefit"):
        size(design | {"treatment": {}}, "gray")
    with pytest.raises(
        bench.BenchError, match="event of interest, and treatment raises the competing hazard"
    ):
        size(design | {"treatment": {}})


def test_each_endpoint_has_its_own_effect():
    os, pfs = size(
        {
            "n": 200,
            "os": {"control": {"median": 20}, "treatment": {"median": 21}},
            "pfs": {"control": {"median": 6}, "treatment": {"hazard_ratio": 0.6}},
            "analysis": {"time": 24},
        },
        "logrank,logrank:endpoint=pfs",
        reps=2000,
        max_n=400,
    )
    assert (os.status, pfs.status, pfs.boundary_hazard_ratio) == ("not reached", "ok", None)
    progressed = np.mean(1 - 0.5 ** (24 / 6 * np.array([1, 0.6])))
    assert pfs.n * progressed == pytest.approx(4 * 3.2415**2 / np.log(0.6) ** 2, rel=0.1)  # Schoenfeld


def test_adjustment_saves_patients():
    design = SMALL | {"analysis": {"time": 36}, "covariates": {"marker": {"sd": 1, "hazard_ratio": 2.5}}}
    plain, adjusted = size(design, "cox,cox:adjusted=true")
    assert adjusted.patients_high < plain.patients_low
    assert np.isnan(adjusted.boundary_hazard_ratio)
