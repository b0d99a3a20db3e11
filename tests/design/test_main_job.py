"""The default suite without --reps, which goes on until a test is confirmed."""

import pytest

import bench
from bench.engine import runner
from bench.store import writer
from support import cli, cli_json, query, stored_rows

JOB = {"methods": "logrank,awlr", "tolerance": 1.6, "jobs": 1}


def test_it_ends_confirmed_whether_or_not_it_is_interrupted_and_takes_further_tests(monkeypatch):
    part = ["null", "crossing", "suite/small/null", "suite/small/delayed"]
    monkeypatch.setattr("bench.commands.run.default_suite", lambda registry: part)
    whole = bench.run(**JOB, db="whole.db").attrs["recommendation"]
    assert (whole["method"], whole["confirmed"]) == ("logrank", True)
    # Two-sided, it would report the early harm and so seem to make no false claims.
    assert whole["ruled_out"][0].startswith("awlr: claims benefit where treatment is never better")

    def interrupt(*given):
        raise KeyboardInterrupt

    for module, name in ((runner, "store"), (writer, "plan_more")):
        with monkeypatch.context() as patch:
            patch.setattr(module, name, interrupt)
            with pytest.raises(KeyboardInterrupt):
                bench.run(**JOB) if module is runner else bench.resume(jobs=1)
    assert cli_json("report")["recommendation"] is None
    assert bench.resume(jobs=1).attrs["recommendation"] == whole
    assert stored_rows() == stored_rows("whole.db")
    assert "nothing to compute" in cli("resume").stderr

    # A test that joins meets the trials that all met, and not the leader's further ones.
    advice = cli_json("run", "--extend", 1, "--methods", "fh:gamma=2", "--jobs", 1)["recommendation"]
    assert (advice["method"], advice["confirmed"], len(advice["ruled_out"])) == ("logrank", True, 2)
    counts = "SELECT method, count(*) FROM replicates WHERE scenario = 'suite/small/null' GROUP BY 1"
    trials = dict(query(counts))
    assert trials["fh:gamma=2"] == trials["awlr"] < trials["logrank"]


def test_with_reps_it_takes_no_further_trials():
    summary = cli_json("run", "--methods", "logrank", "--reps", 3, "--jobs", 1)
    assert {row["reps"] for row in summary["scenarios"]} == {3}
    assert not summary["recommendation"]["confirmed"]
