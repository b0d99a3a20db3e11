"""Every reported measure, recomputed with pandas from the exported rows."""

import numpy as np
import pytest
from scipy import stats

import bench
from bench.performance.measures import Pairs, cut_off_variance, exceeds, tolerance_band
from support import cli, cli_json
from support.plugins import plugin


def run(methods, scenarios, reps=400, *flags):
    return cli_json(
        "run", "--methods", methods, "--scenarios", scenarios, "--reps", reps, "--jobs", 1, *flags
    )


def p_values():
    return bench.export().pivot(index=["scenario", "replicate"], columns="method", values="p_value")


def for_treatment(alpha=0.05):
    rows = bench.export()
    rows["rejected"] = ((rows.p_value <= alpha) & (rows.z > 0)).astype(int)
    return rows.pivot(index=["scenario", "replicate"], columns="method", values="rejected")


def test_bias_rmse_coverage_and_width():
    rows = run("cox,rmst", "proportional")["scenarios"]
    rate = np.log(2) / 12 * np.array([1, 0.7])
    truths = {"cox": 0.7, "rmst": np.diff((1 - np.exp(-24 * rate)) / rate)[0]}
    for row in rows:
        data, scale = (
            bench.export().query(f"method == '{row['method']}'"),
            np.log if row["method"] == "cox" else np.positive,
        )
        true = truths[row["method"]]
        error, width = scale(data.estimate) - scale(true), scale(data.ci_high) - scale(data.ci_low)
        covered, rmse = ((data.ci_low <= true) & (true <= data.ci_high)).mean(), np.sqrt((error**2).mean())
        expected = {
            "true_value": true,
            "bias": error.mean(),
            "bias_mcse": error.sem(),
            "rmse": rmse,
            "rmse_mcse": (error**2).sem() / (2 * rmse),
            "empirical_se": error.std(),
            "model_se": np.sqrt((data.se**2).mean()),
            "coverage": covered,
            "coverage_mcse": np.sqrt(covered * (1 - covered) / 400),
            "ci_width": width.mean(),
            "ci_width_mcse": width.sem(),
        }
        assert {key: row[key] for key in expected} == pytest.approx(expected, rel=1e-6)


def test_a_hazard_ratio_has_no_true_value_without_proportional_hazards():
    (row,) = run("cox", "delayed", 20)["scenarios"]
    assert (row["bias"], row["coverage"]) == (None, None)


def test_undefined_results_count_as_no_rejection_and_are_shown():
    (row,) = run("rmst:tau=35", "proportional")["scenarios"]
    assert 0 < row["undefined"] == 400 - row["valid"] == p_values().isna().sum().item()
    assert row["rejection_rate"] == (p_values() <= 0.05).sum().item() / 400
    assert "past the follow-up" in " ".join(cli("report").stdout.split())


def test_paired_differences_size_adjustment_and_another_alpha():
    run("gehan,logrank", "null,delayed,stratified", 600)
    rows, p = cli_json("report", "--alpha", 0.1)["scenarios"], p_values()
    row = next(row for row in rows if (row["scenario"], row["method"]) == ("delayed", "gehan"))
    rejected = for_treatment(0.1).loc["delayed"]
    assert row["rejection_rate"] == (p.loc["delayed"].gehan <= 0.1).mean()
    assert row["power"] == row["benefit_rate"] == rejected.gehan.mean()
    assert row["power_difference"] == pytest.approx((rejected.gehan - rejected.logrank).mean())
    assert row["power_difference_mcse"] == pytest.approx((rejected.gehan - rejected.logrank).sem(ddof=0))
    cut_off = np.sort(p.loc["null"].gehan)[60]
    adjusted = (p.loc["delayed"].gehan < cut_off) & for_treatment(1).loc["delayed"].gehan
    assert (row["null"], row["adjusted_power"]) == ("null", adjusted.mean())
    assert [row["adjusted_power"] for row in rows if row["scenario"] == "stratified"] == [None, None]
    assert cli_json("report", "--reference", "gehan")["reference"] == "gehan"


def test_the_recommendation_has_the_smallest_worst_loss_and_equals_are_ties():
    summary = run(
        "logrank,gehan,fh:gamma=1,maxcombo,maxcombo:weights=1/1+1/0+0/1+0/0", "null,early,delayed", 600
    )
    power = for_treatment().groupby("scenario").mean().drop("null")
    loss = power.max(axis=1).to_numpy()[:, None] - power
    ranking = {row["method"]: row for row in summary["ranking"]}
    assert {name: row["worst_loss"] for name, row in ranking.items()} == pytest.approx(loss.max().to_dict())
    assert {name: row["mean_loss"] for name, row in ranking.items()} == pytest.approx(loss.mean().to_dict())
    assert summary["recommendation"]["method"] == loss.max().idxmin() == "maxcombo"
    assert summary["recommendation"]["tied"] == ["maxcombo:weights=1/1+1/0+0/1+0/0"]


