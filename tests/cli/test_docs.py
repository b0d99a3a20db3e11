"""The code in the manual, run as it is printed."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bench
from support import ROOT, cli, cli_json, oracles, trial_named

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL
    )


def save_files(page, language):
    """A block that starts with a comment naming a file is that file."""
    named = {
        match[1]: block for block in blocks(page, language) if (match := re.match(r"# (\S+\.\w+)\n", block))
    }
    for name, block in named.items():
        Path(name).write_text(block, encoding="utf-8")
    return list(named)


def test_the_tutorials_plugins_conform_and_give_the_right_values():
    files = save_files("plugins.md", "python")
    assert files == ["count.py", "wrapped.py", "milestone.py", "three_weights.py"]
    for file in files:
        cli("plugin", "check", file)
    frame = bench.compare(
        "gehan", "event-count,scipy-logrank,odds-ratio", plugins=files, alternative="benefit"
    )
    s0, s1 = (oracles.kaplan_meier(*arm, 12) for arm in oracles.arms(trial_named("gehan")))
    assert list(frame.z[:2]) == pytest.approx([(21 - 9) / np.sqrt(30), 4.097919105])
    assert frame.p_value[1] == pytest.approx(4.168809109e-05 / 2)
    assert frame.estimate[2] == pytest.approx(s1 / (1 - s1) * (1 - s0) / s0)
    assert bench.run("odds-ratio", "delayed", reps=2000, plugins="milestone.py").coverage[0] == pytest.approx(
        0.95, abs=0.017
    )


@pytest.mark.parametrize("page", ["scenarios.md", "choosing-a-test.md", "sample-size.md", "interim-looks.md"])
def test_the_scenario_files_run(page):
    rows = cli_json(
        "run",
        "--scenarios",
        ",".join(save_files(page, "toml")),
        "--methods",
        "logrank",
        "--reps",
        5,
        "--jobs",
        1,
    )["scenarios"]
    assert len(rows) > 1
    assert {row["valid"] for row in rows} == {5}


@pytest.mark.parametrize(
    "page",
    ["choosing-a-test.md", "sample-size.md", "interim-looks.md", "several-events.md", "real-trials.md"],
)
def test_the_output_shown_is_what_the_command_above_it_prints(page):
    save_files(page, "toml")
    text = (ROOT / "docs" / page).read_text(encoding="utf-8").replace("\\\n", " ")
    excerpts = list(re.finditer(r"```text\n(.*?)```", text, re.DOTALL))
    assert excerpts
    for excerpt in excerpts:
        command = re.findall(
            r"^bench ((?:run|choose|size|compare) .*)", text[: excerpt.start()], re.MULTILINE
        )[-1]
        printed = cli(*shlex.split(command)).stdout
        assert [part for part in excerpt[1].split("...\n") if part not in printed] == []


def test_the_python_example_runs_as_a_script():
    Path("example.py").write_text(blocks("python.md", "python")[0], encoding="utf-8")
    assert (
        "mean-time"
        in subprocess.run([sys.executable, "example.py"], capture_output=True, text=True, check=True).stdout
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            assert anchor in [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
                for title in re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            ]
