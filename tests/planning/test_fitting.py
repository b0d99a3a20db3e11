import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bench
from support import cli, cli_json, oracles, refusal, trial_named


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
