"""Worker processes that are watched from outside, so that a death or a hang is pinned on one trial.

The standard pools lose every job when one worker dies and need a `__main__` guard in the user's script.
Here each worker is a fresh interpreter that holds one job.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from ...plugin.files import own_search_path
from ...support import watch
from ...support.errors import BenchError
from ...support.threads import SINGLE_THREADED
from . import executors
from .executors import Announce, Crash, Terms

_TICK = 0.05
_LONGEST_PAUSE = 600.0


class Child:
    """A worker. It leads a process group, and whatever it starts ends with it."""

    def __init__(self) -> None:
        handle, name = tempfile.mkstemp(prefix="bench-pulse-")
        with os.fdopen(handle, "r+b", buffering=0) as file:
            file.write(bytes(watch.SIZE))
            self._slots, self._file = watch.shared(file), Path(name)
        # Nothing is written to this pipe: its closing tells the worker that its parent has gone.
        their_end, self._lifeline = os.pipe()
        # In a group of its own, the worker does not get Ctrl-C, which is for the parent.
        apart: dict[str, Any] = {"start_new_session": True, "pass_fds": [their_end]}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "bench.engine.workers.worker", name, str(their_end)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **SINGLE_THREADED, "PYTHONPATH": os.pathsep.join(own_search_path())},
            **apart,
        )
        os.close(their_end)
        self._overrun: Crash | None = None
        self._started = self._killed = False

    @property
    def pulse(self) -> watch.Pulse:
        return watch.Pulse(*self._slots)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, payload: bytes, terms: Terms, announce: Announce) -> bytes | Crash:
        over = threading.Event()
        watcher = threading.Thread(target=self._watch, args=[terms, announce, over], daemon=True)
        if terms.timeouts:
            watcher.start()
        answer = self._exchange(payload, announce)
        over.set()
        if terms.timeouts:
            watcher.join()
        if answer is not None and not self._overrun:
            return answer
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1)  # for its own exit code
        self.kill()
        code, pulse = self._process.wait(), self.pulse
        how = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
        return self._overrun or Crash(how, pulse.cell, pulse.trials, pulse.replicate)

    def _exchange(self, payload: bytes, announce: Announce) -> bytes | None:
        jobs, answers = self._process.stdin, self._process.stdout
        assert jobs is not None
        assert answers is not None
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while not self._started:  # what start-up code may have printed comes before the greeting
                self._started = answers.read(1) in (b"\0", b"")
            pickle.dump(payload, jobs)
            jobs.flush()
            while isinstance(message := pickle.load(answers), str):
                announce(message)
            return message
        return None

    def _watch(self, terms: Terms, announce: Announce, over: threading.Event) -> None:
        beat, spent, paused, then = -1, 0.0, 0.0, time.monotonic()
        while not over.wait(_TICK) and self.alive:
            pulse, now = self.pulse, time.monotonic()
            step, then = min(now - then, 1.0), now  # a longer gap means that the machine slept
            if pulse.beat != beat:
                beat, spent, paused = pulse.beat, 0.0, 0.0
            elif pulse.pauses and paused < _LONGEST_PAUSE:
                paused += step
            elif pulse.trials and (timeout := terms.timeouts.get(pulse.cell)):
                spent += step
                patient, notice = terms.patient, terms.notice
                if pulse.cell == watch.GENERATOR:  # no method can go on without it
                    patient = True
                    notice = f"A generator is slow or stuck. It has {timeout:g} s for each trial (--timeout)."
                timed_out = spent >= timeout * (pulse.trials if patient else 1)
                if timed_out or (spent >= executors.PATIENCE and not patient):
                    how = f"took more than {timeout if timed_out else executors.PATIENCE:g} s"
                    self._overrun = Crash(how, pulse.cell, pulse.trials, pulse.replicate, True, timed_out)
                    break
                if notice and spent - step < executors.PATIENCE <= spent:
                    announce(notice)
        if self._overrun or not self.alive:  # what a dead worker has forked may hold its pipe open
            self.kill()

    def kill(self) -> None:
        if self._killed:
            return
        self._killed = True
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                tree = ["taskkill", "/F", "/T", "/PID", str(self._process.pid)]
                subprocess.run(tree, capture_output=True, check=False)
            else:
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with contextlib.suppress(OSError):
                assert pipe is not None
                pipe.close()
        os.close(self._lifeline)
        self._slots.release()
        with contextlib.suppress(OSError):
            self._file.unlink()


class Crew:
    """As many workers as there are threads calling `run` at once. They are started when needed."""

    def __init__(self) -> None:
        self._idle, self._busy = list[Child](), set[Child]()
        self._lock, self._most, self._closed = threading.Lock(), 0, False

    @property
    def busy(self) -> bool:
        return bool(self._busy)

    def run(self, payload: bytes, terms: Terms, announce: Announce) -> bytes | Crash:
        """Run a pickled job; return its pickled answer."""
        child = self._hire(terms.fresh)
        try:
            return child.run(payload, terms, announce)
        finally:
            with self._lock:
                self._busy.remove(child)
                if child.alive and not self._closed and len(self._idle) + len(self._busy) < self._most:
                    self._idle.append(child)
                else:
                    child.close()

    def _hire(self, fresh: bool) -> Child:
        with self._lock:
            if self._closed:
                raise BenchError("The run was stopped.")
            for dead in [each for each in self._idle if not each.alive]:
                self._idle.remove(dead)
                dead.close()
            if fit := [each for each in self._idle if not (fresh and each.pulse.calls)]:
                self._idle.remove(child := fit[-1])
            else:
                child = Child()
            self._busy.add(child)
            self._most = max(self._most, len(self._busy))
            return child

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in (*self._busy, *self._idle):
                child.kill()
            while self._idle:
                self._idle.pop().close()
