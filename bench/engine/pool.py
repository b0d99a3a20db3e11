"""Worker processes on this machine.

The standard pools lose every job when one worker dies and need a `__main__` guard in the user's script.
Here each worker is a fresh interpreter that holds one job, so a crash is pinned on that job.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from typing import Any

import cloudpickle

from ..errors import BenchError, cause
from ..support.threads import SINGLE_THREADED
from .executors import Announce, Crash, Job


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ProcessPool:
    chunk_seconds = 0.25

    def __init__(self, workers: int, announce: Announce) -> None:
        self.workers, self.capacity, self._announce = workers, 2 * workers, announce
        self._jobs: queue.SimpleQueue[tuple[Job, bytes] | None] = queue.SimpleQueue()
        self._finished: queue.SimpleQueue[tuple[Job | None, str, Any]] = queue.SimpleQueue()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._threads: list[threading.Thread] = []
        self._lock, self._closed, self._in_flight = threading.Lock(), False, 0

    def submit(self, job: Job) -> None:
        try:
            self._jobs.put((job, cloudpickle.dumps(job)))
        except (pickle.PicklingError, TypeError) as error:
            raise BenchError(
                f"A method cannot be sent to a worker ({cause(error)}); put it in a plugin file."
            ) from None
        self._in_flight += 1
        if len(self._threads) < min(self.workers, self._in_flight):
            self._threads.append(threading.Thread(target=self._serve, daemon=True))
            self._threads[-1].start()

    def collect(self) -> tuple[Any, Any]:
        while True:
            try:
                job, kind, value = self._finished.get(timeout=0.5)  # so that Ctrl-C is seen on Windows too
            except queue.Empty:
                continue
            if kind == "notice":
                self._announce(value)
            elif kind == "raised":
                raise value
            else:
                self._in_flight -= 1
                return job, value

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._processes:
            process.kill()
        for _ in self._threads:
            self._jobs.put(None)
        for process in self._processes:
            process.wait()

    def _start(self) -> subprocess.Popen[bytes]:
        path = os.pathsep.join(entry or os.curdir for entry in sys.path)
        with self._lock:
            if self._closed:
                raise BenchError("The run was stopped.")
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "bench.engine.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **SINGLE_THREADED, "PYTHONPATH": path},
                start_new_session=True,  # Ctrl-C is for the parent, which then stops the workers
            )
            self._processes.append(process)
        assert process.stdout is not None
        if process.stdout.read(1) != b"!":
            raise BenchError(f"A worker process could not start ({_ending(process)}). Try --jobs 1.")
        return process

    def _serve(self) -> None:
        process = None
        try:
            while item := self._jobs.get():
                process = process or self._start()
                try:
                    self._exchange(process, *item)
                except (EOFError, OSError, pickle.UnpicklingError):
                    self._finished.put((item[0], "done", Crash(_ending(process))))
                    process = None
        except Exception as error:
            self._finished.put((None, "raised", error))
        if process is not None:
            _ending(process)

    def _exchange(self, process: subprocess.Popen[bytes], job: Job, payload: bytes) -> None:
        assert process.stdin is not None
        assert process.stdout is not None
        pickle.dump(payload, process.stdin)
        process.stdin.flush()
        kind = "notice"
        while kind == "notice":
            kind, value = pickle.load(process.stdout)
            self._finished.put((job, kind, value))


def _ending(process: subprocess.Popen[bytes]) -> str:
    for pipe in (process.stdin, process.stdout):
        with contextlib.suppress(OSError):
            assert pipe is not None
            pipe.close()
    code = process.wait()
    return f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
