"""Values from established R packages; each case's id names the function."""

import csv
from functools import cache

import pandas as pd
import pytest

from bench import Trial
from support import REFERENCE, answer

ROWS = [
    row
    for name in ("values", "further-values", "covariate-values", "margin-values", "rival-values", "survival")
    for row in csv.DictReader((REFERENCE / f"{name}.csv").read_text().splitlines())
]


@cache
def result(method, dataset, flags):
    if not dataset.endswith("-covariates"):
        return answer(method, dataset)
    frame = pd.read_csv(REFERENCE / "data" / f"{dataset}.csv")
    terms = pd.get_dummies(frame[flags.split()[1].split(",")], drop_first=True) if flags else None
    return answer(method, Trial(frame.time, frame.event, frame.arm, frame.stratum, covariates=terms))


@pytest.mark.parametrize(
    "row", ROWS, ids=lambda row: "-".join(row[key] for key in ("dataset", "method", "field", "source"))
)
def test_matches_r(row):
    value = getattr(result(row["method"], row["dataset"], row.get("flags")), row["field"])
    assert value == pytest.approx(float(row["value"]), abs=float(row["tolerance"]), rel=0)
