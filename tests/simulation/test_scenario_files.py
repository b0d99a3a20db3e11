from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

import bench
from bench.plugin.lookup.scenarios import select_scenarios
from support import DESIGN, REGISTRY, cli, cli_json, query, refusal, scenario


def write(name="design.toml", **changes):
    Path(name).write_text(tomli_w.dumps(DESIGN | changes))
    return name


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"acrual": {}}, "Unknown key 'acrual'. Did you mean 'accrual'?"),
        ({"control": {"medain": 3}}, "control: Unknown key 'medain'. Did you mean 'median'?"),
        ({"control": {"distribution": "weibul", "median": 3}}, "Did you mean 'weibull'?"),
        ({"control": {"distribution": "weibull", "median": 3}}, "needs shape"),
        ({"control": {"median": 3, "rate": 1}}, "exactly one of"),
        ({"control": {"median": -3}}, "control.median: must be greater than 0"),
        ({"control": {"median": float("nan")}}, "control.median"),
        ({"control": {"median": "__import__('os')"}}, "control.median: must be a valid number"),
        ({"control": 12}, "must be a table"),
        ({"control": {"distribution": "polynomial", "coefficients": [1, -0.5]}}, "negative after time 2"),
        ({"treatment": {"hazard_ratio": [1, 0.7]}}, "one value more than breaks"),
        ({"treatment": {"hazard_ratio": [1, -0.7], "breaks": [2]}}, "treatment.hazard_ratio.1"),
        ({"treatment": {"hazard_ratio": [1, 1, 1], "breaks": [2, 1]}}, "breaks must increase"),
        ({"treatment": {"hazard_ratio": 0.7, "median": 9}}, "not both"),
        ({"treatment": {"difference": 0.9, "at": 12}}, "outside 0 to 1"),
        (
            {"treatment": {"hazard_ratio": [1, "solve"], "breaks": [11], "difference": 0.2, "at": 12}},
            "no hazard ratio gives",
        ),
        ({"n": 400}, "more than the 400 patients"),
        ({"n": 600.5}, "n: must be a valid integer"),
        ({"analysis": {"events": 9, "time": 9}}, 'rule = "first" or "last"'),
        ({"allocation": {"method": "blocks", "block_size": 5}}, "block_size"),
        ({"visits": {"every": 3}}, "until"),
        (
            {"control": {"median": 3, "cure": 0.2}, "dropout": {"control": {"rate": 1}}, "analysis": {}},
            "follow-up must end",
        ),
        ({"grid": {"n": 600}}, "list of values"),
    ],
)
def test_bad_files_are_refused_with_the_cause(changes, message):
    assert message in refusal("run", "--scenarios", write(**changes))
    assert not Path("bench.db").exists()


def test_broken_toml_names_the_line():
    Path("bad.toml").write_text("n = 10\n[control\n")
    assert "line 2" in refusal("run", "--scenarios", "bad.toml")


def test_every_bundled_scenario_draws_trials():
    for each in select_scenarios(REGISTRY, "all"):
        assert each.simulate(1, 0, 2).census.events.min() > 0, each.name
        assert each.design.description, each.name


def test_a_grid_on_the_command_line_equals_the_same_grid_in_the_file():
    run = ("run", "--methods", "logrank", "--reps", 50, "--jobs", 1, "--scenarios")
    typed = cli_json(*run, write(), "--set", "n=500,700", "--set", "treatment.hazard_ratio=0.7,0.8")[
        "scenarios"
    ]
    filed = cli_json(*run, write(grid={"n": [500, 700], "treatment": {"hazard_ratio": [0.7, 0.8]}}))[
        "scenarios"
    ]
    assert typed == filed
    assert [row["scenario"] for row in typed] == [
        f"design:n={n}:treatment.hazard_ratio={ratio}" for n in (500, 700) for ratio in (0.7, 0.8)
    ]
    assert cli_json("show", "design.toml:n=500:treatment.hazard_ratio=0.8")["hazard_ratio"] == pytest.approx(
        0.8
    )


def test_set_replaces_what_says_the_same_another_way():
    shown = cli_json(
        "show", "delayed", "--set", "control.rate=0.1", "--set", "treatment.hazard_ratio=[1,0.5]"
    )
    assert shown["treatment"]["survival"] == pytest.approx(np.exp(-0.1 * (6 + 0.5 * 18)))


def test_show_gives_true_medians_rmst_and_events():
    shown, rate = cli_json("show", write(horizon=18)), np.log(2) / 12
    assert [shown[arm]["median"] for arm in ("control", "treatment")] == pytest.approx([12, 6 + 6 / 0.7])
    assert shown["control"]["rmst"] == pytest.approx((1 - np.exp(-18 * rate)) / rate)
    assert shown["expected_events"] == pytest.approx(450, abs=0.1)
    assert "expected events" in cli("show", "gallium/1").stdout


