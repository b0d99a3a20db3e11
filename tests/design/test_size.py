from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bench
from bench.design.size_search import Point, crossing
from support import SCENARIOS, cli, cli_json, query, refusal
from support.plugins import plugin

Z = stats.norm.ppf(0.975)


def schoenfeld(ratio, power=0.9, share=0.5):
    return (Z + stats.norm.ppf(power)) ** 2 / np.log(ratio) ** 2 / (share * (1 - share))


def size(scenario, *flags, reps=6000):
    return cli_json("size", "--scenarios", SCENARIOS / scenario, "--reps", reps, "--jobs", 1, *flags)


@pytest.mark.parametrize(
    ("scenario", "power"), [("proportional", 0.9), ("delayed-large:treatment.hazard_ratio=0.7", 0.8)]
)
def test_log_rank_needs_schoenfelds_events(scenario, power):
    (row,) = cli_json("size", "--scenarios", scenario, "--methods", "logrank", "--power", power, "--jobs", 1)
    assert row["events"] == pytest.approx(
        4 * (stats.norm.ppf(0.975) + stats.norm.ppf(power)) ** 2 / np.log(0.7) ** 2, rel=0.05
    )
    assert row["patients_low"] < row["patients"] < row["patients_high"]
    assert query("SELECT kind, complete FROM run_status") == [("size", 1)]
    again = cli_json("report")
    assert (len(again["scenarios"]) >= 3, again["sizes"]) == (True, [row])
    assert f"{row['patients_low']} to {row['patients_high']}" in cli("report").stdout


def test_the_interval_covers_the_true_size():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(1000):
        counts = {n: rng.binomial(3000, stats.norm.cdf(3.2415 * np.sqrt(n / 400) - 1.96)) for n in (320, 450)}
        _, low, high = crossing([Point(n, 3000, count, 3000) for n, count in counts.items()], 0.9)
        covered += low <= 400 <= high
    assert covered / 1000 == pytest.approx(0.95, abs=0.025)


def test_what_has_no_answer_says_why():
    absent = plugin("raise NotApplicable('needs visits')")
    frame = bench.size("early", "fh:gamma=3,mine,gehan", max_n=1000, reps=1000, jobs=1, plugins=absent)
    assert list(frame.status) == ["not reached", "not_applicable", "ok"]
    assert "do not differ" in refusal("size", "--scenarios", "null")
    assert "such as 0.9" in refusal("size", "--scenarios", "early", "--power", 90)


@pytest.mark.parametrize("solve", ["patients", "events", "time"])
def test_slow_accrual_reports_the_patients_who_are_enrolled(solve):
    (row,) = size("slow-accrual.toml", "--solve", solve)
    assert row["events"] == pytest.approx(schoenfeld(0.7), rel=0.06)
    assert row["patients"] == pytest.approx(15 * row["duration"], rel=0.02)
    # Events by then under uniform entry: each arm's patients less those still without one.
    rates, time = np.log(2) / 6 * np.array([1, 0.7]), row["duration"]
    assert row["events"] == pytest.approx(
        (7.5 * (time - (1 - np.exp(-rates * time)) / rates)).sum(), rel=0.02
    )
    assert row["patients_control"] + row["patients_treatment"] == row["patients"] < 520
    assert row["boundary_hazard_ratio"] == pytest.approx(np.exp(-Z * 2 / row["events"] ** 0.5))
    assert (row["n"] == 1000) == (solve != "patients")
    assert "before accrual ends" in row["note"]


def test_show_and_run_warn_of_an_analysis_before_accrual_ends():
    for command in (["show"], ["run", "-m", "logrank", "--reps", 20, "-j", 1, "-s"]):
        assert "before accrual ends" in cli(*command, SCENARIOS / "slow-accrual.toml").stdout
        assert "before accrual ends" not in cli(*command, "proportional").stdout


def test_an_answer_with_too_high_a_type_one_error_is_not_ok():
    logrank, finkelstein = size("unequal-visits.toml/ph", "--methods", "logrank,finkelstein", reps=600)
    assert (logrank["status"], finkelstein["status"]) == ("inflated", "ok")
    assert logrank["type_one_error"] > 0.15 > 0.07 > finkelstein["type_one_error"]
    assert "do not use" in logrank["note"]


def test_power_counts_the_true_direction_only():
    _, harm, early = size("harmful.toml", reps=3000)
    assert (harm["direction"], early["direction"]) == ("harm", "harm")
    assert harm["events"] == pytest.approx(schoenfeld(1.4), rel=0.08)
    assert harm["boundary_hazard_ratio"] > 1
    # FH(0,1) rejects more and more often here, but for the arm that is never better.
    (late,) = size("harmful.toml/early-harm", "--methods", "fh:gamma=1", "--max-n", 3000, reps=400)
    assert late["status"] == "not reached"
    assert "never better" in refusal(
        "size", "-s", SCENARIOS / "harmful.toml/harm", "--alternative", "benefit"
    )


def test_missed_event_targets_and_a_varying_tau_are_said():
    (cure,) = size("cure.toml/cure", reps=1000)
    assert "never reach their events" in cure["note"]
    (free,) = size("slow-accrual.toml", "--methods", "rmst", reps=400)
    (fixed,) = size(
        "slow-accrual.toml", "--methods", "rmst", "--horizon", 12, "--html", "size.html", reps=400
    )
    assert "varies between trials (tau" in free["note"]
    assert (fixed["times"]["tau"]["low"], fixed["times"]["tau"]["high"]) == (12, 12)
    assert "varies" not in (fixed["note"] or "")
    assert f"{fixed['events']:,}" in Path("size.html").read_text(encoding="utf-8")


def test_two_to_one_and_an_event_count_in_place_of_a_time():
    (row,) = size("two-to-one.toml/ph", "--set", "analysis.events=200", reps=4000)
    assert row["events"] == pytest.approx(schoenfeld(0.7, share=2 / 3), rel=0.09)
    assert row["events"] / row["n"] == pytest.approx(2 / 3, rel=0.01)
    assert row["patients_treatment"] / row["patients_control"] == pytest.approx(2, rel=0.02)


def test_events_that_the_patients_cannot_give():
    (row,) = size("two-to-one.toml/ph", "--solve", "events", reps=400)
    assert (row["status"], row["events"]) == ("not reached", None)
    assert "raise n" in row["note"]


def test_a_sequential_design_needs_rpacts_events():
    flags = ("--solve", "events", "--alternative", "benefit", "--alpha", 0.025)
    (row,) = size("sequential.toml/proportional", *flags, reps=10_000)
    assert row["events"] == pytest.approx(336, rel=0.04)  # getSampleSizeSurvival, rpact 3.3.4
    assert row["boundary_hazard_ratio"] == pytest.approx(
        np.exp(-2.01408 * 2 / row["events"] ** 0.5), abs=1e-3
    )
    assert row["expected_events"] < 0.8 * row["events"]
