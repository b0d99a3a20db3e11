import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bench
from bench.planning.sample_size import Point, crossing
from support import cli, cli_json, oracles, query, refusal, trial_named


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
    assert len(cli_json("report")["scenarios"]) >= 3


def test_the_interval_covers_the_true_size():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(1000):
        counts = {n: rng.binomial(3000, stats.norm.cdf(3.2415 * np.sqrt(n / 400) - 1.96)) for n in (320, 450)}
        _, low, high = crossing([Point(n, 3000, 3000, count, 0, 0, "") for n, count in counts.items()], 0.9)
        covered += low <= 400 <= high
    assert covered / 1000 == pytest.approx(0.95, abs=0.025)


def test_what_has_no_answer_says_why():
    frame = bench.size("early", "fh:gamma=3,stratified-z,gehan", max_n=1000, reps=1000, jobs=1)
    assert list(frame.status) == ["not reached", "not_applicable", "ok"]
    assert "do not differ" in refusal("size", "--scenarios", "null")
    assert "such as 0.9" in refusal("size", "--scenarios", "early", "--power", 90)


def test_a_scenario_fitted_to_gastric_has_its_crossing_curves_and_censoring():
    cli("scenario", "fit", "gastric", "--out", "mine.toml")
    trial, drawn = trial_named("gastric"), bench.simulate("mine.toml", 400)
    assert 1 - drawn.event.mean() == pytest.approx(1 - trial.event.mean(), abs=0.02)
    times = np.arange(100, 1400, 100)
    observed = np.array([[oracles.kaplan_meier(*arm, t) for t in times] for arm in oracles.arms(trial)])
    fitted = np.array(
        [
            stats.ecdf(stats.CensoredData.right_censored(arm.time, arm.event == 0)).sf.evaluate(times)
            for _, arm in drawn.groupby("arm")
        ]
    )
    assert np.abs(fitted - observed).max() < 0.07  # about one standard error of the trial's own curves
    gap = fitted[1] - fitted[0]
    assert gap[2] < -0.2
    assert gap[-1] > 0
    rows = cli_json(
        "run", "--scenarios", "mine.toml,mine-null.toml", "--methods", "logrank", "--reps", 50, "--jobs", 1
    )["scenarios"]
    assert [(row["effect"], row["null"]) for row in rows] == [("effect", "mine-null"), ("null", None)]


@pytest.mark.parametrize("name", ["colon", "gbsg", "kidney", "gehan", "veteran", "pbc", "breast-cosmesis"])
def test_fitted_scenarios_keep_the_arms_and_the_share_of_events(name):
    trial, drawn = trial_named(name), bench.simulate(bench.fit_scenario(name)[0], 100)
    assert drawn.arm.mean() == pytest.approx(trial.arm.mean())
    assert drawn.event.mean() == pytest.approx(trial.event.mean(), abs=0.03)


def test_fit_does_not_overwrite_an_edited_file():
    Path("mine-null.toml").write_text("n = 1")
    assert "--force" in refusal("scenario", "fit", "gehan", "--out", "mine.toml")
    assert not Path("mine.toml").exists()
    cli("scenario", "fit", "gehan", "--out", "mine.toml", "--force")
    assert tomllib.loads(Path("mine-null.toml").read_text())["n"] == 42
