"""A generator in every command."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bench
from bench.plugin.rbridge.process import find_rscript
from support import cli, cli_json, query, refusal, stored_rows
from support.generators import MANUAL, columns, exponential, manuals_plugin, survival

pytestmark = pytest.mark.usefixtures("in_process")
needs_r = pytest.mark.skipif(not find_rscript(), reason="needs R")


def test_power_level_and_true_values_are_those_of_theory():
    own = exponential(truth=survival, horizon=10)
    rows = bench.run("logrank,cox,rmst", [own, "own:ratio=1"], set={"n": 200}, reps=1500)
    rows = rows.set_index(["scenario", "method"])
    effect, null = rows.loc["own:n=200"], rows.loc["own:ratio=1:n=200"]
    events = 100 * (2 - np.exp(-2) - np.exp(-1.2))
    schoenfeld = stats.norm.cdf(-np.log(0.6) * np.sqrt(events / 4) - 1.96)
    assert effect.power["logrank"] == pytest.approx(schoenfeld, abs=0.03)
    assert null.rejection_rate["logrank"] == pytest.approx(0.05, abs=0.018)
    assert (effect.null["logrank"], null.part["logrank"]) == ("own:ratio=1:n=200", "null")
    assert effect.true_value["cox"] == pytest.approx(0.6)
    assert effect.true_value["rmst"] == pytest.approx(-np.expm1(-0.6) / 0.06 + np.expm1(-1) / 0.1)
    assert effect.coverage["rmst"] == pytest.approx(0.95, abs=0.018)


def test_simulate_and_replicate_give_the_trials_that_were_analysed():
    own = exponential()
    bench.run("logrank", own, reps=30, seed=5)
    trial, table = bench.replicate("own", 21), bench.simulate(own, 22, seed=5).query("replicate == 21")
    assert np.array_equal(trial.time, table.time)
    arms = [stats.CensoredData.right_censored(each.time, each.event == 0) for _, each in table.groupby("arm")]
    assert bench.export().z[21] == pytest.approx(stats.logrank(*arms).statistic)


def test_trials_depend_on_the_seed_and_the_keys_but_not_on_comments_or_new_keys():
    path = Path(manuals_plugin("python"))

    def times(name="dropout", seed=1):
        return bench.simulate(name, 2, seed=seed, plugins=path).time.tolist()

    before = times()
    assert before == times("dropout:n=300") != times(seed=2)
    path.write_text(path.read_text().replace("n: int", "new: int = 1, n: int") + "# A comment\n")
    assert times() == before


def test_a_run_goes_on_with_the_same_code_only():
    path = Path(manuals_plugin("python"))
    common = ["--plugin", path, "--scenarios", "dropout:n=40"]
    cli("run", *common, "--methods", "logrank,rmst", "--reps", 20, "--db", "whole.db")
    cli("run", *common, "--methods", "logrank", "--reps", 10)
    cli("run", "--extend", 1, "--methods", "rmst", "--reps", 20)
    assert stored_rows() == stored_rows("whole.db")
    path.write_text(path.read_text().replace("30, 90", "30, 80"))
    assert "generator dropout of run 1 has changed" in refusal("run", "--extend", 1, "--reps", 30)
    assert "has changed" in refusal("run", "--extend", 1, "--reps", 30, "--plugin", path)


def test_a_run_does_not_go_on_if_a_file_that_the_generator_reads_has_changed():
    def own(rng):
        return columns(rng, ratio=float(Path("ratio.txt").read_text()))

    Path("ratio.txt").write_text("0.5")
    kept = bench.generator("own")(own)
    bench.run("logrank", kept, reps=5)
    Path("ratio.txt").write_text("0.6")
    with pytest.raises(bench.BenchError, match="now draws other trials"):
        bench.run(extend=1, reps=10)


def test_a_report_needs_none_of_the_code():
    path = Path(manuals_plugin("python"))
    names = "dropout:n=60,dropout:n=60:ratio=1,delayed:n=60:interim.times=[24]"
    first = cli_json("run", "--plugin", path, "-s", names, "-m", "logrank,rmst,informed", "--reps", 20)
    path.unlink()
    assert [row["power"] for row in cli_json("report")["scenarios"]] == [
        row["power"] for row in first["scenarios"]
    ]
    assert "Coverage of the 95% interval" in cli("report", "--html", "page.html").stdout
    assert "The curves are those that the generator states" in Path("page.html").read_text(encoding="utf-8")
    assert "tabular" in cli("report", "--format", "latex").stdout


def test_without_true_curves_nothing_is_claimed_of_the_effect():
    rows = bench.run("cox,informed", exponential(), set={"ratio": [2, 1]}, reps=50)
    assert list(rows.effect) == ["unknown", "unknown", "null", "null"]
    assert rows.bias.isna().all()
    assert list(rows.not_applicable) == [0, 50, 0, 50]
    assert query("SELECT effect FROM sources") == [("unknown",), ("null",)]
    said = " ".join(cli("report").stdout.split())
    assert "bias, coverage and the yardstick are left out" in said
    assert "treatment seems to be worse in own:ratio=2" in said
    assert "bench choose --scenarios" not in said


def test_with_true_curves_a_harmful_setting_checks_false_claims():
    rows = bench.run("logrank", exponential(truth=survival), set={"ratio": [2, 0.5]}, reps=20)
    assert list(rows.part) == ["false claims", "power"]


def test_what_the_curves_of_the_whole_arms_do_not_determine_has_no_true_value():
    def extra(rng, trial):
        competing = ~trial["event"] & (rng.random(100) < 0.5)
        return {"stratum": rng.integers(2, size=100), "covariates.x": rng.random(100), "competing": competing}

    known = ["cox", "rmst", "gpc"]
    unknown = ["cox:stratified=true", "cox:adjusted=true", "gpc:stratified=true", "fine-gray", "rmtl"]
    rows = bench.run([*known, *unknown], exponential(extra, truth=survival, horizon=10), reps=5)
    assert set(rows.valid) == {5}
    assert list(rows.method[rows.true_value.notna()]) == known


def test_a_plain_function_may_return_a_frame_with_other_packages_names():
    def theirs(rng, n=50):
        own = columns(rng, n)
        arm = np.array(["control", "experimental"])[own["arm"]]
        return pd.DataFrame({"tte": own["time"], "evt": own["event"], "treatment": arm, "age": 60})

    table = bench.simulate(theirs, set={"n": 6})
    assert list(table) == ["replicate", "time", "event", "arm"]
    assert list(table.arm) == [0, 1] * 3
    bench.run("logrank", theirs, reps=3)
    assert "No test sees these columns of theirs: age" in cli("report").stdout


def test_list_and_show():
    plugin = ["--plugin", manuals_plugin("python")]
    assert "dropout" in [row["name"] for row in cli_json("list", "scenarios", *plugin)]
    shown = cli_json("show", "dropout:ratio=0.5", *plugin)
    assert [shown["hazard_ratio"], shown["treatment"]["median"]] == pytest.approx([0.5, 24])
    assert shown["net_benefit"] == pytest.approx(1 / 3, abs=1e-4)


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("choose -s dropout", "needs a scenario file"),
        ("size -s dropout", "needs a scenario file"),
        ("run -s dropout --set interim.shares=[0.5]", "cannot have interim looks"),
        ("run -s dropout:rato=1", "Did you mean 'ratio'"),
        ("run -s dropout:n=1.5", "dropout:n must be a whole number"),
        ("run -s dropout.py", "Load it with --plugin dropout.py"),
    ],
)
def test_what_cannot_work_is_refused(command, reason):
    assert reason in refusal(*command.split(), "--plugin", manuals_plugin("python"))


def test_the_manuals_example_prints_what_it_shows():
    manuals_plugin("python")
    printed = [
        cli(*shlex.split(each)).stdout for each in re.findall(r"^bench (.*dropout\.py.*)", MANUAL, re.M)
    ]
    (shown,) = re.findall(r"```text\n(.*?)```", MANUAL, re.DOTALL)
    assert [part for part in shown.split("...\n") if part not in printed[-1]] == []


@needs_r
def test_the_manuals_r_generator_is_like_that_in_python(monkeypatch):
    monkeypatch.setattr("bench.conformance.generators._PATIENTS", 12_000)
    plugins = [manuals_plugin("python"), manuals_plugin("r")]
    for command in re.findall(r"^bench (.*dropout\.R.*)", MANUAL, re.M):
        cli(*shlex.split(command))
    in_r = bench.report().query("method == 'rmst'").iloc[0]
    in_python = bench.run("rmst", "dropout", plugins=plugins).iloc[0]
    assert in_r.true_value == pytest.approx(in_python.true_value)
    assert in_r.bias == pytest.approx(in_python.bias, abs=4 * np.sqrt(2) * in_r.bias_mcse)
    assert in_r.bias > 4 * in_r.bias_mcse


def test_scenario_dicts_take_numpy_values_and_tuples():
    table = {
        "n": np.int64(30),
        "control": {"median": np.float32(12)},
        "treatment": {"hazard_ratio": np.array([1, 0.5]), "breaks": (np.int8(3),)},
        "grid": {"analysis.time": np.arange(20, 22)},
    }
    plain = json.loads(json.dumps(table, default=lambda value: value.tolist()))
    assert bench.simulate(table).equals(bench.simulate(plain))
    changed = [bench.simulate(plain, set={"treatment.breaks": [each]}) for each in (np.array([4]), (4,), [4])]
    assert changed[0].equals(changed[2])
    assert changed[1].equals(changed[2])
