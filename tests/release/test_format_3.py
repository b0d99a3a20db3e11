"""57fcd17.db.xz was written by that release, and 57fcd17-reports.json.xz holds what its `report` then gave.

The runs are the default suite; margins, covariates, competing events and endpoints; a choice; and a size.
"""

import json
import lzma
from pathlib import Path

import pytest

from support import cli, cli_json, query

HERE = Path(__file__).parent
REPORTS = json.loads(lzma.decompress((HERE / "57fcd17-reports.json.xz").read_bytes()))
SENTENCES = {"analysis_plan", "cautions", "objections", "open", "reasons", "remarks", "ruled_out"}
"""Their wording may change. What they rest on is compared."""


@pytest.fixture(autouse=True)
def database(scratch):
    Path("bench.db").write_bytes(lzma.decompress((HERE / "57fcd17.db.xz").read_bytes()))
    assert query("PRAGMA user_version") == [(3,)]


def differences(then, now, path=""):
    """Fields may have been added."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key in then.keys() - SENTENCES:
            yield from differences(then[key], now.get(key, "missing"), f"{path}.{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now)):
            yield from differences(*pair, f"{path}[{index}]")
    elif now != (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then):
        yield path, then, now


@pytest.mark.parametrize("run", [1, 2, 3, 4])
def test_its_runs_are_reported_as_they_were(run):
    assert list(differences(REPORTS[run - 1], cli_json("report", run))) == []


def test_writing_to_it_keeps_every_row():
    columns = "cell, replicate, status, z, p_value, estimate, se, true_value, note, params, details"
    before = query(f"SELECT {columns} FROM results")
    cli("compare", "gehan", "--methods", "logrank")
    assert query(f"SELECT {columns} FROM results")[: len(before)] == before
    assert [run["complete"] for run in cli_json("list", "runs")] == [True] * 5
    assert sum(len(cli_json("export", run)) for run in (1, 2, 3, 4)) == len(before)
