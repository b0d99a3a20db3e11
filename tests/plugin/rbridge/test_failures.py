"""A function that misbehaves costs its own trial, and R never outlives its parent."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import bench
from support import query, scenario
from support.r_plugins import needs_r, r_file, r_methods, r_rows
from support.systems import needs_posix

pytestmark = [needs_r, needs_posix("signals, ps and /dev/stdout")]

# Each trial's z is its first time, unless that is `at`.
UNRULY = """
unruly <- function(misdeed) function(trial, at = 0) {
  if (trial$time[1] == at) misdeed()
  list(z = trial$time[1])
}
bench_methods <- lapply(FUN = unruly, list(
  stops = function() (function(x) inner(x))(1),
  quits = function() { system("sleep 600", wait = FALSE); quit() },
  crashes = function() tools::pskill(Sys.getpid(), 11),
  hangs = function() Sys.sleep(600),
  warns = function() warning("take care"),
  chats = function() {
    cat("by cat\\n"); print(1:1e4); message("by message"); system("echo by the shell")
    writeLines("by the C library", "/dev/stdout")
    stopifnot(!length(readLines(file("stdin"))), !length(readLines(stdin())), readline() == "")
    closeAllConnections()
    sink(tempfile())
  }
))
inner <- function(x) stop("not this one")
"""
CHUNK = scenario(n=10).simulate(1, 0, 5).chunk
FIRST_TIMES = [trial.time[0].item() for trial in CHUNK]


@pytest.fixture(scope="module")
def methods():
    return r_methods(UNRULY)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("stops", "RError: in inner: not this one"),
        ("quits", "killed its R process (exit code 0)"),
        ("crashes", "killed its R process (signal 11"),
    ],
)
def test_a_failure_costs_one_trial(methods, name, note):
    rows = r_rows(methods, f"{name}:at={FIRST_TIMES[2]!r}", CHUNK)
    assert [row.status for row in rows] == ["ok", "ok", "error", "ok", "ok"]
    assert rows.pop(2).note.startswith(note)
    assert [row.z for row in rows] == FIRST_TIMES[:2] + FIRST_TIMES[3:]


def test_the_traceback_has_the_plugins_calls(methods):
    traceback = r_rows(methods, f"stops:at={FIRST_TIMES[0]!r}", CHUNK)[0].whole.traceback
    calls = traceback.partition("most recent last:\n")[2].split("\n  ")
    assert [calls[0].split(",")[0].strip(), calls[-2]] == ["method(trial", "inner(x)"]


def test_a_warning_stays_with_its_trial_and_is_shown_once(methods, capsys):
    for _ in range(2):
        rows = r_rows(methods, f"warns:at={FIRST_TIMES[1]!r}", CHUNK)
    assert [row.note for row in rows] == [None, "R warning: take care", None, None, None]
    assert capsys.readouterr().err.count("take care") == 1


def test_chatter_goes_to_stderr_and_stdin_is_empty(capfd):
    rows = r_rows(r_methods(UNRULY), f"chats:at={FIRST_TIMES[1]!r}", CHUNK)
    assert [row.z for row in rows] == FIRST_TIMES
    printed = capfd.readouterr()
    assert not printed.out
    assert "by the C library" in printed.err


def test_a_hang_costs_one_trial():
    first_times = bench.simulate("null:n=10", reps=3).groupby("replicate").time.first().tolist()
    spec = f"hangs:at={first_times[1]!r}"
    bench.run(spec, "null:n=10", reps=3, plugins=r_file(UNRULY), jobs=1, timeout=0.5)
    z, notes = zip(*query("SELECT z, note FROM replicates ORDER BY replicate"))
    assert z == (first_times[0], None, first_times[2])
    assert "--timeout" in notes[1]


def alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True, check=False)
    return state.stdout.strip()[:1] not in ("", "Z")


def test_a_busy_r_ends_with_its_parent_and_leaves_no_files():
    code = "writeLines(c(Sys.getpid(), tempdir()), 'draft'); file.rename('draft', 'started'); repeat {}"
    path = str(Path("mine.R").resolve())
    loading = f"from bench.plugin import rbridge; rbridge.load({path!r}, {code.encode()!r})"
    with subprocess.Popen([sys.executable, "-c", loading], stderr=subprocess.PIPE) as parent:
        while not Path("started").exists() and parent.poll() is None:
            time.sleep(0.02)
        pid, folder = Path("started").read_text().splitlines()
        assert alive(pid)
        os.kill(parent.pid, signal.SIGKILL)
        parent.communicate(timeout=60)  # stderr closes when all who share it have ended
    assert not alive(pid)
    assert not Path(folder).exists()


def test_an_r_that_is_killed_between_trials_costs_nothing():
    methods = r_methods("bench_methods <- list(pid = function(trial) list(z = Sys.getpid()))")
    pid = int(r_rows(methods, "pid", CHUNK)[0].z)
    os.kill(pid, signal.SIGKILL)
    (row,) = r_rows(methods, "pid", [CHUNK[0]])
    assert (row.status, row.z != pid) == ("ok", True)
