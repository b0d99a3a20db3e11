"""Windows, other locales and notebooks, as far as they can be emulated; and the time left."""

import builtins
import os
import sys
from pathlib import Path

import click
import pytest

import bench
from bench.cli import main
from support import cli, cli_json, process, query

TRIAL = "time,event,arm\n1,1,0\n2,1,1\n3,1,0\n4,0,1\n"
ASCII_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs file names that are any bytes")


@linux
def test_output_is_utf_8_and_any_name_works_in_the_c_locale():
    Path("Größe.csv").write_text(TRIAL)
    Path("Plan-é.toml").write_text("n = 20\ncontrol.median = 5")
    flags = ("-m", "logrank", "-d", "Größe.csv", "-s", "Plan-é.toml", "--reps", 5, "-j", 1, "--db", "é.db")
    done = process(
        "run", *flags, env=os.environ | ASCII_LOCALE | {"PYTHONIOENCODING": "cp1252"}, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    assert all(text in done.stdout for text in ("×", "Größe", "Plan-é"))
    assert "Größe.csv" in query("SELECT command FROM runs", "é.db")[0][0]


@linux
def test_latin_1_names_are_stored_as_text_and_found_again():
    folder = Path("é", os.fsdecode(b"\xe9t\xe9"))
    folder.mkdir(parents=True)
    data, design, db = (folder / os.fsdecode(b"caf\xe9" + end) for end in (b".csv", b".toml", b".db"))
    data.write_text(TRIAL)
    design.write_text("n = 20\ncontrol.median = 5")
    cli(
        "run", "-m", "logrank", "-d", data, "-s", design, "--reps", 5, "-j", 1, "--db", db, "--html", "a.html"
    )
    run = cli_json("run", "--extend", 1, "-m", "gehan", "-j", 1, "--db", db)
    assert [row["scenario"] for row in run["scenarios"]] == ["café"] * 2
    assert len(run["datasets"]) == 2
    design.write_text("n = 22\ncontrol.median = 5")
    assert "has changed" in cli("run", "--extend", 1, "--reps", 9, "--db", db, code=2).stderr


def test_a_pattern_reaches_us_unexpanded_on_windows(monkeypatch):
    class Windows:
        name, __getattr__ = "nt", staticmethod(lambda key: getattr(os, key))

    Path("null-notes.txt").touch()
    monkeypatch.setattr(click.core, "os", Windows())
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr("gc.freeze", lambda: None)
    monkeypatch.setattr("gc.set_threshold", lambda *_: None)
    monkeypatch.setattr(
        sys, "argv", ["bench", "run", "-m", "logrank", "-s", "nul*", "--reps", "2", "-j", "1"]
    )
    with pytest.raises(SystemExit, match="0"):
        main()
    assert ("null",) in query("SELECT name FROM sources")


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\data\trial.csv", r"C:\data\trial.csv"),
        ("fh:rho=0,rmst", "fh:rho=0,rmst"),
        ("arm=new drug", '"arm=new drug"'),
        ("age<65&x", '"age<65&x"'),
        ("it's", '"it\'s"'),
        ('a "b"', '"a ""b"""'),
        ("my folder\\", '"my folder\\\\"'),
        ("%PATH%", '""^%"PATH"^%""'),
        ("", '""'),
    ],
)
def test_hints_are_quoted_for_cmd_exe(monkeypatch, word, quoted):
    from bench.support.shell import command_line

    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line("bench", word) == f"bench {quoted}"


def test_a_notebook_gets_a_bar_that_clears_itself(monkeypatch, capsys):
    monkeypatch.setattr(builtins, "get_ipython", type("ZMQInteractiveShell", (), {}), raising=False)
    bench.run("logrank", "null:n=20", reps=20, jobs=1, db=None)
    said = capsys.readouterr().err
    assert f"\rRun 1 {'░' * 30} 0%" in said
    assert said.endswith("   \r")
    bench.run("logrank", "null:n=20", reps=20, jobs=1, db=None, progress=False)
    assert not capsys.readouterr().err


@pytest.mark.parametrize(("steps", "lines"), [(1000, ["Run 1: 0%, about 17 min left"]), (20, [])])
@pytest.mark.parametrize("compiling", [12, 45])
def test_a_long_run_says_within_seconds_how_long_it_will_take(monkeypatch, capsys, steps, lines, compiling):
    from bench.engine import progress

    clock = [0.0]
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    with progress.Reporter().bar("Run 1", 0, steps) as advance:
        for seconds in (compiling, 1, 1, 1):
            clock[0] += seconds
            advance(1)
    assert capsys.readouterr().err.splitlines() == lines


def test_slow_first_trials_do_not_set_the_time_left(monkeypatch):
    from bench.engine import progress

    clock = [0.0]
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    pace, said = progress.Pace(0, 600_010), []
    for amount in [1] * 10 + [20_000] * 30:
        clock[0] += 2
        pace.advance(amount)
        said.append(pace.seconds_left)
    assert said[:10] == [None] * 10
    assert max(filter(None, said)) < 200
    assert said[30] == pytest.approx(18, rel=0.25)


def test_no_time_left_is_given_while_kernels_compile_between_the_first_trials(monkeypatch, capsys):
    from bench.engine import progress

    clock, reporter = [0.0], progress.Reporter()
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    with reporter.bar("Run 1", 0, 10_000) as advance:
        reporter.say(progress.COMPILING)
        for amount in [5] * 19 + [100] * 99:
            clock[0] += 1
            advance(amount)
    assert capsys.readouterr().err.splitlines()[1] == "Run 1: 4%, about 95 s left"  # 9,505 at 100 a second
