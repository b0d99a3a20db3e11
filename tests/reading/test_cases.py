"""Small files laid out as real ones are. The p-values in cases.csv are R's."""

import csv
import shlex

import pytest
from reading.samples import FILES

from support import cli_json, refusal

CASES = {case["file"]: case for case in csv.DictReader((FILES / "cases.csv").read_text().splitlines())}
REFUSALS = {
    "counting_switch.csv": "--no-late-entry",
    "late_entry_exit.csv": "--no-late-entry",
    "stset_late_entry.dta": "--no-late-entry",
    "long_redcap.csv": "--subject none",
    "counts_count.csv": "--count count",
    "uncalculated.xlsx": "formula never calculated",
    "causes_where.csv": "--competing 2",
    "tagged_na.rds": "marked as not known",
    "formula_error.ods": "#DIV/0!",
}
ANSWERS = {"counts_count.csv": "--count count"}


@pytest.mark.parametrize("file", REFUSALS)
def test_refused(file):
    assert CASES[file]["expect"] != "read"
    assert REFUSALS[file] in refusal("compare", FILES / file, *shlex.split(CASES[file]["flags"]))


@pytest.mark.parametrize("file", sorted(CASES.keys() - REFUSALS.keys() | ANSWERS.keys()))
def test_read(file):
    flags = shlex.split(ANSWERS.get(file, CASES[file]["flags"]))
    (row,) = cli_json("compare", FILES / file, *flags, "--methods", "logrank")
    assert row["p_value"] == pytest.approx(float(CASES[file]["logrank_p"]), rel=1e-4)
