"""A factorial design's tables, set against pandas on the exported rows; and a part of a run."""

import csv
import io
import re
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

import bench
from bench.reporting.documents.document import Section, render
from support import ROOT, cli, cli_json

STUDY = {
    "control": {"median": 12},
    "analysis": {"time": 36},
    "grid": {"n": [60, 80, 120]},
    "variants": {
        "effect": {"none": {"treatment": {"hazard_ratio": 1}}, "a-lot": {"treatment": {"hazard_ratio": 0.5}}},
        "loss": {
            name: {"dropout": {"median": 10 * (1 + at)}} for at, name in enumerate(("much", "some", "few"))
        },
    },
}
FACTORS = ["factor_effect", "loss", "n"]
LIBERAL = """
from bench import Result, hookimpl, method

@method("eager")
def eager(trial):
    return Result(z=3.0)

@hookimpl
def bench_methods():
    return [eager]
"""


def run_study(methods="logrank,cox"):
    Path("study.toml").write_text(tomli_w.dumps(STUDY))
    Path("eager.py").write_text(LIBERAL)
    return cli(
        "run", "-s", "study.toml", "-m", methods, "--plugin", "eager.py", "--reps", 40, "--jobs", 1
    ).stdout


def tables(*flags):
    """By the start of their titles."""
    found = {}
    for part in cli("report", "--format", "markdown", *flags).stdout.split("### ")[1:]:
        lines = [
            [cell.strip() for cell in line.split("|")[1:-1]] for line in re.findall(r"^\|.*", part, re.M)
        ]
        if lines:
            title = re.split(r"[:\n]| of the", part)[0]
            found[title] = pd.DataFrame(lines[2:], columns=lines[0])
    return found


def compiles(file):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", file], capture_output=True, errors="replace"
    )
    assert re.findall(r"^(?:!|Overfull).*", done.stdout, re.M) == []
    return done.returncode == 0


def test_each_measure_is_one_table_of_what_the_rows_give():
    printed = run_study()
    assert "Leader" not in printed
    assert "it gains" not in printed
    assert "worst loss" in tables("--full")["Ranking"]

    rows = bench.export().query("method == 'cox'")
    rows = rows.assign(
        rejects=100 * (rows.p_value <= 0.05),
        benefit=100 * ((rows.p_value <= 0.05) & (rows.z > 0)),
        error=np.log(rows.estimate / np.where(rows.effect == "none", 1, 0.5)),
        variance=rows.se**2,
    )
    rows["covered"] = 100 * (abs(rows.error) <= 1.959964 * rows.se)
    cells = rows.groupby(["effect", "loss", "n"], sort=False)
    shown = tables()
    assert list(shown["Power"]) == ["loss", "n", "logrank", "cox"]
    assert shown["Bias"].iloc[:, :3].to_numpy().tolist() == [[a, b, str(n)] for a, b, n in cells.size().index]
    spreads = shown["Standard errors"].cox.str.split(" / ")
    for column, expected, rounding in [
        (shown["Type I error"].cox, cells.rejects.mean()["none"], 0.05),
        (shown["Power"].cox, cells.benefit.mean()["a-lot"], 0.05),
        (shown["Coverage"].cox, cells.covered.mean(), 0.05),
        (shown["Bias"].cox, cells.error.mean(), 0.0005),
        (spreads.str[0], cells.error.std(), 0.0005),
        (spreads.str[1], cells.variance.mean() ** 0.5, 0.0005),
    ]:
        assert list(column.str.lstrip("!").astype(float)) == pytest.approx(list(expected), abs=rounding)


def test_rows_carry_their_factors():
    run_study()
    assert cli_json("report")["scenarios"][-1]["factors"] == {"effect": "a-lot", "loss": "few", "n": 120}
    assert list(bench.report()[FACTORS].iloc[-1]) == ["a-lot", "few", 120]
    *_, last = csv.DictReader(io.StringIO(cli("report", "--format", "csv").stdout))
    assert [last[key] for key in ("effect", *FACTORS)] == ["effect", "a-lot", "few", "120"]


