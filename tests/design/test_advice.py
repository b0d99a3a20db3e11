"""The advice of `choose` on designs where it is easy to get wrong, tried on trials that it never saw."""

import re

import numpy as np
import pytest
from scipy import stats

import bench
import bench.survival
from support import SCENARIOS

QUICK = {"reps": 2000, "tolerance": 1.8, "jobs": 1}
LATE = "fh:rho=0:gamma=1"


def rate(scenario, method, alpha, reps, **changes):
    frame = bench.run(
        method, scenario, reps=reps, alpha=alpha, alternative="benefit", seed=99, jobs=1, db=None, **changes
    )
    return frame.rejection_rate[0]


def test_the_search_finds_false_claims_where_the_events_come_early():
    frame = bench.choose(SCENARIOS / "short-median.toml", ["logrank", LATE, "maxcombo"], **QUICK)
    advice = frame.attrs["recommendation"]
    assert (advice["method"], advice["confirmed"]) == ("logrank", True)
    assert advice["worst_curve"]["searched"]
    assert advice["worst_curve"]["description"] in advice["analysis_plan"]
    assert "were excluded for claiming benefit" in advice["analysis_plan"]
    curves = bench.report(table="ranking").set_index("method").worst_curve
    for method in (LATE, "maxcombo"):
        curve = curves[method]
        assert any(each.startswith(method) and curve["description"] in each for each in advice["ruled_out"])
        assert curve["rate"] > 0.12  # the worst of the four curves that were found by hand
    # The curve as it is reported, written out, is never better and does what it is said to do.
    curve = curves[LATE]
    ratios, breaks = [curve["early_ratio"], curve["later_ratio"], 1], [curve["until"], curve["meet"]]
    assert np.diff([0, *breaks]) @ ratios[:2] >= curve["meet"]
    design = {"n": 500, "control": {"median": 4}, "accrual": {"duration": 18}, "analysis": {"time": 36}}
    design["treatment"] = {"hazard_ratio": ratios, "breaks": breaks}
    assert rate(design, LATE, 0.025, 1000) == pytest.approx(curve["rate"], abs=0.06)


def test_a_slightly_liberal_test_competes_at_the_level_that_holds():
    file = SCENARIOS / "small-two-to-one.toml"
    frame = bench.choose(file, ["logrank", "rmst", LATE], jobs=1)
    advice = frame.attrs["recommendation"]
    assert (advice["method"], advice["confirmed"]) == ("logrank", True)
    assert 0.017 <= advice["alpha"] <= 0.023
    assert f"level {advice['alpha']:g}" in advice["analysis_plan"]
    assert max(each["low"] for each in frame.check_at_nominal[frame.method == "logrank"].dropna()) > 0.0275
    assert re.search(r"too high \(3\.\d+% of [\d,]+ fresh trials", advice["analysis_plan"])
    assert set(frame.alpha[frame.method == "logrank"]) == {advice["alpha"]}
    assert rate(file, "logrank", advice["alpha"], 20_000, set={"treatment.hazard_ratio": 1}) < 0.03
    power = frame.query("method == 'logrank' and part == 'power'").power.item()
    assert power == pytest.approx(rate(file, "logrank", advice["alpha"], 5000), abs=0.025)
    assert power > 0.67
    # A report at another level makes no use of a level that was found for this one.
    assert set(bench.report(alpha=0.05).alpha) == {0.05}


@bench.method("liberal-late", chunked=True)
def liberal_late(chunk):
    weight = bench.survival.fleming_harrington_weight(chunk.risk_table, 0, 1)
    z = bench.survival.weighted_z(chunk.strata(False), weight)
    return bench.Results(z=z + stats.norm.isf(0.025) - stats.norm.isf(0.04))


def test_a_lower_level_is_no_cure_for_false_claims():
    design = {"n": 150, "control": {"median": 4}, "treatment": {"hazard_ratio": [1, 0.4], "breaks": [4]}}
    advice = bench.choose(design, ["logrank", liberal_late], reps=2000, jobs=1).attrs["recommendation"]
    standing = bench.report(table="ranking").set_index("method").loc["liberal-late"]
    assert (advice["method"], standing.verdict, standing.alpha) == ("logrank", "not recommended", 0.025)


@bench.method("historical", chunked=True)
def historical(chunk):
    """The treated arm against a median of 12: right, and powerful, if that guess is."""
    observed, exposure = (
        np.add.reduceat(each * chunk.arm, chunk.offsets[:-1]) for each in (1.0 * chunk.event, chunk.time)
    )
    expected = exposure * np.log(2) / 12
    return bench.Results(z=(expected - observed) / np.sqrt(expected))


def test_a_test_that_needs_controls_median_to_be_guessed_right_is_ruled_out():
    design = {
        "n": 100,
        "control": {"median": 12},
        "treatment": {"hazard_ratio": 0.6},
        "analysis": {"time": 12},
    }
    advice = bench.choose(design, ["logrank", historical], twins=False, **QUICK).attrs["recommendation"]
    assert (advice["method"], advice["confirmed"]) == ("logrank", True)
    assert "if control's median is a third longer" in advice["ruled_out"][0]
    assert "was excluded for too high a type I error" in advice["analysis_plan"]
    assert "If control's median is a quarter shorter" in advice["analysis_plan"]


def test_the_checks_use_the_levels_that_the_plan_states():
    file = SCENARIOS / "early-looks.toml"
    changes = {"n": 126, "analysis.events": 84}
    frame = bench.choose(file, "rmst", set=changes, **QUICK)
    levels = [[look["level"] for look in looks] for looks in frame.looks]
    assert sum("median" in name for name in frame.scenario) == 2
    assert levels == [levels[0]] * len(frame)
    assert max(levels[0]) <= 0.025


def test_the_plan_says_when_the_winner_is_often_undefined():
    file = SCENARIOS / "small-two-to-one.toml"
    advice = bench.choose(file, "rmst", **QUICK).attrs["recommendation"]
    assert advice["confirmed"]
    assert "cannot be computed in up to" in advice["analysis_plan"]
