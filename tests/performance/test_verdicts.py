"""Runs on which a verdict is easy to get wrong."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bench
from bench.performance.checks import check
from support import SCENARIOS, cli, cli_json, refusal
from support.plugins import plugin

ONE_SIDED = ("--alternative", "benefit", "--alpha", 0.025)
TRAP = SCENARIOS / "harmful.toml/early-harm"


def run(methods, scenarios, reps, *flags):
    return cli_json("run", "-m", methods, "-s", scenarios, "--reps", reps, "--jobs", 1, *flags)


def by(key, rows):
    return {row[key]: row for row in rows}


@given(st.integers(1, 50_000), st.floats(0, 0.08))
def test_a_check_follows_the_exact_binomial_test(reps, rate):
    count = round(rate * reps)
    too_many, too_few = (
        stats.binomtest(count, reps, 0.03, side).pvalue < 0.01 for side in ("greater", "less")
    )
    outcome = check("type I error", count, reps, reps, 0.025, 1.2).outcome
    assert outcome == ("failed" if too_many else "passed" if too_few else "open")


def test_the_caveats_of_the_leader_and_its_ties_and_what_is_unchecked_are_named():
    advice = run("maxcombo,awlr", "crossing", 100)["recommendation"]
    assert {advice["method"], *advice["tied"]} == {"maxcombo", "awlr"}
    assert {each.partition(":")[0] for each in advice["cautions"]} >= {"maxcombo", "awlr"}
    assert "type I error was not checked on the design of crossing" in advice["open"][0]
    assert "false claims" in advice["open"][1]


def test_rejections_in_favour_of_control_are_not_power():
    summary = run("gehan,logrank,fh:gamma=1", SCENARIOS / "harm-first.toml", 400)
    gehan = by("method", summary["scenarios"][3:])["gehan"]
    assert (gehan["power"], gehan["rejection_rate"] > 0.8) == (0, True)
    assert summary["recommendation"]["method"] == "fh:gamma=1"
    for goal in ("difference", "harm"):
        assert cli_json("report", "--goal", goal)["recommendation"]["method"] == "gehan"


def test_one_sided_for_harm_ranks_on_rejections_for_control():
    summary = run(
        "logrank,gehan", f"{SCENARIOS / 'harm-first.toml'},proportional", 200, "--alternative", "harm"
    )
    assert [each["part"] for each in summary["designs"]] == ["null", "power", "false claims"]
    assert summary["recommendation"]["method"] == "gehan"
    assert "one-sided for harm" in refusal("report", "--goal", "difference")


def test_a_scenarios_kind_is_judged_over_the_follow_up_that_is_reached():
    summary = run("logrank,fh:gamma=1,mwlr,maxcombo", SCENARIOS / "event-driven.toml", 2000, *ONE_SIDED)
    design = by("scenario", summary["designs"])["event-driven/early-harm"]
    assert design["effect"] == "never-better"
    assert design["follow_up"] < 36.4  # where the curves cross: 2 + 5 × 2 / 0.29
    assert summary["recommendation"]["method"] == "mwlr"


def test_a_check_without_results_is_open():
    summary = run("logrank,rmst:tau=24", "early,freidlin-korn/*", 400, *ONE_SIDED)
    checks = [row["check"] for row in summary["scenarios"] if row["check"] and "rmst" in row["method"]]
    assert [(each["valid"], each["outcome"]) for each in checks] == [(0, "open")] * 3
    assert not summary["recommendation"]["confirmed"]
    assert "is unknown" in summary["recommendation"]["open"][0]


def test_a_stratified_test_competes_where_there_are_no_strata():
    summary = run("logrank,logrank:stratified=true", "null,proportional,stratified,stratified-null", 300)
    assert summary["recommendation"]["method"] == "logrank:stratified=true"
    z = (
        bench.export()
        .query("scenario == 'proportional'")
        .pivot(index="replicate", columns="method", values="z")
    )
    assert list(z["logrank:stratified=true"]) == pytest.approx(list(z["logrank"]))
    assert bench.compare("gehan", "logrank:stratified=true").status[0] == "not_applicable"


def test_more_replicates_do_not_overturn_a_check():
    def null_row(summary):
        return summary["scenarios"][0]["check"]["outcome"], summary["scenarios"][0]["inflated"]

    assert null_row(run("logrank", SCENARIOS / "two-to-one.toml", 2000, *ONE_SIDED)) == ("open", False)
    more = cli_json("run", "--extend", 1, "--reps", 30_000, "--jobs", 1)
    assert null_row(more) == ("open", False)
    assert not more["recommendation"]["confirmed"]
    assert null_row(cli_json("report", "--tolerance", 1)) == ("failed", True)
    assert null_row(cli_json("report", "--tolerance", 1.5)) == ("passed", False)
    assert "at least 1" in refusal("report", "--tolerance", 0.2)


def test_a_test_without_direction_claims_no_benefit():
    file = plugin(
        "return Result(p_value=2 * stats.norm.sf(abs(logrank_z(trial))))", top="from scipy import stats"
    )
    summary = run("mine,gehan", f"{TRAP},delayed", 60, "--plugin", file)
    mine = summary["scenarios"][0]
    assert mine["rejection_rate"] > 0.3
    assert (mine["benefit_rate"], mine["false_benefit"], mine["directional"]) == (None, False, False)
    assert by("method", summary["ranking"])["mine"]["verdict"] == "not ranked"
    assert (
        by("method", cli_json("report", "--goal", "difference")["ranking"])["mine"]["verdict"] != "not ranked"
    )


def test_recommended_is_said_once_every_check_has_passed():
    loose = ("--tolerance", 2)
    assert not run("logrank,gehan", "null,proportional", 1500, *loose)["recommendation"]["confirmed"]
    assert run("logrank,gehan", f"null,proportional,{TRAP}", 1500, *loose)["recommendation"]["confirmed"]
    assert "Recommended for these scenarios: logrank" in cli("report").stdout  # the run keeps its tolerance


def test_a_test_without_any_result_is_never_the_leader():
    found = run("rmst:tau=5000", "proportional", 20)
    assert found["recommendation"]["method"] is None
    assert "has no result in any trial" in found["recommendation"]["ruled_out"][0]
    assert [row["verdict"] for row in found["ranking"]] == ["not ranked"]
