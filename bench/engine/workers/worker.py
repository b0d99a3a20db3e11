"""A worker process: it reads jobs from its parent and writes back what they return."""

import contextlib
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from pathlib import Path
from typing import Any, BinaryIO

from ...support import watch
from ...support.errors import BenchError
from ...support.startup import import_sqlite_utils_alone, spare_the_collector


def _leave() -> None:
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def _read_jobs(pipe: BinaryIO, jobs: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes when the parent dies, on any system, so this thread sees that during a job too."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            jobs.put(pickle.load(pipe))
    _leave()


def _die_when_closed(lifeline: int) -> None:
    """Compiled code may never let that thread run. Linux can end the whole group without it."""
    if sys.platform == "linux":
        import fcntl

        os.set_inheritable(lifeline, False)
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


class _FreeImports:
    """A finder that finds nothing. A method's first trial is not charged for the modules that it imports."""

    def find_spec(self, name: str, *_: Any) -> None:
        watch.importing(name)


def _answer(payload: bytes) -> bytes:
    try:
        return pickle.dumps(pickle.loads(payload)())
    except BenchError as error:
        return pickle.dumps(error)
    except ModuleNotFoundError as error:
        return pickle.dumps(BenchError(f"A worker cannot import {error.name}; install it there too."))
    except MemoryError:
        return pickle.dumps(BenchError("A worker ran out of memory. Use fewer --jobs, or smaller trials."))
    except Exception:
        return pickle.dumps(RuntimeError(f"A worker failed:\n{traceback.format_exc()}"))


def main(pulse: Path, lifeline: int) -> None:
    # The pipes get descriptors of their own, so that a plugin's print or input cannot touch them.
    pipe, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    with pulse.open("r+b") as file:
        watch.attach(file)
    with contextlib.suppress(OSError):  # on Windows, the parent does it later
        pulse.unlink()
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read_jobs, args=[pipe, jobs], daemon=True).start()
    _die_when_closed(lifeline)

    def send(message: str | bytes) -> None:
        pickle.dump(message, answers)
        answers.flush()

    with contextlib.suppress(BrokenPipeError):
        answers.write(b"\0")
        answers.flush()
        spare_the_collector()
        import_sqlite_utils_alone()
        from ...support.kernels import announcing_compilation, pause_clock_while_compiling

        pause_clock_while_compiling()
        sys.meta_path.insert(0, _FreeImports())
        with announcing_compilation(send):
            while True:
                send(_answer(jobs.get()))
    _leave()


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
