"""The Gehan trial, from which the tests of reading make their files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bench
from bench.reading import ReadOptions, read_trials
from support import ROOT

FILES = Path(__file__).parent / "files"
RAW = pd.read_csv(ROOT / "datasets" / "trials" / "gehan.csv")
FRAME = pd.DataFrame(
    {
        "time": RAW.time + 0.25,
        "status": RAW.event,
        "treat": RAW.arm.map({0: "Placebo", 1: "Mercaptopurine é"}),
    }
)
TEXT = FRAME.to_csv(index=False, lineterminator="\n")


def assert_gehan(source, offset=0.25, **options):
    trial = bench.read_trial(source, **options)
    assert np.array_equal(trial.time, RAW.time + offset)
    assert np.array_equal(trial.event, RAW.event)
    assert np.array_equal(trial.arm, RAW.arm)


def dataset(source, **options):
    """What was read, with its columns and notices."""
    (found,) = read_trials(Path(source) if isinstance(source, str) else source, ReadOptions.of(**options))
    assert isinstance(found, bench.Dataset), found
    return found


def notices(source, **options):
    return " ".join(dataset(source, **options).notices)


def refused(source, **options):
    with pytest.raises(bench.BenchError) as error:
        bench.read_trial(source, **options)
    return str(error.value)
