"""Stopping rules, against rpact 3.3.4 and against a trial-by-trial walk through the exported rows."""

import csv
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bench
from bench.performance.boundaries import solve, spent
from support import SCENARIOS, cli, cli_json, query, refusal

FILE = SCENARIOS / "sequential.toml"
ONE_SIDED = {"alternative": "benefit", "alpha": 0.025, "jobs": 1}


def test_boundaries_are_rpacts():
    with Path(__file__).with_name("boundaries.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 19
    for row in rows:
        shares, look = tuple(map(float, row["shares"].split())), int(row["look"]) - 1
        alphas = tuple(
            spent(row["spending"], float(row["gamma"] or 0), float(row["alpha"]), each) for each in shares
        )
        assert alphas[look] == pytest.approx(float(row["spent"]), rel=1e-4)
        assert solve((), alphas, shares, 1)[0][look] == pytest.approx(float(row["z"]), abs=1e-3)


@pytest.mark.parametrize("information", [(0.2, 0.5, 1.0), (0.9, 0.95, 1.0), (0.01, 0.02, 1.0)])
def test_two_sided_boundaries_spend_what_they_should(information):
    alphas = (0.02, 0.06, 0.15)
    bounds = np.array(solve((), alphas, information, 2)[0])
    correlation = np.sqrt(
        np.minimum.outer(information, information) / np.maximum.outer(information, information)
    )
    for count in (2, 3):
        law = stats.multivariate_normal(cov=correlation[:count, :count], seed=1)
        assert 1 - law.cdf(bounds[:count], lower_limit=-bounds[:count]) == pytest.approx(
            2 * alphas[count - 1], abs=1e-4
        )


def test_log_rank_agrees_with_rpacts_simulation():
    """getSimulationSurvival, 40,000 trials."""
    reps = 15_000
    frame = bench.run("logrank", [f"{FILE}/proportional", f"{FILE}/delayed"], reps=reps, **ONE_SIDED)
    theirs = [([0.259, 0.429, 0.212], [0, 0, 0], 259.5), ([0.036, 0.350, 0.372], [0.126, 0.062, 0], 277.4)]
    spread = 3 * np.sqrt(1 / reps + 1 / 40_000)
    for row, (efficacy, futility, events) in zip(frame.itertuples(), theirs):
        for key, shares in (("efficacy", efficacy), ("futility", futility)):
            for look, share in zip(row.looks, shares):
                assert look[key] == pytest.approx(share, abs=spread * np.sqrt(share * (1 - share)) + 5e-4)
        assert row.expected_events == pytest.approx(events, abs=spread * 65)
        assert row.correlation_from == "information"
    assert frame.expected_duration[0] == pytest.approx(18.3, abs=0.05 + spread * 4)


def walk(rows, looks, futility=()):
    """The row at which each trial stops, with whether it rejected there."""
    ends = []
    in_order = rows.sort_values(["replicate", "look"]).itertuples()
    for _, trial in groupby(in_order, lambda row: row.replicate):
        for row, look, bound in zip(trial, looks, [*futility, *[-np.inf] * 3]):
            if row.p_value <= look["level"] or row.z < bound or row.look == len(looks):
                ends.append((row.Index, row.p_value <= look["level"]))
                break
    places, rejected = zip(*ends)
    return rows.loc[list(places)].assign(rejected=rejected)


@pytest.mark.parametrize("alternative", ["two-sided", "benefit"])
def test_every_measure_is_that_at_stopping(alternative):
    design = [f"{FILE}/proportional:interim.times=[9,15]", f"{FILE}/null:interim.times=[9,15]"]
    bench.run("cox,rmst:tau=12", design, reps=300, alternative=alternative, jobs=1)
    frame, stored = bench.report(spending="pocock", futility=[0.3, 1]), bench.export()
    seen = query("SELECT scenario, replicate, look, events, patients, time FROM looks WHERE method = 'cox'")
    seen = {each[:3]: each[3:] for each in seen}
    for row in frame.itertuples():
        rows = stored[(stored.scenario == row.scenario) & (stored.method == row.method)]
        ends = walk(rows, row.looks, [0.3, 1])
        assert row.rejection_rate == ends.rejected.mean()
        for look in row.looks:
            here = ends.look == look["look"]
            assert look["efficacy"] == (here & ends.rejected).mean()
            assert look["futility"] == (here & ~ends.rejected).mean() * (look["look"] < 3)
            assert look["undefined"] == ((rows.look == look["look"]) & (rows.status != "ok")).sum()
        means = np.mean([seen[row.scenario, *key] for key in zip(ends.replicate, ends.look)], axis=0)
        assert [row.expected_events, row.expected_patients, row.expected_duration] == pytest.approx(means)
        scale = np.log if row.log_scale else np.positive
        assert row.bias == pytest.approx((scale(ends.estimate) - scale(ends.true_value)).mean())
        assert row.coverage == ((ends.ci_low <= ends.true_value) & (ends.true_value <= ends.ci_high)).mean()
        if row.check:  # judged without futility
            assert row.check["rate"] == walk(rows, row.looks).rejected.mean()
    assert frame.looks[1][0]["undefined"] == 300  # tau is past the first look
    assert list(frame.correlation_from[:2]) == ["information", "events"]


def test_the_correlation_comes_from_the_methods_information():
    (looks,) = bench.run("fh:gamma=1", f"{FILE}/null", reps=2000, **ONE_SIDED).looks
    z = bench.export().pivot(index="replicate", columns="look", values="z")
    assert looks[0]["information_share"] == pytest.approx(z[1].corr(z[3]) ** 2, abs=0.04)
    assert looks[0]["information_share"] < 0.3 < looks[0]["share"]
    assert looks[2]["boundary_z"] > 2.05  # 2.014 by the share of events


def test_calibrated_boundaries_are_set_on_some_null_trials_and_checked_on_others():
    bench.run("maxcombo", FILE, reps=2000, **ONE_SIDED)
    null = bench.export().query("scenario == 'sequential/null'")
    row = next(bench.report(boundaries="calibrated").itertuples())
    setting = walk(null[null.replicate % 2 == 0], row.looks)
    rejected = [(setting.rejected & (setting.look <= look)).sum() for look in (1, 2, 3)]
    # 0.0096 and 0.025 of 1,000, unless a level would pass the alpha spent; 1,000 are too few for 0.0015.
    assert row.looks[0]["level"] == pytest.approx(row.looks[0]["alpha_spent"])
    for count, most, look in zip(rejected[1:], (9, 25), row.looks[1:]):
        assert count == most or (count < most and look["level"] == look["alpha_spent"])
    assert (row.reps, row.rejection_rate) == (
        1000,
        walk(null[null.replicate % 2 == 1], row.looks).rejected.mean(),
    )
    offered = [{"level": look["calibrated_level"]} for look in bench.report().looks[1]]
    assert walk(null, offered).rejected.sum() == 50
    assert "taken from the events" in " ".join(cli("report", "--html", "page.html").stdout.split())
    assert "boundaries, and where trials stop" in Path("page.html").read_text(encoding="utf-8")


def test_looks_leave_the_final_rows_and_the_views_as_they_were():
    design = {"n": 100, "control": {"median": 12}, "accrual": {"duration": 12}, "analysis": {"events": 70}}
    for extra in ({}, {"interim": {"events": [30]}}):
        bench.run("logrank,gpc:resamples=99", design | extra, reps=20, jobs=1)
    for columns, view in (
        ("method, replicate, z, p_value", "replicates"),
        ("reps, rejection_rate", "rejection_rates"),
    ):
        assert query(f"SELECT {columns} FROM {view} WHERE run = 1") == query(
            f"SELECT {columns} FROM {view} WHERE run = 2"
        )
    assert query("SELECT run, look, final, events, count(*) FROM looks WHERE run = 2 GROUP BY 1, 2") == [
        (2, 1, 0, 30, 40),
        (2, 2, 1, 70, 40),
    ]


def test_a_stopping_rule_that_cannot_apply_is_refused():
    cli("run", "-s", "null", "-m", "logrank", "--reps", 5, "-j", 1)
    assert "has none" in refusal("report", "--spending", "pocock")
    cli("run", "-s", f"{FILE}/delayed", "-m", "logrank", "--reps", 5, "-j", 1)
    assert "gamma" in refusal("report", "--spending", "power")
    assert "2 interim looks" in refusal("report", "--futility", "0,0,0")
    assert "matching null" in refusal("report", "--boundaries", "calibrated")
    assert cli_json("report", "--futility", "none")["scenarios"][0]["looks"][0]["futility_z"] is None
