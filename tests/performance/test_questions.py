"""Each test is judged on the question that it answers: margins, competing events and several endpoints."""

import pytest

import bench
from support import cli, cli_json, refusal

BASE = {"n": 200, "control": {"median": 12}, "accrual": {"duration": 12}, "analysis": {"time": 36}}


def run(methods, scenarios, reps, *flags):
    return cli_json("run", "-m", methods, "-s", scenarios, "--reps", reps, "--jobs", 1, *flags)


def printed():
    return " ".join(cli("report").stdout.split())


def test_a_lower_incidence_that_comes_from_competing_harm_is_a_false_claim():
    summary = run("logrank,gray", "competing-harm", 400)
    logrank, gray = summary["scenarios"]
    assert (logrank["part"], gray["part"], gray["power"], gray["false_benefit"]) == (
        "null",
        "false claims",
        None,
        True,
    )
    assert gray["benefit_rate"] == pytest.approx(0.753, abs=0.06)  # cmprsk, 10,000 trials
    assert summary["recommendation"] is None
    assert "treatment raises the risk of the competing event" in printed()
    assert "That is not a benefit" in printed()
    assert "no benefit" in refusal("choose", "-s", "competing-harm", "-m", "gray")


def test_a_slight_benefit_does_not_turn_competing_harm_into_power():
    competing = {"control": {"median": 40}, "treatment": {"median": 15}}
    design = BASE | {"treatment": {"hazard_ratio": 0.9}, "competing": competing}
    frame = bench.run("logrank,gray", design, reps=50, jobs=1)
    assert list(frame.part) == ["power", "false claims"]
    assert "never better off on treatment" in printed()


def test_tests_of_incidence_are_ranked_only_among_themselves():
    summary = run("gray,logrank,fine-gray", "competing,competing-harm", 100)
    assert [row["verdict"] for row in summary["ranking"]] == ["best", "not ranked", "not ranked"]
    assert summary["recommendation"]["method"] == "logrank"
    assert {each.partition(":")[0] for each in summary["recommendation"]["ruled_out"]} == {
        "gray",
        "fine-gray",
    }
    alone = run("gray,fine-gray", "competing,competing-harm", 100)
    assert (alone["question"], alone["recommendation"]["method"]) == ("incidence", None)


def test_an_effect_on_progression_alone_is_a_null_for_overall_survival():
    design = BASE | {
        "control": {"rate": 0.04},
        "progression": {"control": {"rate": 0.08}, "treatment": {"hazard_ratio": 0.5}},
        "after_progression": {"control": {"rate": 0.04}},
    }
    frame = bench.run("logrank:endpoint=os,logrank:endpoint=pfs", design, reps=50, jobs=1)
    assert list(zip(frame.question, frame.part)) == [("", "null"), ("pfs", "power")]
    assert "logrank:endpoint=pfs compares progression-free survival" in printed()


def test_a_choice_on_another_endpoint_than_the_scenarios_is_refused_with_the_cure():
    assert 'endpoint = "pfs"' in refusal("choose", "-s", "switching", "-m", "logrank:endpoint=pfs")


def test_with_a_margin_equal_arms_are_power_and_the_null_is_at_the_margin():
    design = BASE | {"name": "ni", "margin": 1.5}
    frame = bench.choose(design, "logrank,mwlr", reps=2000, tolerance=1.8, jobs=1).set_index("scenario")
    advice, own = frame.attrs["recommendation"], frame[frame.method == "logrank"]
    assert (advice["method"], advice["confirmed"]) == ("logrank", True)
    assert own.power["ni"] == pytest.approx(0.74, abs=0.04)  # Schoenfeld's formula, with 164 events
    assert own.rejection_rate["ni/null"] == pytest.approx(0.025, abs=0.01)
    assert "mwlr: has no test of non-inferiority" in advice["not_ranked"][0]
    assert "claimed non-inferiority" in advice["analysis_plan"]
    assert "show benefit" not in printed()


def test_a_run_with_a_margin_is_one_sided_and_counts_one_side_if_it_is_not():
    at_margin = "non-inferiority:treatment.hazard_ratio=1.3"
    usual, two_sided = run("cox", at_margin, 200), run("cox", at_margin, 200, "--alternative", "two-sided")
    assert (usual["alternative"], usual["alpha"]) == ("benefit", 0.025)
    assert usual["scenarios"][0]["check"] == two_sided["scenarios"][0]["check"]
    assert "non-inferiority" in refusal("run", "-s", at_margin, "--goal", "difference")


def test_a_test_with_its_own_margin_is_not_ranked_with_tests_of_no_difference():
    summary = run("cox:margin=1.3,logrank", "null,proportional", 100)
    own = [row for row in summary["scenarios"] if "margin" in row["method"]]
    assert {(row["part"], row["power"], row["check"], row["inflated"]) for row in own} == {
        ("own margin", None, None, False)
    }
    assert [(row["method"], row["verdict"]) for row in summary["ranking"]] == [
        ("logrank", "best"),
        ("cox:margin=1.3", "not ranked"),
    ]
    assert "margin of its own" in printed()
    assert "margin = 1.3" in refusal("choose", "-s", "proportional", "-m", "cox:margin=1.3")


def test_scenarios_with_and_without_a_margin_are_not_ranked_together():
    assert run("logrank,cox", "proportional,non-inferiority", 10)["recommendation"] is None
    assert "two separate runs" in refusal("choose", "-s", "proportional,non-inferiority")
