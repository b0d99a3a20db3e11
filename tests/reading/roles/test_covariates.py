"""Covariates, from a file's columns to the terms that methods see."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from reading.samples import FRAME, RAW, dataset, notices, refused

import bench
from support import REFERENCE

AGE, STAGE = 40 + RAW.index * 7 % 31, RAW.index // 2 % 3 + 1
TRIAL = FRAME.assign(age=AGE, stage=STAGE, cell=np.array(["small", "Large", "adeno"])[RAW.index // 6 % 3])


def terms(source, **options):
    return {name: values.tolist() for name, values in bench.read_trial(source, **options).covariates.items()}


def test_numbers_are_linear_and_text_is_indicators():
    expected = {
        "age": AGE.tolist(),
        "cell=Large": (TRIAL.cell == "Large").tolist(),
        "cell=small": (TRIAL.cell == "small").tolist(),
    }
    assert terms(TRIAL, covariates="age,CELL") == terms(TRIAL, covariates=["age", "cell"]) == expected
    assert terms(TRIAL) == {}
    assert list(terms(TRIAL.assign(old=AGE > 60), covariates="old")) == ["old=True"]


def test_numbers_that_look_like_codes():
    assert "write stage:factor" in notices(TRIAL, covariates="stage")
    assert not notices(TRIAL, covariates="age")
    assert "is 999 in row 1" in notices(TRIAL.assign(age=[999, *AGE[1:]]), covariates="age")
    pyreadstat.write_sav(TRIAL, "t.sav", variable_value_labels={"stage": {1: "1", 2: "2", 3: "3"}})
    for source, name in [
        (TRIAL, "stage:factor"),
        (TRIAL, "factor(stage)"),
        (TRIAL.astype({"stage": "category"}), "stage"),
        ("t.sav", "stage"),
    ]:
        assert terms(source, covariates=name) == {
            f"stage={each}": (each == STAGE).tolist() for each in (2, 3)
        }


def test_a_label_on_one_number_leaves_the_others_numbers():
    pyreadstat.write_sav(
        TRIAL.assign(age=[999, *AGE[1:]]), "t.sav", variable_value_labels={"age": {999: "Refused"}}
    )
    assert terms("t.sav", covariates="age", drop_missing=True) == {"age": AGE[1:].tolist()}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (
            [None, *AGE[1:]],
            "'x' has missing values: row 1 (empty). Fill them in, or leave it out of --covariates",
        ),
        (["<40", *AGE[1:]], "mixes numbers with other values: row 1 ('<40')"),
        ([np.inf, *AGE[1:]], "mixes numbers with other values"),
        (3, "'x' is '3' for every patient"),
        ("a", "'x' is 'a' for every patient"),
        (12 * AGE + 6, "'x' is collinear with 'age',"),
        (AGE - 2 * RAW.arm, "'x' is collinear with the arm, 'age',"),
        (FRAME.treat, "is collinear with the arm,"),
        ([f"p{i}" for i in RAW.index], "42 terms ('x' has 42 levels), and there are only 30 events"),
        (pd.date_range("2020-01-01", periods=42), "holds dates"),
    ],
)
def test_what_cannot_be_adjusted_for(values, message):
    assert message in refused(TRIAL.assign(x=values), covariates="age,x")


def test_doubts_are_voiced():
    assert "5 terms for 30 events" in notices(TRIAL, covariates="age,cell,stage:factor")
    lucky = TRIAL.assign(x=np.where((RAW.event == 0) & (AGE > 55), "b", "a"))
    assert "No patient has an event where 'x' is 'b'" in notices(lucky, covariates="x")


def test_with_other_roles():
    assert "two roles" in refused(TRIAL, covariates="time", time="time")
    assert "two roles" in refused(TRIAL, covariates="status", event="status")
    read = dataset(TRIAL.assign(weight=STAGE, n=STAGE), covariates="cell,weight", strata="cell", count="n")
    assert read.trial.covariates["weight"].tolist() == np.repeat(STAGE, STAGE).tolist()
    assert (read.trial.stratum.max(), read.columns["covariates"]) == (2, "cell, weight")
    assert list(terms(TRIAL, covariates="cell", where="cell!=adeno")) == ["cell=small"]


def test_a_bundled_trial_has_its_usual_covariates_and_others_on_request():
    assert terms("veteran") == terms(
        REFERENCE / "data" / "veteran-covariates.csv", covariates="age,karno,celltype"
    )
    assert list(terms("veteran", covariates="karno,prior")) == ["karno", "prior"]
    assert terms("veteran", covariates="none") == {}
    assert len(bench.read_trial("colon", covariates="nodes,differ", drop_missing=True)) == 594
    assert "already in order" in refused("veteran", time="age")


def test_a_label_that_no_patient_has_makes_no_factor():
    pyreadstat.write_sav(TRIAL, "t.sav", variable_value_labels={"age": {999: "Refused"}})
    assert terms("t.sav", covariates="age") == {"age": AGE.tolist()}


def test_a_mistyped_level_is_pointed_out():
    assert "mistyped: row 1 ('smal')" in notices(
        TRIAL.assign(cell=["smal", *TRIAL.cell[1:]]), covariates="cell"
    )
