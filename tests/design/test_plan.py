"""A protocol says only what was simulated, and its plan runs as it stands."""

import re
import shlex
import tomllib
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from scipy import stats

import bench
from bench.data.question import Question
from bench.design import stricter_level
from bench.design.effort import CHOICE
from bench.performance.checks import check
from support import SCENARIOS, cli, cli_json, refusal

QUICK = {"reps": 1000, "tolerance": 2.5, "twins": False, "jobs": 1}
ONE_SIDED = {"alternative": "benefit", "alpha": 0.025}
FEW_EVENTS = {"n": 400, "margin": 2, "control": {"median": 48}, "analysis": {"time": 24}}
SMALL = {"n": 80, "control": {"median": 12}, "treatment": {"hazard_ratio": 0.5}, "analysis": {"events": 60}}


def advice(*arguments, **options):
    return bench.choose(*arguments, **QUICK | options).attrs["recommendation"]


def size(*arguments, **options):
    (row,) = bench.size(*arguments, **ONE_SIDED | {"reps": 400, "jobs": 1} | options).itertuples()
    return row


def test_a_misjudged_median_is_tried_with_the_plans_own_margin():
    frame = bench.choose(FEW_EVENTS, "km-z:time=23", **QUICK | {"tolerance": 1.5})
    lost = 0.5 ** (23 / 48) - 0.5 ** (2 * 23 / 48)
    assert {each["mean"] for each in frame.margin} == {float(f"{lost:.3g}")}
    slower = FEW_EVENTS | {"control": {"median": 64}, "treatment": {"hazard_ratio": 2}}
    own = bench.run(f"km-z:time=23:margin={lost:.3g}", slower, reps=1000, seed=5, jobs=1).rejection_rate[0]
    (longer,) = frame.rejection_rate[frame.scenario.str.contains("longer")]
    assert longer == pytest.approx(own, abs=0.05)
    assert own > 0.06
    found = frame.attrs["recommendation"]
    assert (found["method"], found["plan"]) == (None, None)
    assert "fixes the margin as a number" in found["ruled_out"][0]


def test_a_plan_has_no_margin_that_changes_with_the_data():
    design = FEW_EVENTS | {"control": {"median": 12}, "accrual": {"duration": 6}, "n": 150}
    found = advice(design, "rmst", tolerance=4)
    tau, margin = map(float, re.fullmatch(r"rmst:tau=(.+):margin=(.+)", found["plan"]["method"]).groups())
    assert 12 < tau < 24
    assert f"tau is fixed at {tau:g}" in found["analysis_plan"]
    assert f"restricted mean survival by {margin:g} or more" in found["analysis_plan"]
    row = size(design, "rmst")
    assert (row.status, row.plan, row.analysis_plan) == ("ok", None, None)
    assert "changes with the data" in row.note


def test_guesses_at_control_share_one_margin_and_one_set_of_levels():
    design = FEW_EVENTS | {"n": 150, "interim": {"times": [18]}}
    plan = advice(design, "km-z:time=12", set={"control.median": [10, 14]}, tolerance=4)["plan"]
    strictest = min(0.5 ** (12 / median) - 0.25 ** (12 / median) for median in (10, 14))
    assert plan["method"] == f"km-z:time=12:margin={strictest:.3g}"
    first, second = (each["interim"]["levels"] for each in plan["scenarios"])
    assert first == second


def test_stated_levels_stay_and_the_paragraph_says_what_they_spend():
    z = stats.norm.isf(0.017)
    spent = 1 - stats.multivariate_normal(cov=[[1, 0.5**0.5], [0.5**0.5, 1]]).cdf([z, z])
    design = SMALL | {"interim": {"shares": [0.5], "levels": [0.017, 0.017]}}
    row, found = size(SCENARIOS / "stated-levels.toml"), advice(design, "logrank")
    for plan, paragraph, notes in (
        (row.plan, row.analysis_plan, row.note),
        (found["plan"], found["analysis_plan"], " ".join(found["cautions"])),
    ):
        assert plan["alpha"] == pytest.approx(spent, abs=2e-4)
        assert plan["scenarios"][0]["interim"]["levels"] == [0.017, 0.017]
        assert f"an overall level of {plan['alpha']:g}," in paragraph
        assert "more than alpha (0.025)" in notes


def test_levels_that_spend_nothing_or_far_too_much_are_refused():
    flags = ("-s", SCENARIOS / "stated-levels.toml", "-m", "logrank", "--set")
    for command in ("size", "choose"):
        assert "no trial can ever reject" in refusal(command, *flags, "interim.levels=[0,0]")
    assert "spend 0.0416" in refusal("choose", *flags, "interim.levels=[0.025,0.025]")
    text = " ".join(cli("run", *flags, "interim.levels=[0,0]", "--reps", 5, "-j", 1).stdout.split())
    assert "they spend 0 with" in text


