"""Real workers that die and hang. test_dispatch.py tries many more orders of events on a mock."""

import pickle
import signal
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

import bench
from support import BENCH, cli, query, refusal
from support.plugins import SPIN, at_replicates, failures, plugin
from support.systems import needs_posix

SCENARIO = "null:n=20"
RUN = ("run", "--scenarios", SCENARIO, "--methods", "logrank,mine", "--plugin", "mine.py")
linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def gone(pid):
    deadline = time.monotonic() + 20
    while time.monotonic() < deadline:
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z":
                return True
        except OSError:
            return True
        time.sleep(0.05)
    return False


@needs_posix("death by a signal")
def test_a_crash_costs_the_trial_at_fault():
    body = "if any(map(chosen, chunk)): os.kill(os.getpid(), signal.SIGKILL)\nreturn Results(z=chunk.lengths)"
    plugin(body, signature="chunk", options=", chunked=True", top=at_replicates(SCENARIO, 13))
    said = cli(*RUN, "--reps", 40, "--jobs", 1).stderr
    assert failures() == [("mine", 13, "killed its worker process (signal 9, Killed)")]
    assert "Method mine failed on null:n=20, replicate 13: killed" in said


@linux
def test_a_hang_in_compiled_code_costs_its_trial_and_ends_what_it_started():
    body = """
        if chosen(trial):
            open("helper", "w").write(str(subprocess.Popen(["sleep", "600"]).pid))
            spin()
        return Result(z=1)
    """
    plugin(body, top=SPIN + at_replicates(SCENARIO, 3))
    cli(*RUN, "--reps", 12, "--jobs", 1, "--timeout", 1)
    assert failures() == [("mine", 3, "timed out: it took more than 1 s (--timeout)")]
    assert gone(Path("helper").read_text())


def test_compiling_importing_and_a_slow_chunk_are_not_charged_to_a_trial():
    for number in range(5):
        Path(f"library{number}.py").write_text("import time; time.sleep(0.3)")
    body = """
        import library0, library1, library2, library3, library4
        with numba.core.compiler_lock.global_compiler_lock:  # as numba does while it compiles
            time.sleep(0 if compiled else 1.5)
        compiled.append(True)
        time.sleep(0.3 * len(chunk))
        return Results(z=chunk.lengths)
    """
    plugin(body, signature="chunk", options=", chunked=True", top="import numba\ncompiled = []")
    cli(*RUN, "--reps", 5, "--jobs", 1, "--timeout", 1)
    assert failures() == []


@linux
def test_a_stuck_method_is_named_holds_up_no_other_and_dies_with_its_parent():
    plugin("open('worker', 'w').write(str(os.getpid())); spin()", top=SPIN)
    impatient = "import bench.engine.workers.executors as e, bench.cli as c; e.PATIENCE = 0.3; c.main()"
    command = [BENCH[0], "-c", impatient, *RUN, "--reps", "300", "--jobs", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as running:
        try:
            deadline, seen, sql = time.monotonic() + 90, set(), "SELECT done FROM cells ORDER BY id"
            while time.monotonic() < deadline and not (seen and query(sql) == [(300,), (0,)]):
                seen |= set(Path("worker").read_text().split()) if Path("worker").exists() else set()
                time.sleep(0.05)
            assert query(sql) == [(300,), (0,)]
            while time.monotonic() < deadline and gone_or_unwritten(Path("worker").read_text()):
                time.sleep(0.05)
        finally:
            running.send_signal(signal.SIGKILL)
        assert gone(Path("worker").read_text())
        said = running.stderr.read()
    assert "Method mine is slow or stuck: it took more than 0.3 s on null:n=20, replicate 0" in said
    assert "300 s for each trial (--timeout)" in said


def test_a_busy_worker_leaves_when_its_pipe_closes_which_is_all_that_windows_shows():
    from bench.engine.workers.child import Child

    with closing(Child()) as child:
        pickle.dump(pickle.dumps(partial(time.sleep, 600)), child._process.stdin)
        child._process.stdin.close()
        assert child._process.wait(60) != 0


def gone_or_unwritten(pid):
    return not pid or not Path(f"/proc/{pid}").exists()


@pytest.mark.parametrize("seconds", ["0", "-1", "nan"])
def test_a_timeout_must_be_a_time(seconds):
    assert "timeout must be at least 0.1 seconds" in refusal("run", "--timeout", seconds)
    with pytest.raises(bench.BenchError, match="timeout must be"):
        bench.run("logrank", timeout=seconds)


def test_an_edit_during_a_run_is_not_picked_up_by_a_new_worker():
    Path("helper.py").write_text("Z = 1")
    plugin("open('helper.py', 'w').write('Z = 22'); os._exit(1)", top="import helper")
    assert "A new worker has other code for method 'mine'" in refusal(*RUN, "--reps", 3, "--jobs", 1)
    assert failures() == []


def test_no_more_workers_are_started_than_the_cores_can_use(monkeypatch):
    from bench.commands.common import machine

    monkeypatch.setattr("bench.engine.machine.usable_cores", lambda: 2)
    with machine({"jobs": 1000}).executor([]) as executor:
        assert executor.workers == 8