def test_an_inflated_test_is_marked_and_not_recommended():
    summary = run(
        "logrank,mine",
        "null,proportional",
        400,
        "--plugin",
        plugin("return Result(z=1.5 * logrank_z(trial))"),
    )
    assert [row["inflated"] for row in summary["scenarios"]] == [False, True, False, False]
    assert [(row["method"], row["verdict"]) for row in summary["ranking"]] == [
        ("logrank", "best"),
        ("mine", "not recommended"),
    ]
    lines = cli("report").stdout.splitlines()
    assert any(line.startswith("mine") and "ruled out: type I error" in line for line in lines)


def test_each_measure_says_what_it_rests_on_and_each_estimate_its_time():
    body = "return Result(z=1.0, estimand=Estimand('one', lambda truth: 1), estimate=1.0, **interval)"
    body = "interval = dict(ci_low=0, ci_high=2) if trial.event.sum() % 2 else {}\n" + body
    design = "delayed-large:analysis.events=300"
    mine, fixed = run(
        "mine,rmst", "proportional", 100, "--plugin", plugin(body, top="from bench import Estimand")
    )["scenarios"]
    intervals = bench.export().query("method == 'mine'").ci_low.count()
    assert (mine["bias_reps"], mine["coverage_reps"]) == (100, intervals)
    assert fixed["times"] == {"tau": {"mean": 24, "low": 24, "high": 24}}
    printed = cli("report").stdout
    assert f"100/{intervals}" in printed
    assert "tau 24" in printed
    (row,) = run("rmst:tau=last-event", design, 50)["scenarios"]
    taus = bench.export().params.map(lambda params: params["tau"])
    assert row["times"]["tau"] == pytest.approx({"mean": taus.mean(), "low": taus.min(), "high": taus.max()})


def test_an_estimand_without_an_effect_is_not_shown_as_plain_power():
    design = {"n": 200, "control": {"median": 12}, "treatment": {"hazard_ratio": [1, 0.4], "breaks": [6]}}
    frame = bench.run("km-z:time=6,km-z:time=12", design, reps=100, jobs=1)
    assert list(frame.estimand_is_null) == [True, False]
    assert f"({100 * frame.power[0]:.1f}±" in cli("report").stdout


def test_a_late_weighted_test_claims_benefit_where_treatment_is_never_better():
    summary = run("logrank,fh:rho=0:gamma=1,mwlr", "freidlin-korn/early-harm,delayed", 300)
    assert [row["false_benefit"] for row in summary["scenarios"][:3]] == [False, True, False]
    assert summary["recommendation"]["method"] == "mwlr"
    assert "claims benefit where treatment is never better" in summary["ranking"][-1]["objections"][0]


@pytest.mark.parametrize(("reps", "level"), [(20, 0.05), (500, 0.05), (10_000, 0.025)])
def test_the_band_is_the_binomial_one(reps, level):
    low, high = stats.binom.ppf([0.001, 0.999], reps, level)
    assert tolerance_band(reps, level) == pytest.approx((low / reps, high / reps))
    assert (exceeds(int(high), reps, level), exceeds(int(high) + 1, reps, level)) == (False, True)


def test_the_error_of_a_gap_counts_that_of_calibrated_boundaries():
    """Two normal statistics with a correlation of 0.9, calibrated on 500 and on 2,000 null trials."""
    rng, sizes, gaps, errors = np.random.default_rng(1), (500, 2000), [], []
    variances = np.array([cut_off_variance(0.025, each) for each in sizes])
    for _ in range(300):
        null, effect = rng.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], (2, 2000))
        cut_offs = [np.quantile(null[:count, index], 0.975) for index, count in enumerate(sizes)]
        rejected = (effect + 2.5 > cut_offs).astype(float).T
        first, trials = rejected @ np.ones((2000, 2)), np.full((2, 2), 2000)
        gap = Pairs(["a", "b"], rejected @ rejected.T, first, trials, variances).gap("a", "b")
        gaps.append(gap.value)
        errors.append(gap.error)
    assert np.mean(errors) == pytest.approx(np.std(gaps), rel=0.15)
