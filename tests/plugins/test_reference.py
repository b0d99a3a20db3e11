"""Values from established R packages; each case's id names the function."""

import csv

import pytest

from support import REFERENCE, answer

ROWS = [
    row
    for name in ("values", "further-values", "survival")
    for row in csv.DictReader((REFERENCE / f"{name}.csv").read_text().splitlines())
]


@pytest.mark.parametrize(
    "row", ROWS, ids=lambda row: "-".join(row[key] for key in ("dataset", "method", "field", "source"))
)
def test_matches_r(row):
    value = getattr(answer(row["method"], row["dataset"]), row["field"])
    assert value == pytest.approx(float(row["value"]), abs=float(row["tolerance"]), rel=0)
