"""fd68be7.db was written by that release: a run with looks, then a choice. The rates are as it printed."""

import shutil
from pathlib import Path

import pytest

import bench
from support import cli, cli_json, query

WITH_LOOKS = {
    ("looks/null", "logrank"): 0.08,
    ("looks/null", "rmst"): 0.08,
    ("looks/proportional", "logrank"): 0.94,
    ("looks/proportional", "rmst"): 0.68,
}
CHOICE = {
    (f"plan{scenario}", method): rate
    for method, rates in {
        "logrank": (0.81, 0.06, 0, 0.02),
        "fh:rho=0:gamma=1": (0.63, 0.04, 0.03, 0.09),
    }.items()
    for scenario, rate in zip(("", "/null", "/never-better-10", "/never-better-30"), rates)
}


@pytest.fixture(autouse=True)
def database(scratch):
    shutil.copy(Path(__file__).with_name("fd68be7.db"), "bench.db")
    assert query("PRAGMA user_version") == [(2,)]


def rates(run):
    return {
        (row["scenario"], row["method"]): row["rejection_rate"]
        for row in cli_json("report", run)["scenarios"]
    }


def test_its_runs_are_reported_as_they_were():
    assert [run["kind"] for run in cli_json("list", "runs")] == ["run", "choose"]
    assert (rates(1), rates(2)) == (WITH_LOOKS, CHOICE)
    assert sum(len(cli_json("export", run)) for run in (1, 2)) == 2000
    choice = cli_json("report", 2)
    assert (choice["recommendation"]["method"], choice["recommendation"]["confirmed"]) == ("logrank", False)
    assert [row["verdict"] for row in choice["ranking"]] == ["best", "not recommended"]


def test_writing_to_it_keeps_every_row():
    before = query("SELECT * FROM results")
    cli("compare", "gehan", "--methods", "logrank")
    assert query("SELECT * FROM results")[: len(before)] == before
    assert (rates(1), rates(2)) == (WITH_LOOKS, CHOICE)
    assert "complete" in cli("resume", 2).stderr


def test_its_trials_can_be_drawn_again():
    stored = query(
        "SELECT scenario, z FROM replicates WHERE run = 2 AND method = 'logrank' AND replicate = 3"
    )
    assert len(stored) == 4
    for scenario, z in stored:
        assert bench.compare(bench.replicate(scenario, 3, run=2), "logrank").z[0] == pytest.approx(
            z, abs=1e-9
        )


def test_a_run_on_bundled_data_takes_another_test_though_they_have_gained_labels_and_covariates():
    """fd68be7-bundled.db has log-rank on `early`, `veteran` and `colon`. FH(0, 0) is the same test."""
    shutil.copy(Path(__file__).with_name("fd68be7-bundled.db"), "bundled.db")
    cli("run", "--extend", 1, "--methods", "fh:rho=0:gamma=0", "--db", "bundled.db")
    z = bench.export(1, db="bundled.db").groupby("method").z
    assert len(z.get_group("logrank")) == 5 + 2
    assert sorted(z.get_group("fh:rho=0:gamma=0")) == pytest.approx(sorted(z.get_group("logrank")))
