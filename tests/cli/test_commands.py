import subprocess
import sys
from pathlib import Path

import pytest

import bench
from support import ROOT, cli, cli_json, refusal

COMPARE_FIELDS = {
    "dataset",
    "method",
    "params",
    "status",
    "note",
    "z",
    "statistic",
    "p_value",
    "estimand",
    "estimate",
    "ci_low",
    "ci_high",
}


def test_compare_keeps_the_spec_as_typed_and_resolves_its_parameters():
    rows = cli_json(
        "compare", ROOT / "datasets/trials/gehan.csv", "--methods", "rmst:contrast=RATIO", "--methods", "mwlr"
    )
    assert [row["method"] for row in rows] == ["rmst:contrast=RATIO", "mwlr"]
    assert rows[0]["params"].items() >= {"tau": 23, "contrast": "ratio", "estimator": "km", "df": 3}.items()
    assert rows[1]["params"]["s_star"] == 0.5
    assert bench.compare("gehan", "rmst", horizon=10).params[0]["tau"] == 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --methods logrnk", "Did you mean 'logrank'?"),
        ("run --methods fh:roh=1", "Did you mean 'rho'?"),
        ("run --methods gpc:scoring=perron", "Did you mean 'peron'?"),
        ("run --methods fh:rho=-1", "must be a number at least 0"),
        ("run --methods rmst:tau=nan", "must be a number above 0"),
        ("run --methods gpc:resamples=99.5", "whole number"),
        ("run --methods fh:rho=1,gamma=0", "Join keys with ':'"),
        ("run --methods fh:rho", "write rho=VALUE"),
        ("run --methods fh:rho=1:rho=2", "twice"),
        ("run --methods mwlr:s_star=0.5:t_star=3", "not both"),
        ("run --methods maxcombo:weights=1", "rho/gamma"),
        ("run --methods ,", "No method given"),
        ("run --scenarios delayd", "Did you mean 'delayed'?"),
        ("run --scenarios nope.toml", "There is no file nope.toml"),
        ("run --datasets colin", "Did you mean 'colon'?"),
        ("run --datasets colon --set n=5", "Add --scenarios"),
        ("run --set n", "key=value"),
        ("run --set n.x=3", "single value"),
        ("run --reps 0", "reps must be a whole number from 1"),
        ("run --jobs 0", "jobs must be"),
        ("run --seed -1", "seed must be"),
        ("run --alpha 5", "such as 0.05"),
        ("run --plugin nope.py", "Cannot read the plugin"),
        ("run --html bench.db", "ends in .html"),
        ("compare gehn", "Did you mean 'gehan'?"),
        ("compare gehan --horizon -1", "above 0"),
        ("compare gehan --control 1", "already in order"),
        ("compare .", "is a folder"),
        ("simulate null --out x.db", "ends in .csv"),
        ("show rmstt", "Did you mean 'rmst'?"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(arguments, message):
    assert message in refusal(*arguments.split())
    assert not list(Path().iterdir())


@pytest.mark.parametrize("kind", ["methods", "scenarios", "datasets", "studies", "runs"])
def test_what_is_listed_can_be_shown_in_every_format(kind):
    cli("compare", "gehan", "--methods", "logrank")
    rows = cli_json("list", kind)
    for name in [row["name"] for row in rows][:: 30 if kind == "scenarios" else 1]:
        assert name in cli("show", name).stdout
    for style in ("table", "markdown", "latex", "csv"):
        assert rows[0]["name"] in cli("list", kind, "--format", style).stdout
        assert rows[0]["name"] in cli("show", rows[0]["name"], "--format", style).stdout
    assert max(map(len, cli("list", kind).stdout.splitlines())) <= 100


def test_bundled_trials_carry_their_provenance():
    for row in cli_json("list", "datasets"):
        assert all(
            row[key] for key in ("source", "licence", "control", "treatment", "time_unit", "horizon")
        ), row["name"]


def test_an_estimate_is_not_passed_off_as_a_p_value():
    # survfit gives 2 of 21 for the placebo arm at week 20.
    assert "estimate 0.0952" in cli("run", "--methods", "km-curve", "--datasets", "gehan", "--jobs", 1).stdout


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from bench.cli import cli; cli(['run', '--help'], standalone_mode=False); "
        "print(sorted({'numpy', 'numba', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.endswith("[]\n")