def test_a_date_in_place_of_events_leaves_a_valid_file_with_the_plans_levels():
    row = size(SCENARIOS / "shares-and-time.toml", solve="time")
    assert row.removes == ["analysis.events", "interim.shares"]
    keys = {"n": 400, "control.median": 12, "treatment.hazard_ratio": 0.65} | row.changes
    Path("sized.toml").write_text("".join(f"{key} = {value}\n" for key, value in keys.items()))
    (looks,) = bench.run("logrank", "sized.toml", reps=400, jobs=1, **ONE_SIDED).looks
    assert row.plan["scenarios"][0]["interim"]["levels"] == pytest.approx(
        [e["level"] for e in looks], rel=0.005
    )


@pytest.mark.parametrize(
    ("rate", "reps", "lowered"),
    [(0.0295, 16_000, False), (0.032, 16_000, True), (0.029, 64_000, False), (0.029, 100_000, True)],
)
def test_a_rate_that_a_true_2_66_percent_may_give_lowers_no_level(rate, reps, lowered):
    found = check("type I error", round(rate * reps), reps, reps, 0.025, 1.2)
    assert stricter_level._excess_is_shown(found, CHOICE) == lowered
    assert not lowered or stats.binom.sf(rate * reps, reps, 0.0266) < 1e-4


def test_a_test_of_the_other_endpoint_has_its_own_events_beside_those_that_time_the_looks():
    file = SCENARIOS / "immunotherapy.toml"
    text = " ".join(
        cli("run", "-s", file, "-m", "logrank:endpoint=pfs", "--reps", 20, "-j", 1).stdout.split()
    )
    assert "time the looks, and that are counted here, are those of overall survival" in text
    looks = cli_json("report")["scenarios"][0]["looks"]
    own = [look["own_events"]["pfs"] for look in looks]
    assert " / ".join(f"{each:.0f}" for each in own) + " events of progression-free survival" in text
    drawn = bench.simulate(file, 40)
    assert own == pytest.approx((drawn.groupby("look")["endpoints.pfs.event"].sum() / 40).tolist(), rel=0.02)


def test_assumptions_are_stated_as_they_were_given():
    shown = cli_json("show", SCENARIOS / "immunotherapy.toml")
    text = " ".join(shown["assumptions"])
    assert "periods of 3, 3 and 12 months with relative rates of 1, 2 and 4" in text
    assert "median is 17.5 months for overall survival" in text
    assert "5% a year" in text


def test_tests_are_said_to_keep_their_error_rates_only_if_those_were_checked():
    reasons = bench.run("logrank,gehan", SMALL, reps=200, jobs=1).attrs["recommendation"]["reasons"]
    assert "It has the most power of the tests that were compared." in reasons


def test_the_plans_file_runs_by_its_own_command():
    design = SMALL | {"horizon": 12, "interim": {"shares": [0.7], "futility": [0]}}
    design["variants"] = {
        "effect": {"even": {}, "late": {"treatment": {"hazard_ratio": [1, 0.3], "breaks": [2]}}}
    }
    found = advice(design, "rmst", plan="protocol.toml")
    assert found["plan"]["method"] == "rmst:tau=12"
    command = shlex.split(Path("protocol.toml").read_text().splitlines()[1])[2:]
    from_file = cli_json(*command[:-1], 200, "-j", 1)["scenarios"]
    assert [row["power"] for row in from_file] == list(bench.run(**found["plan"], reps=200, jobs=1).power)


def test_a_plan_replaces_no_other_file():
    Path("design.toml").write_text("n = 1")
    flags = ("size", "-s", "proportional", "--plan")
    assert "is not a plan" in refusal(*flags, "design.toml")
    assert tomllib.loads(Path("design.toml").read_text()) == {"n": 1}
    assert "one test in one scenario" in refusal(*flags, "plan.toml", "-m", "logrank,cox")


@pytest.mark.parametrize(("second", "lowered"), [(0.0266, False), (0.032, True)])
def test_a_narrow_excess_lowers_a_level_only_if_new_trials_show_it_again(second, lowered):
    """The first rate is that of immunotherapy.toml with seed 1, whose true rate is 2.66%."""

    def step_after(rate, held_out):
        found = check("type I error", round(rate * 16_000), 16_000, 16_000, 0.025, 1.2)
        row = SimpleNamespace(scenario="null", part="null", check=found, held_out=held_out, asks=Question())
        step = Mock(levels={}, sources={"null": Mock(derivation={}, purpose="misjudged")})
        step.sources["null"].source.return_value.interim = None
        step.summary.rows_of.return_value, step.summary.settings.alpha = [row], 0.025
        stricter_level.offer(step, SimpleNamespace(method="test", objections=[], alpha=0.025), CHOICE)
        return step

    first = step_after(0.0308, 0)
    assert (first.levels, first.afresh.call_args.kwargs) == ({}, {"again": True})
    assert bool(step_after(second, 16_000).levels) == lowered