@pytest.mark.parametrize(
    ("name", "out"),
    [("stratified", "trials.csv"), ("interval-censored", "trials.tsv"), ("gallium/1", "trials.parquet")],
)
def test_simulate_exports_the_very_trials_that_run_analyses(name, out):
    methods = "logrank,finkelstein"
    cli("run", "--methods", methods, "--scenarios", name, "--reps", 4, "--seed", 9, "--jobs", 1)
    cli("simulate", name, "--reps", 4, "--seed", 9, "--out", out)
    stored = [z for (z,) in query("SELECT z FROM replicates WHERE replicate = 2 ORDER BY method DESC")]
    assert [
        row["z"] for row in cli_json("compare", out, "--where", "replicate=2", "--methods", methods)
    ] == pytest.approx(stored, abs=1e-7)
    assert "--where replicate=0" in refusal("compare", out)
    exported = bench.simulate(name, 4, seed=9).query("replicate == 2")
    assert np.array_equal(bench.replicate(name, 2, run=1).time, exported.time)


def test_short_trials_are_counted_in_the_output():
    name = write(n=40, control={"median": 3, "cure": 0.5}, analysis={"events": 22})
    output = cli("run", "--methods", "logrank", "--scenarios", name, "--reps", 100, "--jobs", 1).stdout
    cli("simulate", name, "--reps", 100, "--out", "trials.csv")
    short = (pd.read_csv("trials.csv").groupby("replicate").event.sum() < 22).sum()
    assert f"fewer events than planned: design ({short} of 100)" in output


def test_trials_with_an_empty_arm_or_nobody_are_counted_as_undefined():
    name = write(n=3, allocation={"method": "coin"}, accrual={"duration": 100}, analysis={"time": 30})
    rows = cli_json("run", "--methods", "all", "--scenarios", name, "--reps", 60, "--jobs", 1)["scenarios"]
    assert {row["error"] for row in rows} == {0}
    assert {row["reps"] for row in rows if not row["method"].startswith("konp")} == {60}  # konp is slow
    assert {"an arm has no patients", "nobody had entered by the analysis"} <= {
        each["note"] for each in rows[0]["reasons"]
    }


@pytest.mark.parametrize(
    ("before", "settings", "after"),
    [
        ({"time": 36, "follow_up": 24}, {"events": 200}, {"events": 200, "follow_up": 24}),
        ({"event_fraction": 0.5}, {"time": 30}, {"time": 30}),
        ({"time": 36}, {"events": 200, "rule": "last"}, {"events": 200, "time": 36, "rule": "last"}),
        ({"events": 9, "time": 9, "rule": "first"}, {"time": 30}, {"events": 9, "time": 30, "rule": "first"}),
    ],
)
def test_events_and_time_replace_each_other_unless_a_rule_joins_them(before, settings, after):
    typed = "".join(f":analysis.{key}={value}" for key, value in settings.items())
    assert select_scenarios(REGISTRY, write(analysis=before) + typed)[0].table["analysis"] == after


def test_one_way_to_time_the_looks_replaces_another():
    name = write(interim={"shares": [0.5], "spending": "power", "gamma": 2})
    (changed,) = select_scenarios(REGISTRY, f"{name}:interim.times=[9,18]:interim.spending=pocock")
    assert changed.table["interim"] == {"times": [9, 18], "spending": "pocock"}


def test_a_variant_of_a_file_can_be_named():
    effects = {
        "null": {"treatment": {"hazard_ratio": 1}},
        "late": {},
        "later": {"treatment": {"breaks": [9]}},
    }
    family = select_scenarios(REGISTRY, write("plan.toml", variants={"effect": effects}))
    assert select_scenarios(REGISTRY, "plan.toml/late") == [family[1]]
    assert select_scenarios(REGISTRY, "plan.toml/late*") == family[1:]
    (larger,) = select_scenarios(REGISTRY, "plan.toml/later:n=700")
    assert (larger.name, larger.table) == ("plan/later:n=700", family[2].table | {"n": 700})
    assert "Did you mean 'null'?" in refusal("show", "plan.toml/nul")


def test_curves_that_cross_after_the_analysis_make_treatment_never_better():
    # 6 × 2 + 0.71 (t − 2) = t at 36.5 months; 385 events take about 31 and 450 about 52.
    changes = {"n": 500, "accrual": {"duration": 12}, "treatment": {"hazard_ratio": [6, 0.71], "breaks": [2]}}
    for events, effect in ((385, "never-better"), (450, "effect")):
        design = scenario(**DESIGN | changes | {"analysis": {"events": events}})
        dates = sorted(design.simulate(1, 0, 401).census.cut)
        assert design.follow_up == pytest.approx(dates[200], rel=0.05)
        assert design.truth.effect == effect
