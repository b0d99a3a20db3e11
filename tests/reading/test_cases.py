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
    "hint_order_relapse.csv": "give --time relapse_time,death_time.",
    "stage_T_as_time.csv": "look like codes",
    "competing_inside_event.csv": "give --competing other_cause:instead.",
    "repeated_paciente.csv": "'Codigo_paciente' seems to identify patients",
    "gbk_header.csv": "give --encoding gb18030.",
    "tagged_right_end.xpt": "marked as not known",
}
ANSWERS = {
    "counts_count.csv": "--count count",
    "hint_order_relapse.csv": "--time relapse_time,death_time",
    "stage_T_as_time.csv": "--time Beobachtung",
    "competing_inside_event.csv": "--competing other_cause:instead",
    "gbk_header.csv": "--encoding gb18030",
}


@pytest.mark.parametrize("file", REFUSALS)
def test_refused(file):
    assert CASES[file]["expect"] != "read"
    assert REFUSALS[file] in refusal("compare", FILES / file, *shlex.split(CASES[file]["flags"]))


@pytest.mark.parametrize("file", sorted(CASES.keys() - REFUSALS.keys() | ANSWERS.keys()))
def test_read(file):
    case, answer = CASES[file], shlex.split(ANSWERS.get(file, ""))
    asked = shlex.split(case["flags"])
    if answer and answer[0] in asked:
        asked[asked.index(answer[0]) + 1] = answer.pop()
        answer = []
    (row,) = cli_json("compare", FILES / file, *asked, *answer, "--methods", case["method"] or "logrank")
    assert row["p_value"] == pytest.approx(float(case["p_value"] or case["logrank_p"]), rel=1e-4)
