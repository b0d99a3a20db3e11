"""What can be told of a file that is refused, and the options that every interface offers."""

import dataclasses
from pathlib import Path

import pandas as pd
from reading.samples import FRAME

from bench.plugin.lookup.reading_keywords import Reading
from bench.reading import ReadOptions, Survey, survey
from support import cli


def test_each_role_is_guessed_by_itself():
    FRAME.rename(columns={"status": "cens"}).assign(id=FRAME.index).to_csv("t.csv", index=False)
    found = survey(Path("t.csv"), ReadOptions())
    assert found.columns == ["time", "cens", "treat", "id"]
    assert found.guessed == {
        "time": "time",
        "arm": "treat",
        "control": "Placebo",
        "treatment": FRAME.treat[1],
    }
    assert (found.values["cens"], "id" in found.values) == (["0", "1"], False)
    assert survey(Path("t.csv"), ReadOptions(censored="cens", time="nope")).guessed["arm"] == "treat"
    assert survey(Path("absent.csv"), ReadOptions()) == Survey()


def test_sheets_are_listed_before_and_after_one_is_chosen():
    with pd.ExcelWriter("book.xlsx") as book:
        FRAME.to_excel(book, sheet_name="OS")
        FRAME.to_excel(book, sheet_name="PFS")
    for options in (ReadOptions(), ReadOptions(sheet="PFS")):
        assert survey(Path("book.xlsx"), options).sheets == ["OS", "PFS"]


def test_every_option_is_a_keyword_and_a_flag():
    names = [field.name for field in dataclasses.fields(ReadOptions)]
    assert list(Reading.__annotations__) == names
    flags = cli("compare", "--help").stdout.split()
    assert [name for name in names if f"--{name.replace('_', '-')}" not in flags] == []
