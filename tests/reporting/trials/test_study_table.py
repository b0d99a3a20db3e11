"""What `compare` says about the arms. arms.R wrote the expected values, with survfit(conf.type="log-log")."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bench import Trial
from bench.data.dataset import Dataset
from bench.engine.trial_description import describe
from bench.plugin.lookup.trials import with_horizon
from bench.reporting.trials.arms import arm_rows
from support import REGISTRY, cli, cli_json

R = pd.read_csv(Path(__file__).with_name("arms.csv"))
FIGURES = [key for key in R if key.startswith(("median", "survival", "at_risk"))]


def words(*arguments):
    return " ".join(cli(*arguments).stdout.split())


@pytest.mark.parametrize(("case", "expected"), list(R.groupby(["dataset", "confidence", "horizon"])))
def test_the_arms_agree_with_survfit(case, expected):
    name, confidence, horizon = case
    about = describe(with_horizon(REGISTRY.dataset(name), horizon), confidence)
    found = pd.DataFrame(arm_rows(name, about))
    np.testing.assert_allclose(found[FIGURES].astype(float), expected[FIGURES], rtol=1e-8)
    np.testing.assert_allclose(np.array(about["median_follow_up"], float), expected.both_follow_up)
    bands = [np.mean(arm["band"][1:], axis=1) for arm in about["arms"]]
    np.testing.assert_allclose(bands, expected[["band_low_mean", "band_high_mean"]], atol=5e-6)


def test_the_table_as_printed():
    text = words("compare", "gehan", "-m", "logrank", "--horizon", 10)
    assert re.search(r"21 21 8 4 to 11 not reached .* 21 9 23 13 to NE 25 ", text)
    assert "log-log" in text
    assert "(reverse Kaplan-Meier): 32 weeks" in text
    assert "control 38.1 18.3 to 57.8 8 treatment 75.3 50.3 to 88.9 15" in text
    assert "handful of patients are at risk at 10 weeks (8 in the control arm)" in text
    assert "handful" not in words("compare", "colon", "-m", "km-z")


def test_the_intervals_take_the_level_of_the_run():
    assert "80% interval" in words("compare", "gehan", "-m", "logrank", "--alpha", 0.2).split("z > 0")[0]
    control, _ = cli_json("report")["dataset_arms"]
    assert (control["median_ci_low"], control["median_ci_high"]) == (5, 11)


def test_a_curve_is_not_read_past_its_follow_up_unless_it_has_reached_zero():
    text = words("compare", "gehan", "-m", "logrank", "--horizon", 40)
    assert "control 0.0 NE 0 treatment NE NE 0" in text
    assert "follow-up in the treatment arm ends at 35 weeks" in text


def test_without_a_horizon_none_is_made_up():
    Path("t.csv").write_text("time,event,arm\n1,1,0\n2,1,0\n3,0,1\n4,1,1\n")
    text = words("compare", "t.csv", "-m", "logrank")
    assert "--horizon TIME adds" in text
    assert "Survival at" not in text


@pytest.mark.parametrize(
    ("horizon", "survival"), [(1, 7 / 8), (2, 3 / 4), (3, 3 / 4), (5, 1 / 2), (8, 1 / 4), (9, None)]
)
def test_turnbull_survival_at_the_horizon(horizon, survival):
    """Disjoint intervals, so each has its patients' share of the mass."""
    trial = Trial(left=[0, 4, 4, 8] * 2, right=[2, 6, 6, np.inf] * 2, arm=[0] * 4 + [1] * 4)
    row = arm_rows("t", describe(Dataset("t", trial, horizon=horizon)))[0]
    assert row["survival"] == pytest.approx(survival)
    assert row["survival_ci_low"] is row["median_ci_low"] is None


def test_the_plots_have_bands_and_name_each_tau():
    cli("compare", "gehan", "-m", "rmst:tau=10,rmst:tau=20", "--figures", ".", "--html", "page.html")
    forest = Path("forest-gehan.svg").read_text()
    assert "RMST difference up to 10 weeks" in forest
    assert "RMST difference up to 20 weeks" in forest
    assert Path("curves-gehan.svg").read_text().count("opacity: 0.16") == 2
    assert "pointwise 95% confidence intervals" in Path("page.html").read_text()
