"""A bundle repeats its study elsewhere, and gives away neither patients nor paths."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import bench
from support import cli, refusal
from support.plugins import plugin

DESIGN = """control.median = 12
analysis.time = 24
horizon = 18
grid.n = [30, 40]
[variants.shape]
null = {}
late.treatment = { hazard_ratio = [1, 0.5], breaks = [4] }
"""
GENERATOR = """
from bench import Trial, generator, hookimpl
@generator("drawn", null={"ratio": 1})
def drawn(rng, *, ratio: float = 0.5):
    return Trial(rng.exponential([1, 1 / ratio] * 10), [True] * 20, [0, 1] * 10)
@hookimpl
def bench_scenarios():
    return [drawn]
"""
QUICK = ("--reps", 20, "--jobs", 1)


@pytest.fixture(autouse=True)
def study(scratch, monkeypatch):
    for folder in ("secret/code", "secret/designs"):
        Path(folder).mkdir(parents=True)
    monkeypatch.chdir("secret")
    Path("designs/plan.toml").write_text(DESIGN)
    Path("code/shrink.py").write_text("BY = 0.9")
    Path("code/unrelated.py").touch()
    Path("code/drawn.py").write_text(GENERATOR)
    body, top = "return Result(z=BY * by * logrank_z(trial))", "from shrink import BY"
    plugin(body, file="code/mine.py", signature="trial, *, by: float = 1", top=top)
    Path("patients.csv").write_text(
        "time,event,arm\n" + "".join(f"{each},1,{each % 2}\n" for each in range(1, 21))
    )


def bundled(*options):
    cli("export", "--bundle", "paper.zip", *options)
    with zipfile.ZipFile("paper.zip") as bundle:
        return {name: bundle.read(name) for name in bundle.namelist()}


def test_unpacked_elsewhere_its_command_gives_the_same_tables(scratch):
    cli("compare", "gehan", "--methods", "logrank", "--db", "bench.db")
    scenarios = f"{Path('designs/plan.toml').resolve()},drawn:ratio=0.4"
    plugins = ("--plugin=code/mine.py", "--plugin", "code/drawn.py")
    cli("run", "-m", "logrank,mine", f"-s{scenarios}", *plugins, "--seed", 5, *QUICK)
    bench.run("mine:by=0.5", extend=2, reps=30, jobs=1)
    files = bundled()
    assert {Path(name).stem for name in files if name.startswith("plugins/")} == {"mine", "shrink", "drawn"}
    assert files["scenarios/plan.toml"] == Path("designs/plan.toml").read_bytes()
    assert any(name.startswith("figures/") and each.startswith(b"%PDF") for name, each in files.items())
    assert not [name for name, each in files.items() if b"secret" in each or os.fsencode(scratch) in each]
    for heading in ("Aims", "Data-generating mechanisms", "Estimands", "Methods", "Performance measures"):
        assert f"### {heading}" in files["README.md"].decode()

    shutil.unpack_archive("paper.zip", scratch / "referee")
    os.chdir(scratch)
    shutil.rmtree("secret")
    done = subprocess.run([sys.executable, "referee/repeat.py"], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    with zipfile.ZipFile("referee/repeated.zip") as repeated:
        for name in ("tables/tables.tex", "tables/scenarios.csv"):
            assert repeated.read(name) == files[name]


@pytest.fixture
def without_figures(monkeypatch):
    monkeypatch.setattr("bench.commands.bundle._figures", lambda *_: [("report.html", b"")])


def test_patients_go_in_only_when_asked(without_figures):
    Path("twice.csv").write_text("patient,time,event,arm\n" + 2 * "PX7000,1,1,0\nPX7001,2,1,1\n")
    Path("code/pilot.csv").write_text("time\n1\n")
    plugin("return Result(z=1)", file="code/mine.py", top="PILOT = 'pilot.csv'")
    assert (
        "PX700"
        in cli(
            "run",
            "-m",
            "logrank,mine",
            "--plugin",
            "code/mine.py",
            "-d",
            "p*.csv,twice.csv,gehan",
            "--subsample",
            0.5,
            *QUICK,
        ).stderr
    )
    private = {"data/patients.csv", "plugins/pilot.csv"}
    files = bundled()
    assert not private & set(files)
    assert not [name for name, each in files.items() if b"PX700" in each]
    assert all(name in files["README.md"].decode() for name in private)
    assert b"-d data/patients.csv,gehan " in files["repeat.py"]
    assert private <= set(bundled("--with-data"))


def test_a_variant_and_settings_stay_with_their_file(without_figures):
    bench.run("logrank", ["designs/plan.toml/late:n=20", {"n": 20, "control": {"median": 3}}], reps=2, jobs=1)
    bench.export(bundle="paper.zip")
    assert b"['scenarios/plan.toml/late:n=20', {'n': 20" in bundled()["repeat.py"]


def test_a_size_takes_the_scenario_that_it_started_from(without_figures):
    cli("size", "-s", "designs/plan.toml/late:n=40", "-m", "logrank", "--power", 0.5, "--reps", 200, "-j1")
    files = bundled()
    assert b"bench size -s scenarios/plan.toml/late:n=40 " in files["repeat.py"]
    assert "scenarios/plan.toml" in files


@pytest.mark.parametrize(
    ("file", "edit", "reason"),
    [
        ("code/shrink.py", lambda text: "BY = 0.75", "The code of mine"),
        ("designs/plan.toml", lambda text: text.replace("12", "13"), "has changed since run 1"),
        ("designs/plan.toml", lambda text: text.replace("40]", "40, 50]"), "does not have its scenario"),
        ("designs/plan.toml", lambda text: f"# From {Path.cwd()}\n{text}", "which a referee does not have"),
    ],
)
def test_what_would_not_repeat_is_refused(file, edit, reason):
    plugins = ("-m", "mine", "--plugin", "code/mine.py") if file.endswith(".py") else ("-m", "logrank")
    cli("run", *plugins, "-s", "designs/plan.toml", *QUICK)
    Path(file).write_text(edit(Path(file).read_text()))
    os.utime(file, (0, Path(file).stat().st_mtime + 60))
    assert reason in refusal("export", "--bundle", "paper.zip")
    assert not Path("paper.zip").exists()


def test_a_run_of_objects_from_python_is_refused_with_the_cure():
    bench.run("logrank", datasets=[bench.read_trial("gehan")], jobs=1)
    assert "as files" in refusal("export", "--bundle", "paper.zip")
    assert "ends in .zip" in refusal("export", "--bundle", "bench.db")
    assert "--bundle" in refusal("export", "--with-data")
