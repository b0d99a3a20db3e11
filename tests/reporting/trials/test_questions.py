"""Competing events, margins, covariates and endpoints: each result is shown under the question it answers."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bench import Result, Trial, method
from bench.commands.common import Caller
from bench.commands.compare import compare
from bench.data.dataset import Dataset
from bench.engine.trial_description import describe
from bench.reporting.trials.arms import arm_rows
from bench.reporting.trials.plots import curve_plots
from support import REFERENCE, cli, cli_json

R = pd.read_csv(Path(__file__).with_name("incidence.csv"))


def words(*arguments):
    return " ".join(cli(*arguments).stdout.split())


def in_order(text, *parts):
    return bool(re.search(".*".join(map(re.escape, parts)), text))


def write_trap(path, seed=0, competing_median=6):
    """Treatment leaves the event's hazard alone, and kills by the other cause."""
    rng, arm = np.random.default_rng(seed), np.arange(400) % 2
    medians = [np.full(400, 30), np.full(400, 12), np.where(arm, competing_median, 40)]
    times = rng.exponential(np.divide(medians, np.log(2)))
    Path(path).parent.mkdir(exist_ok=True)
    pd.DataFrame({"time": times.min(axis=0), "event": times.argmin(axis=0), "arm": arm}).to_csv(
        path, index=False
    )


@pytest.mark.parametrize(("name", "expected"), list(R.groupby("dataset")))
def test_both_causes_agree_with_survfit_and_are_what_is_drawn(name, expected):
    data, horizon = pd.read_csv(REFERENCE / "data" / f"{name}.csv"), expected.horizon.iloc[0]
    trial = Trial(data.time, data.event == 1, data.arm, competing=data.event == 2)
    about = describe(Dataset(name, trial, horizon=float(horizon)))
    found, figures = pd.DataFrame(arm_rows(name, about)), expected.columns[1:-1]
    np.testing.assert_allclose(found[figures].astype(float), expected[figures], rtol=1e-8)
    assert about["competing"]["z"] == pytest.approx(expected.z.iloc[0])
    assert found[["median", "median_ci_low", "survival"]].isna().all(axis=None)
    (plot,) = curve_plots(SimpleNamespace(name=name, definition=about))
    for axes, cause in zip(plot.figure.axes, ("incidence", "competing_incidence")):
        curves = [line.get_xydata() for line in axes.lines if line.get_label() in ("control", "treatment")]
        assert [each[each[:, 0] <= horizon][-1, 1] for each in curves] == pytest.approx(list(expected[cause]))


def test_a_lower_incidence_that_competing_events_explain_is_not_called_benefit():
    write_trap("trap.csv")
    command = ["compare", "trap.csv", "--competing", 2, "--horizon", 12, "-m", "logrank,median,gray,rmtl"]
    text = words(*command)
    assert in_order(
        text, "higher rate under treatment", "Cause-specific hazard", "logrank", "not show benefit"
    )
    assert in_order(text, "not risks", "cause-specific median difference", "the share of patients", "gray")
    assert not re.search(r"Survival at|median: control", text)
    assert words("report") == text
    logrank, _, gray, rmtl = cli_json(*command)
    assert (logrank["cause_specific"], logrank["finding"], gray["cause_specific"]) == (True, None, False)
    assert [(row["finding"], row["competing_explains"]) for row in (gray, rmtl)] == [
        ("lower_incidence", True)
    ] * 2


def test_tests_of_incidence_are_counted_apart_over_trials():
    for seed in range(6):
        write_trap(f"trials/t{seed}.csv", seed)
    text = words("run", "-d", "trials", "--competing", 2, "-m", "logrank,gray", "-j", 1)
    assert in_order(text, "which test finds what", "logrank", "tests of cumulative incidence", "gray 6 6 0")
    assert "most often" not in text
    assert "shows neither benefit nor harm" in text
    gray = cli_json("report")["dataset_summary"][1]
    assert (gray["lower_incidence"], gray["benefit"], gray["gained"]) == (6, 0, 0)


