"""What is tried under Wine. Each part runs in an empty folder, and says what it found."""

import json
import runpy
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from wine import ROOT, Wine, windows_path

GEHAN = ROOT / "datasets" / "trials" / "gehan.csv"
SMALL = "run", "--scenarios", "delayed:n=60", "--jobs", 2
TESTS = [
    "store",
    "engine/test_console.py",
    "engine/test_crashes_and_hangs.py",
    "engine/test_durability.py",
    "engine/test_kernel_cache.py",
    "reading/formats/test_formats.py",
    "release/test_databases.py",
]
"""Those that deal with processes, files, paths, encodings and the database."""

PLUGIN = """
import itertools, os, pathlib, time
from bench import Result, hookimpl, method

calls = itertools.count()

@method("own")
def own(trial):
    "Counts the events."
    {}
    return Result(z=float(trial.event[trial.arm == 0].sum() - trial.event[trial.arm == 1].sum()) / 3)

@hookimpl
def bench_methods():
    return [own]
"""


def on_windows(wine, *arguments):
    return json.loads(wine.call(*wine.bench, *arguments, "--format", "json").stdout)


def on_linux(*arguments):
    command = [sys.executable, "-m", "bench", *map(str, arguments), "--format", "json", "--db", "linux.db"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def rates(document):
    keys = ("reps", "valid", "rejection_rate", "power")
    return {(row["scenario"], row["method"]): [row[key] for key in keys] for row in document["scenarios"]}


def assert_same(found, expected):
    pairs = {key: (found.get(key), expected.get(key)) for key in found | expected}
    differing = {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}
    assert pairs
    assert not differing, differing


def assert_same_rates(found, expected):
    assert_same(rates(found), rates(expected))
    return f"all {len(rates(found)):,} rows have Linux's rates"


def p_values(rows):
    return {row["method"]: row["p_value"] for row in rows}


def main_job(wine):
    job = "run", "--reps", 20, "--seed", 1, "--jobs", 2
    found, expected = on_windows(wine, *job), on_linux(*job)
    assert found["complete"]
    wine.call(*wine.bench, "report", "--html", "report.html")
    assert "<h1>" in Path("report.html").read_text(encoding="utf-8")
    return assert_same_rates(found, expected)


def files(wine):
    import pyreadstat

    frame = pd.read_csv(GEHAN)
    frame.assign(arm=frame.arm.map({0: "Placebo", 1: "β-blocker"})).to_excel("Größe.xlsx", index=False)
    pyreadstat.write_xport(frame, "試験 1.xpt", table_name="TRIAL")
    shutil.copy(ROOT / "tests" / "reading" / "files" / "gehan.sas7bdat", "données.sas7bdat")
    for name in ("Größe.xlsx", "試験 1.xpt", "données.sas7bdat"):
        found = p_values(on_windows(wine, "compare", windows_path(Path(name).resolve())))
        assert_same(found, {key: pytest.approx(p) for key, p in p_values(on_linux("compare", name)).items()})
    assert "logrank" in wine.call(*wine.bench, "compare", "Größe.xlsx", "--methods", "logrank").stdout
    return f"{len(found)} methods give Linux's p-values on xlsx, xpt and sas7bdat"


def crash(wine):
    Path("own.py").write_text(PLUGIN.format("if trial.event.sum() % 10 == 0: os.abort()"))
    job = *SMALL, "--plugin", "own.py", "--methods", "own,logrank", "--reps", 20
    found = on_windows(wine, *job)
    own, logrank = (
        next(row for row in found["scenarios"] if row["method"] == each) for each in ("own", "logrank")
    )
    assert 0 < own["valid"] < logrank["valid"] == 20
    return (
        f"the plugin crashed in {20 - own['valid']} of 20 trials; {assert_same_rates(found, on_linux(*job))}"
    )


def until(condition, seconds=600):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def resume(wine):
    """The run is ended as by the Task Manager, while its worker is inside a trial."""
    holding = (
        "if next(calls) == 1500 and os.path.exists('hold'): "
        "pathlib.Path('hold').write_text(f'{os.getppid()} {os.getpid()}'); time.sleep(1000)"
    )
    Path("own.py").write_text(PLUGIN.format(holding))
    (hold := Path("hold")).touch()
    job = *SMALL[:3], "--plugin", "own.py", "--methods", "own,logrank", "--reps", 3000, "--jobs", 1
    with wine.start(*wine.bench, *job) as running:
        until(lambda: hold.read_text() or running.poll() is not None)
        parent, worker = hold.read_text().split()
        wine.call("wine", "taskkill", "/F", "/PID", parent)
        running.communicate(timeout=120)
    wine.call(*wine.python, "-c", f"import psutil, sys; sys.exit(psutil.pid_exists({worker}))")
    hold.unlink()
    assert not on_windows(wine, "report")["complete"]
    return assert_same_rates(on_windows(wine, "resume"), on_linux(*job))


def read_only(wine):
    """A folder that refuses new files though Windows' Python calls it writable, as a read-only share does."""
    (share := Path("share")).mkdir()
    job = *SMALL, "--methods", "logrank", "--reps", 20, "--db", "share\\bench.db"
    stored = on_windows(wine, *job)
    share.chmod(0o555)
    wine.call(*wine.python, "-c", "import os; assert os.access('share', os.W_OK)")
    assert_same_rates(on_windows(wine, "report", *job[-2:]), stored)
    assert "is read-only" in wine.call(*wine.bench, *job, code=2).stderr
    assert [each.name for each in share.iterdir()] == ["bench.db"]
    return "report reads, and run is refused with the reason"


def page(wine):
    """The server runs under Wine, and the browser is Linux's."""
    live = runpy.run_path(ROOT / "tests" / "support" / "live_page.py")
    options = "--no-browser", "--port", 0, "--methods", "logrank", "--reps", live["REPS"], "--jobs", 2
    server = wine.start(*wine.bench, "explore", *options)  # it ends with Wine
    address, current = live["announced"](server)[0], live["current"]
    with live["chromium"]() as browser:
        tab = browser.new_page()
        tab.set_default_timeout(1000 * live["PATIENCE"])
        tab.goto(address)
        for ratio in ("0.5", "0.7"):
            current(tab, "#sample img")
            live["type_in"](tab, "#design-after", ratio)
        current(tab, live["FINISHED"])
        live["downloaded"](tab, "#scenario")
        planned, _ = on_linux(*live["words_of"](tab, "#repeat"))["scenarios"]
        assert tab.inner_text(".power b") == f"{100 * planned['power']:.1f}%"
        assert "<h1>" in live["downloaded"](tab, "#figures_report").read_text(encoding="utf-8")
        tab.click("#figures_keep")
        live["expect"](tab.locator("#figures_kept")).to_have_text("Kept as run 1 in bench.db.")
        for name in ("first.csv", "Größe.csv"):
            live["drop"](tab, shutil.copy(GEHAN, name))
            live["expect"](tab.locator("#trial .command")).to_contain_text(name)
        assert "<0.0001" in tab.inner_text("#trial tr:has-text('logrank')")
    return "its power is Linux's, and it keeps a run and compares a dropped file"


def tests(wine):
    """PYTEST_ADDOPTS can narrow them, as in "-k console"."""
    command = *wine.python, "-P", "-m", "pytest", "-n0", "-v", "-rfEs", "--tb=short"
    paths = [f"tests/{each}" for each in TESTS]
    with wine.start(*command, *paths, cwd=wine.source, stderr=subprocess.STDOUT) as running:
        for line in running.stdout:
            print(line, end="", file=sys.stderr, flush=True)
    assert running.returncode == 0
    return line.strip("= \n")


PARTS = {"setup": Wine.set_up} | {
    each.__name__.replace("_", "-"): each for each in (main_job, files, crash, resume, read_only, page, tests)
}