def test_a_part_of_a_run_has_the_figures_of_the_whole():
    run_study("logrank,cox,eager")
    flags = ("--methods", "eager,log*", "--scenarios", "effect=a-lot,n=60,120")
    whole = cli_json("report")["scenarios"]
    wanted = [
        row
        for row in whole
        if row["method"] != "cox" and "a-lot" in row["scenario"] and not row["scenario"].endswith("=80")
    ]
    assert cli_json("report", *flags)["scenarios"] == wanted
    assert len(cli_json("export", *flags)) == 40 * len(wanted) == 480
    assert set(tables()["Type I error"].eager) == {"!100.0"}
    part = tables(*flags)
    assert list(part["Power"]) == ["loss", "n", "eager", "logrank"]
    assert "Type I error" not in part
    assert "Ruled out by a check of the error rates: eager" in cli("report", *flags).stdout
    for mistake, message in [
        ({"methods": "logrnak"}, "Did you mean 'logrank'"),
        ({"scenarios": "n=70"}, "Choose from: 60, 80"),
        ({"scenarios": "size=60"}, "Unknown factor 'size'"),
        ({"scenarios": "study/none-*,effect=a-lot"}, "No scenario of run 1"),
        ({"methods": "cox", "bundle": "paper.zip"}, "repeats a whole run"),
    ]:
        with pytest.raises(bench.BenchError, match=message):
            bench.export(**mistake)


def test_any_table_compiles_alone_and_inside_a_paper():
    names = [
        "\\input{x} $^_&%#~ [a] *b `c` <|>",
        "Müller ą α 中 --flag",
        *(f"spec:key={n}" for n in range(20)),
    ]
    table = Section(names[0], names[:2], names, [[*names[:2], *["-100.0"] * 20]] * 70, names[:2])
    Path("tables.tex").write_text(render([table, Section(verbatim=names[0])], "latex"), encoding="utf-8")
    assert compiles("tables.tex")
    Path("paper.tex").write_text(
        r"\documentclass{article}\usepackage[margin=2cm]{geometry}"
        r"\begin{document}\input{tables}\immediate\write16{the paper goes on}\end{document}"
    )
    assert compiles("paper.tex")
    assert "the paper goes on" in Path("paper.log").read_text(errors="replace")


def test_the_manual_goes_from_a_new_test_to_a_papers_tables():
    page = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
    for content, name in re.findall(r"```\w+\n(# (\S+\.\w+)\n.*?)```", page, re.DOTALL):
        Path(name).write_text(content, encoding="utf-8")
    printed = ""
    for command, file in re.findall(r"^bench ([^>\n]*)(?:> (\S+))?$", page, re.M):
        output = cli(*shlex.split(command)).stdout
        printed += output
        if file:
            Path(file).write_text(output, encoding="utf-8")
    assert re.findall(r"```text\n(.*?)```", page, re.DOTALL)[0] in printed
    assert {"power", "size", "bias", "coverage"} <= {each.stem for each in Path("figures").iterdir()}
    assert set(pd.read_csv("trials.csv")["shape"]) == {"delayed"}
    assert "tables/tables.tex" in zipfile.ZipFile("paper.zip").namelist()
    captions = re.findall(r"\\caption\{(\w+)", Path("tables.tex").read_text(encoding="utf-8"))
    assert captions == ["Type", "Power", "Trials", "Power", "Adjusted", "Bias", "Standard", "Coverage"]
    assert compiles("tables.tex")


def test_a_part_of_the_league_may_leave_out_the_reference(monkeypatch):
    monkeypatch.setattr("bench.commands.run.default_suite", lambda registry: ["null", "suite/small/*"])
    monkeypatch.setattr("bench.plugin.registry.Registry.built_in_datasets", ["gehan", "veteran"])
    cli("run", "--methods", "logrank,mwlr,gehan", "--reps", 10, "--jobs", 1)
    whole, part = tables("--full"), tables("--methods", "mwlr")
    assert list(part["Power"]) == ["family", "modestly weighted"]
    assert part["Power"].equals(whole["Power"][list(part["Power"])])
