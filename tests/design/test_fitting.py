import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bench
from bench.design.fitting.tables import fit_tables
from bench.design.fitting.uncertainty import plausible
from bench.plugin.lookup.trials import load_dataset
from bench.reporting.scenarios.fitted import fit_sentences
from bench.simulation.scenario import Scenario
from support import REFERENCE, REGISTRY, SCENARIOS, cli, cli_json, oracles, refusal, trial_named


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


def test_proportional_hazards_are_fitted_as_proportional():
    """Log-rank is then the most powerful test, in the fit as in the truth."""
    trials = bench.simulate(SCENARIOS / "proportional-source.toml", 20).groupby("replicate")
    fits = [bench.fit_scenario(trial[["time", "event", "arm"]])[0]["treatment"] for _, trial in trials]
    assert sum("breaks" not in fit for fit in fits) >= 17


def test_a_large_trial_gives_back_its_pieces():
    effect = {"hazard_ratio": [2, 1, 0.4], "breaks": [3, 12]}
    design = {"n": 6000, "control": {"median": 12}, "treatment": effect, "analysis": {"time": 40}}
    trial = bench.simulate(design, 1)[["time", "event", "arm"]]
    found = bench.fit_scenario(trial)[0]["treatment"]
    assert found["hazard_ratio"] == pytest.approx(effect["hazard_ratio"], rel=0.15)
    assert found["breaks"] == pytest.approx(effect["breaks"], rel=0.15)
    assert len(bench.fit_scenario(trial, pieces=2)[0]["treatment"]["breaks"]) == 1


@pytest.mark.parametrize(
    ("name", "expected"),
    [("gehan", [[0.208], [0.0925], [0.466]]), ("gastric", [[4.15, 0.622], [1.78, 0.329], [9.69, 1.17]])],
)
def test_ratios_and_intervals_are_those_of_coxph(name, expected):
    """For gastric, after survSplit at 260 days."""
    fitted = bench.fit_scenario(name)[0]["fitted"]
    assert [fitted[key] for key in ("hazard_ratio", "low", "high")] == expected


def test_an_arm_without_events_in_a_piece_has_a_finite_ratio():
    time = np.r_[np.arange(1, 41), np.arange(21, 61)]
    table, _ = bench.fit_scenario(pd.DataFrame({"time": time, "event": 1, "arm": np.repeat([0, 1], 40)}))
    assert 0 < table["fitted"]["low"][0] < table["fitted"]["hazard_ratio"][0] < 0.1


def test_the_uncertainty_goes_with_the_effect_until_that_is_edited():
    fitted = Scenario.of("mine", fit_tables(load_dataset(REGISTRY, "gehan"))[0])
    error = 0.4124  # coxph
    assert [each.truth.hazard_ratio() for each in plausible(fitted)] == pytest.approx(
        0.2076 * np.exp([error, -error]), rel=0.01
    )
    assert {each.null_key for each in plausible(fitted)} == {fitted.null_key}
    assert "30 events of gehan: a hazard ratio of 0.208 (95% interval" in fit_sentences(fitted)[0]
    edited = fitted.changed("edited", {"treatment.hazard_ratio": 0.5})
    assert (plausible(edited), fit_sentences(edited)) == ([], [])
    flatter = plausible(Scenario.of("mine", fit_tables(load_dataset(REGISTRY, "gastric"))[0]))[
        -1
    ].design.treatment.ratios
    assert 0.622 < flatter[1] < flatter[0] < 4.15


def test_competing_events_are_fitted_as_such_and_not_as_dropout():
    file = REFERENCE / "data" / "mgus-competing.csv"
    table, null = bench.fit_scenario(file, competing="2")
    drawn, shares = bench.simulate(table, 10), pd.read_csv(file).event.value_counts(normalize=True)
    assert [drawn.event.mean(), drawn.competing.mean()] == pytest.approx([shares[1], shares[2]], abs=0.015)
    assert ("treatment" in table["competing"], "treatment" in null["competing"]) == (True, False)


def test_what_is_left_out_of_a_fit_is_said():
    notes = " ".join(bench.fit_scenario("colon")[0]["reconstructed"])
    assert "covariates are left out" in notes
    assert "only the primary one is fitted" in notes


def late_deaths():
    """Three deaths come close together near the end, and the last few patients are censored."""
    rng = np.random.default_rng(3)
    time = np.r_[
        np.minimum(rng.exponential(6, 200), rng.uniform(12, 16, 200)), 20, 20.1, 20.2, 21, 22, 23, 24, 25
    ]
    event = np.r_[time[:200] < 12, 1, 1, 1, 0, 0, 0, 0, 0]
    return pd.DataFrame({"time": time, "event": event.astype(int), "arm": np.arange(208) % 2})


def test_the_last_hazard_rests_on_ten_events_and_makes_no_plateau():
    trial = late_deaths()
    table, _ = bench.fit_scenario(trial)
    start, rate = table["control"]["breaks"][-1], table["control"]["rates"][-1]
    late = trial[trial.time > start]
    exposure = (late.time - start) @ table["treatment"]["hazard_ratio"] ** late.arm
    assert late.event.sum() >= 10
    assert rate == pytest.approx(late.event.sum() / exposure, rel=0.01)


def test_a_new_trial_gets_the_curves_alone_or_a_warning():
    late_deaths().to_csv("old.csv", index=False)
    cli("scenario", "fit", "old.csv", "--out", "whole.toml")
    cli("scenario", "fit", "old.csv", "--out", "curves.toml", "--curves-only")
    assert not tomllib.loads(Path("curves.toml").read_text()).keys() & {"dropout", "allocation", "analysis"}

    def warnings(name, time):
        design = ("--set", "accrual.duration=6", "--set", f"analysis.time={time}")
        shown, run = cli("show", name, *design), cli("run", "-s", name, "-m", "logrank", "--reps", 2, *design)
        texts = [" ".join(each.stdout.split()) for each in (shown, run)]
        return [{words in text for text in texts} for words in ("an extrapolation", "a second time")]

    assert warnings("curves.toml", 20) == [{False}, {False}]
    assert warnings("curves.toml", 60) == [{True}, {False}]
    assert warnings("whole.toml", 20) == [{False}, {True}]
