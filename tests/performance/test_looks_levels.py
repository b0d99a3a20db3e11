"""Stated nominal levels against rpact 3.3.4, and calibrated ones that are fit for a protocol."""

import pytest
from scipy import stats

import bench
from bench.performance.boundaries import solve
from support import SCENARIOS, cli, cli_json, refusal

THREE = float(stats.norm.sf(3))
ONE_SIDED = ("--alternative", "benefit", "--alpha", 0.025, "-j", 1)


def said(*arguments):
    return " ".join(cli(*arguments).stdout.split())


def design(**interim):
    return {
        "n": 100,
        "control": {"median": 12},
        "analysis": {"events": 80},
        "interim": {"shares": [0.5, 0.75], **interim},
    }


@pytest.mark.parametrize(
    ("shares", "sides", "last", "spent"),
    [
        ((0.5, 0.75, 1), 1, 1.9682504, 0.0022969549),
        ((0.2, 0.4, 0.6, 0.8, 1), 2, 1.9900462, 0.0082660068),
        ((0.3, 1), 1, 1.9735953, 0.001349898),
    ],
)
def test_the_last_haybittle_peto_boundary_is_rpacts(shares, sides, last, spent):
    """getDesignGroupSequential(typeOfDesign = "HP"), whose interim boundaries are z = 3."""
    bounds, used = solve((THREE,) * (len(shares) - 1), (0.025,) * len(shares), shares, sides)
    assert bounds == pytest.approx([3] * (len(shares) - 1) + [last], abs=1e-5)
    assert sides * used[-2] == pytest.approx(spent, rel=1e-4)


def test_stated_levels_are_on_the_scale_of_the_runs_p_values():
    (looks,) = bench.run("rmst:tau=3", design(levels=[2 * THREE] * 2), reps=20, jobs=1).looks
    assert [look["boundary_z"] for look in looks] == pytest.approx([3, 3, 1.96825], abs=1e-3)


def test_one_more_level_fixes_the_last():
    levels = [0.001, 0.001, 0.025]
    frame = bench.run(
        "rmst:tau=3", design(levels=levels), reps=20, jobs=1, alpha=0.025, alternative="benefit"
    )
    assert [look["level"] for look in frame.looks[0]] == levels
    spent = [0.001, 0.0017138367, 0.0253121917]  # getGroupSequentialProbabilities
    assert [look["alpha_spent"] for look in frame.looks[0]] == pytest.approx(spent, rel=1e-4)
    assert "they spend 0.0253" in said("report")


def test_a_level_of_zero_never_rejects():
    certain = design(levels=[0, 0]) | {"n": 20_000, "analysis": {"events": 19_000}}
    (looks,) = bench.run("logrank", certain | {"treatment": {"hazard_ratio": 0.1}}, reps=2, jobs=1).looks
    assert [(look["level"], look["efficacy"]) for look in looks] == [(0, 0), (0, 0), (pytest.approx(0.05), 1)]


@pytest.mark.parametrize(
    ("interim", "words"),
    [
        ({"levels": [0.001]}, "needs 2 values"),
        ({"levels": [0.001] * 2, "spending": "pocock"}, "one or the other"),
        ({"levels": [0.001] * 3, "boundaries": "calibrated"}, "none to calibrate"),
        ({"levels": [0.001, 0.06]}, "more than alpha"),
        ({"levels": [0.04, 0.04]}, "leaves none of alpha"),
        ({"levels": [3, 3]}, "levels"),
    ],
)
def test_levels_that_cannot_hold_are_refused(interim, words):
    with pytest.raises(bench.BenchError, match=words):
        bench.run("logrank", design(**interim), reps=5, jobs=1)


def test_calibration_spends_nothing_where_the_test_has_no_result():
    file = SCENARIOS / "early-looks.toml"
    both = ("-s", file, "--set", "treatment.hazard_ratio=1,0.7", "-m", "logrank,rmst", "--reps", 1500)
    for row in cli_json("run", *both, *ONE_SIDED)["scenarios"]:
        assert row["boundaries"] == "calibrated"
        for look in row["looks"]:
            assert max(look["level"], look["calibrated_level"]) <= look["alpha_spent"]
            assert (look["level"] == 0) == (row["method"] == "rmst" and look["look"] < 3)
    assert "rmst cannot be computed at look 1 in 100% of trials" in said("report")


def test_too_few_null_trials_calibrate_nothing():
    null = ("-s", SCENARIOS / "early-looks.toml", "--set", "treatment.hazard_ratio=1", "-m", "logrank")
    (row,) = cli_json("run", *null, "--reps", 100, *ONE_SIDED)["scenarios"]
    assert row["boundaries"] == "spending"
    assert "at least 400 null trials" in said("report")
    assert "null" in refusal("report", "--boundaries", "calibrated")


def test_alpha_that_is_lost_at_a_look_is_said():
    cli("run", "-s", SCENARIOS / "lost-alpha.toml", "-m", "logrank,rmst", "--reps", 100, *ONE_SIDED)
    text = said("report")
    assert "alpha set aside for the look is lost" in text
    assert "logrank cannot be computed" not in text
