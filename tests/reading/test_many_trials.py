"""One long file of several trials, and saying once which arm is control."""

import json
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from reading.samples import FRAME, RAW, assert_gehan, dataset, notices, refused

from bench.reading import ReadOptions, Unreadable, read_dataset, read_trials, source

NAMES = ["ACT-1", "Smith, 2001", "O'Neil '", "=a<b"]


def stacked(column, names=NAMES):
    parts = [FRAME.assign(time=FRAME.time + i, **{column: name}) for i, name in enumerate(names)]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("column", ["study", "Trial (n>40)"])
def test_each_trial_is_read_and_can_be_read_again(column):
    frame = stacked(column).assign(id=[*range(42)] * 4)
    frame.to_csv("long.csv", index=False)
    options = ReadOptions.of(trial=column, where="time>0")
    trials = read_trials(Path("long.csv"), options)
    assert [each.name for each in trials] == [each.name for each in read_trials(frame, options)] == NAMES
    for shift, each in enumerate(trials):
        assert np.array_equal(each.trial.time, FRAME.time + shift)
        again = read_dataset(Path(each.origin), ReadOptions(**each.options))
        assert (again.name, again.data_hash) == (each.name, each.data_hash)
    assert "bench run --datasets" in refused("long.csv", trial=column)


def test_reading_the_trials_again_parses_the_file_once_unless_it_changed(monkeypatch):
    stacked("study").to_csv("long.csv", index=False)
    stored = [
        json.loads(json.dumps(each.options))
        for each in read_trials(Path("long.csv"), ReadOptions(trial="study"))
    ]
    monkeypatch.setattr(source, "read_table", parse := Mock(wraps=source.read_table))
    assert [read_dataset(Path("long.csv"), ReadOptions(**each)).name for each in stored] == NAMES
    assert parse.call_count == 1
    stacked("study", NAMES[::-1]).to_csv("long.csv", index=False)
    assert np.array_equal(read_dataset(Path("long.csv"), ReadOptions(**stored[0])).trial.time, FRAME.time + 3)


def test_a_bad_trial_does_not_stop_the_rest():
    frame = stacked("study")
    frame.loc[50, "time"], frame.loc[0, "study"] = -1, None
    frame.to_csv("long.csv", index=False)
    trials = read_trials(Path("long.csv"), ReadOptions(trial="study"))
    bad = {each.name: each.message for each in trials if isinstance(each, Unreadable)}
    assert (len(trials), list(bad)) == (5, ["Smith, 2001", "long"])
    assert "negative times: row 52" in bad["Smith, 2001"]
    assert "names no trial: row 2" in bad["long"]
    assert "cannot be read" in read_trials(Path("absent.csv"))[0].message


@pytest.mark.parametrize("column", ["trial", "STUDYID", "trial_name", "sim", "rep", "replicate", "dataset"])
def test_several_trials_do_not_pass_for_one(column):
    frame = stacked(column)
    assert "--trial none" in refused(frame)
    assert len(dataset(frame, trial="none").trial) == len(dataset(frame, strata=column).trial) == 168


def test_two_studies_are_pooled_with_a_notice():
    assert "were pooled" in notices(stacked("study", [3, 4]))


def test_a_study_number_for_each_patient_is_not_a_trial():
    assert_gehan(FRAME.assign(study_id=FRAME.index))


@pytest.mark.parametrize(
    ("control", "treatment"), [("9", "10"), ("a", "B"), ("éa", "fa"), ("arm_z", "arma"), ("first", "a")]
)
def test_the_first_level_is_as_in_r(control, treatment):
    assert_gehan(FRAME.assign(treat=RAW.arm.map({0: control, 1: treatment})), control="first")


def test_the_first_level_of_a_factor_is_announced():
    levels = pd.Categorical(RAW.arm.map({0: "Z", 1: "A"}), ["unused", "Z", "A"])
    assert (
        notices(FRAME.assign(treat=levels), control="first") == "Control is 'Z', the first level of 'treat'."
    )
    assert "Check it: by its label, 'Placebo' is the control" in notices(FRAME, control="first")