@pytest.mark.parametrize("level", [(), ("--alternative", "benefit", "--alpha", 0.025)])
def test_the_verdict_on_a_margin_is_that_of_its_bound(level):
    """Unadjusted, veteran's hazard ratio reaches 1.45 and its RMST difference −20.4 days."""
    methods = "cox:margin=1.5,cox:margin=1.4,rmst:margin=21,rmst:margin=20,rmst:contrast=ratio:margin=0.7,cox"
    *rows, plain = cli_json("compare", "veteran", "-m", methods, *level)
    assert [row["non_inferiority"] for row in rows] == [*["non-inferior", "not shown"] * 2, "non-inferior"]
    assert [row["margin"] for row in rows] == [1.5, 1.4, -21, -20, 0.7]
    assert [row["bound"] for row in rows] == [row["ci_high"] for row in rows[:2]] + [
        row["ci_low"] for row in rows[2:]
    ]
    assert [row["one_sided_p"] for row in rows] == pytest.approx(stats.norm.sf([row["z"] for row in rows]))
    assert {row["finding"] for row in rows} == {"non_inferior", None}
    assert all("measured from the margin" in row["note"] for row in rows)
    assert (plain["hypothesis"], plain["non_inferiority"]) == ("no difference", None)
    text = words("report", "--html", "page.html")
    assert in_order(
        text, "cox:margin=1.5 non-inferior 1.02 upper 1.45 1.5", "Tests of no difference", "cox 0."
    )
    assert "not shown" in Path("page.html").read_text()


def test_a_margin_is_never_counted_as_a_difference():
    text = words(
        "run", "-d", "all", "-m", "logrank,cox,gehan", "--margin", 1.3, "-j", 1, "--figures", "plots"
    )
    assert "logrank shows non-inferiority in" in text
    assert not re.search(r"logrank is significant|favours treatment", text)
    document = cli_json("report")
    shown = sum(row["method"] == "cox" and (row["ci_high"] or 9) < 1.3 for row in document["datasets"])
    cox = document["dataset_summary"][1]
    assert (cox["non_inferior"], cox["significant"], cox["benefit"], cox["harm"]) == (shown, 0, 0, 0)
    assert shown > 0


def test_a_plugin_that_takes_the_margin_silently_is_still_a_test_against_it():
    @method("silent")
    def silent(trial, *, hazard_ratio_margin=None):
        return Result(z=2.5, estimate=0.1, ci_low=-1, ci_high=2)

    (row,) = compare(Caller("test"), "gehan", silent, margin=1.3, db=None).summary.datasets
    assert (row.finding, row.margin, row.bound) == ("non_inferior", 1.3, None)


def test_the_usual_results_come_first_and_the_rest_by_family():
    text = cli("compare", "colon").stdout
    opening = text.split("Main results")[1].split("\n\n")[0]
    assert re.findall(r"^(\S+) +0\.\d{4}", opening, re.MULTILINE) == ["logrank", "cox", "rmst"]
    assert in_order(
        " ".join(text.split()),
        *("The endpoint recurrence", "Main results, on os", "The adjustment is for age,"),
        *("conditional hazard ratio", "Results on recurrence", "win ratio", "What each level contributed"),
        *("Log-rank and weighted log-rank tests", "gehan", "Pairwise comparisons"),
    )
    assert text.count("strata were not used") == 1
    assert cli("report").stdout == text
    document = cli_json("report")
    printed = re.findall(r"^(\S+)  +(?:<?[01]\.\d{4}|undefined)", text, re.MULTILINE)
    assert set(printed) >= {row["method"] for row in document["datasets"] if row["status"] == "ok"}
    assert [arm["other_endpoints"]["recurrence"]["events"] for arm in document["dataset_arms"]] == [177, 119]
