"""Power and type I error from subsamples of real trials."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bench
from bench import BenchError, Chunk, Result, Results, Trial, method
from bench.performance.summary import summarise
from bench.reporting.trials.subsample_plots import gain_plots
from bench.store.database import connect
from support import answer, cli, cli_json, random_trial, refusal, scenario

LATE = "fh:rho=0:gamma=1"


def summary(methods, trials, **options):
    frames = {f"t{index}": each.to_frame() for index, each in enumerate(trials)}
    bench.run(methods, datasets=frames, **{"subsample": 0.5, "jobs": 1, **options})
    return bench.report(table="dataset_summary").set_index("method")


def printed(*arguments):
    return " ".join(cli(*arguments).stdout.split())


def results(**options):
    rows = bench.export(**options)[["dataset", "method", "replicate", "status", "z"]]
    return rows.sort_values(["dataset", "method", "replicate"], ignore_index=True)


def test_halves_of_simulated_trials_have_the_power_of_the_scenario_at_half_the_size():
    design = {
        "control": {"median": 12},
        "treatment": {"hazard_ratio": [1.0, 0.5], "breaks": [5]},
        "accrual": {"duration": 6},
        "analysis": {"time": 30},
    }
    found = summary(["logrank", LATE], scenario(n=300, **design).simulate(5, 0, 150).chunk, reps=8)
    known = bench.run(["logrank", LATE], {"n": 150, **design}, reps=6000, jobs=1).set_index("method")
    # By Hoeffding's inequality for U-statistics, the mean over all halves has at most half the variance.
    error = np.sqrt(0.25 * ((1 / 2 + 1 / 16) / 150 + 1 / 6000))
    assert abs(found.subsample_power - known.power).max() < 2.5 * error
    gain = found.loc[LATE]
    assert abs(gain.subsample_gain - known.power_difference[LATE]) < 3 * gain.subsample_gain_se
    assert gain.subsample_verdict == "gains"
    assert abs(found.shuffled_rate - 0.05).max() < 3 * np.sqrt(0.05 * 0.95 / 1200)


@method("eager")
def eager(trial: Trial) -> Result:
    """Twice the z that a comparison of the shares with an event warrants."""
    return Result(z=2 * np.corrcoef(trial.arm, ~trial.event)[0, 1] * np.sqrt(len(trial)))


@pytest.mark.parametrize("goal", ["benefit", "harm", "difference"])
def test_the_figures_follow_from_the_exported_rows(goal):
    trials = [random_trial(seed, 80 + 10 * seed, strata=2 * (seed < 4)) for seed in range(12)]
    found = summary(["logrank", "logrank:stratified=true", "rmst:tau=24"], trials, reps=20, goal=goal)
    rows = bench.export().query("status != 'not_applicable'")
    rows[["trial", "kind"]] = rows.dataset.str.split(":", expand=True)
    side = {"benefit": rows.z > 0, "harm": rows.z < 0, "difference": True}[goal]
    rows["hit"] = (rows.p_value <= 0.05) & side
    powers = rows.query("kind == 'subsample'").pivot_table("hit", "trial", "method")
    for spec, row in found.iterrows():
        gains, own = (powers[spec] - powers.logrank).dropna(), rows[rows.method == spec]
        assert row.subsample_power == pytest.approx(powers[spec].mean())
        assert (row.subsample_gain, row.subsample_gain_se) == pytest.approx((gains.mean(), gains.sem()))
        assert row.subsample_gain_high == pytest.approx(
            gains.mean() + stats.t.ppf(0.975, len(gains) - 1) * gains.sem()
        )
        assert row.subsample_no_result == pytest.approx((own[own.kind == "subsample"].status != "ok").mean())
    assert found.subsample_trials.to_dict() == {
        "logrank": 12,
        "logrank:stratified=true": 4,
        "rmst:tau=24": 12,
    }
    text = printed("report")
    assert "Compared on too few trials to rank: logrank:stratified=true." in text
    assert "rmst:tau=24 has no result in" in text
    assert "past the follow-up" in text


def test_the_output_opens_with_a_gain_that_is_bought_with_type_i_error():
    found = summary(["logrank", eager], [random_trial(seed, 100) for seed in range(12)], reps=30)
    assert found.shuffled_rate["eager"] == pytest.approx(2 * stats.norm.sf(1.96 / 2), abs=0.08)
    assert found.shuffled_check.to_dict() == {"logrank": "open", "eager": "failed"}
    text = printed("report")
    assert text.index("More power than logrank") < text.index(", but liberal") < text.index("Real trials:")
    assert "Liberal, rejecting more than the tolerated 6% of shuffled subsamples: eager" in text
    with connect("bench.db") as db:
        (plot,) = gain_plots(summarise(db))
    interval = 100 * found.loc["eager", ["subsample_gain_low", "subsample_gain_high"]]
    assert plot.figure.axes[0].lines[0].get_xdata() == pytest.approx(interval.tolist())


def test_few_trials_rank_nothing_and_a_repeated_trial_counts_once():
    trial = random_trial(1, 100)
    mirrored = Trial(trial.time[::-1], trial.event[::-1], 1 - trial.arm[::-1])
    found = summary(["logrank", LATE], [trial, mirrored], reps=50)
    assert found.subsample_trials.tolist() == [1, 1]
    assert found.subsample_gain_se.isna().all()
    text = printed("report")
    assert "cannot rank the tests" in text
    assert "t1 has the patients of t0" in text


def test_strata_that_confound_the_arms_do_not_make_an_unstratified_test_liberal():
    rng, stratum = np.random.default_rng(1), np.arange(400) % 2
    trial = Trial(
        rng.exponential(1 + 5 * stratum), np.ones(400), rng.random(400) < 0.2 + 0.6 * stratum, stratum
    )
    found = summary(["logrank", "logrank:stratified=true"], [trial], reps=400)
    assert found.shuffled_rate["logrank"] > 0.9
    assert pd.isna(found.shuffled_check["logrank"])
    assert found.shuffled_rate["logrank:stratified=true"] == pytest.approx(0.05, abs=0.035)
    text = printed("report")
    assert "Liberal" not in text
    assert "differ in their mix of strata" in text


def test_a_margin_has_a_power_but_no_shuffled_rate():
    found = summary("logrank,cox:margin=1.5", [random_trial(1, 300)], reps=40, goal="harm")
    own = bench.export().query("dataset == 't0:subsample' and method == 'cox:margin=1.5'")
    assert found.subsample_power["cox:margin=1.5"] == (own.ci_high < 1.5).mean() > 0.5
    assert found.loc["cox:margin=1.5", ["shuffled_rate", "subsample_gain"]].isna().all()
    assert summary("cox", [random_trial(1, 300)], reps=5, margin=1.5).shuffled_rate.isna().all()
    assert "A shuffle is not the null at a margin" in printed("report")


def test_a_test_without_a_direction_has_power_only_for_a_difference():
    @method("either", directional=False, chunked=True)
    def either(chunk: Chunk) -> Results:
        score, variance = chunk.risk_table.logrank_sums
        return Results(z=score / np.sqrt(variance))

    found = summary(["logrank", either], [random_trial(1, 300)], reps=20)
    assert np.isnan(found.subsample_power["either"])
    assert found.shuffled_rate.nunique() == 1
    assert bench.report(table="dataset_summary", goal="difference").subsample_gain.tolist() == [0, 0]


def test_an_extended_or_resumed_run_has_the_rows_of_a_whole_one_and_reports_without_the_file():
    random_trial(3, 90, strata=3).to_frame().to_csv("own.csv", index=False)
    run = ("run", "-d", "own.csv,veteran", "--subsample", 0.4)
    cli(*run, "-m", "logrank,cox,ph-check", "--reps", 30, "--jobs", 2, "--db", "whole.db")
    cli(*run, "-m", "logrank", "--reps", 10, "--jobs", 1)
    cli("run", "--extend", 1, "-m", "cox,ph-check", "--reps", 30, "--jobs", 1)
    whole = results(db="whole.db")
    pd.testing.assert_frame_equal(results(), whole)
    with closing(sqlite3.connect("bench.db")) as db, db:
        db.execute("UPDATE sources SET reps = 31 WHERE kind = 'subsample'")
        db.execute("UPDATE cells SET reps = 31 WHERE reps = 30")
    assert cli_json("resume", "--jobs", 1)["complete"]
    pd.testing.assert_frame_equal(results().query("replicate < 30").reset_index(drop=True), whole)
    stored = whole.query("dataset == 'own:shuffled' and method == 'logrank' and replicate == 17").z.item()
    assert answer("logrank", bench.replicate("own:shuffled", 17)).z == pytest.approx(stored)
    assert "already has 31" in refusal("run", "--extend", 1, "--reps", 20)
    assert "--subsample cannot change" in refusal("run", "--extend", 1, "--subsample", 0.5)
    before = printed("report")
    Path("own.csv").unlink()
    assert printed("report") == before
    with pytest.raises(BenchError, match="no longer at hand"):
        bench.replicate("own:shuffled", 17)


def test_a_run_with_scenarios_shows_its_subsamples_too():
    chosen = ("-s", "delayed", "-d", "veteran", "-m", "logrank,cox", "--reps", 20, "--jobs", 1)
    assert "on random halves of 1 trial" in printed("run", *chosen, "--subsample", 0.5)


@pytest.mark.parametrize("share", [0, 1, 50, -0.5, "nan"])
def test_a_share_is_between_0_and_1(share):
    assert "above 0 and below 1" in refusal("run", "-d", "veteran", "--subsample", share)


def test_subsamples_need_a_trial_and_a_test():
    assert "--datasets" in refusal("run", "-s", "delayed", "--subsample", 0.5)
    assert "names none" in refusal("run", "-d", "veteran", "-m", "ph-check", "--subsample", 0.5)
