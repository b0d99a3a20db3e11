"""What every back end offers, and the one that works in this process."""

import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from ...support import watch
from ...support.errors import GeneratorError

Job = Callable[[], Any]
Announce = Callable[[str], None]


PATIENCE = 5.0
"""The seconds for which one call of a method may keep other methods waiting."""


@dataclass(frozen=True)
class Terms:
    """How to watch a job."""

    timeouts: Mapping[int, float]
    """By cell, the seconds for one trial. A job without cells has the cell 0."""
    patient: bool = True
    """If not, a call is stopped after `PATIENCE` or one trial's time, however many trials it has."""
    fresh: bool = False
    """The worker must not have run a method before."""
    notice: str = ""
    """What to say when a call outlasts `PATIENCE`."""


UNWATCHED = Terms({})


def slow_notice(spec: str, timeout: float) -> str:
    return f"Method {spec} is slow or stuck. It has {timeout:g} s for each trial (--timeout)."


@dataclass(frozen=True)
class Crash:
    """The worker died, or was `stopped`, in a call of a cell's method on so many trials: 0 if in none."""

    how: str
    cell: int = 0
    trials: int = 0
    replicate: int = 0
    """Known if the call was on one trial."""
    stopped: bool = False
    timed_out: bool = False


def generator_failure(name: str, crash: Crash) -> GeneratorError:
    if crash.cell != watch.GENERATOR:
        return GeneratorError(f"A worker died ({crash.how}) while it prepared the generator {name}.")
    where = (
        "in its true curves" if crash.replicate == watch.TRUE_CURVES else f"on replicate {crash.replicate}"
    )
    if crash.timed_out:
        return GeneratorError(
            f"The generator {name} timed out: it {crash.how} {where}. Look for a loop that never ends, or "
            "raise --timeout."
        )
    return GeneratorError(
        f"The generator {name} killed its worker process ({crash.how}) {where}. Look for os._exit, compiled "
        "code that crashes, or a lack of memory."
    )


class Executor(Protocol):
    workers: int
    capacity: int
    """The most jobs in flight."""
    chunk_seconds: float
    """How long a job should take for its overhead not to matter."""

    def submit(self, job: Job, terms: Terms = UNWATCHED) -> None: ...

    def collect(self) -> tuple[Any, Any]:
        """Wait for any job; return it with its result or a `Crash`."""

    def close(self) -> None: ...


@contextmanager
def _interruptible() -> Iterator[None]:
    """Make sure that Ctrl-C ends the job. numba can swallow it, or turn it into a method's error."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    pressed, report = [], sys.unraisablehook

    def interrupt(*_: object) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    def report_others(unraisable: Any) -> None:
        # Python prints what a finaliser or a callback swallows; the interrupt is raised again below.
        if unraisable.exc_type is not KeyboardInterrupt:
            report(unraisable)

    sys.unraisablehook = report_others
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = report
        if pressed:
            raise KeyboardInterrupt


class InProcess:
    workers = capacity = 1
    chunk_seconds = 0.25

    def __init__(self) -> None:
        self._jobs = deque[Job]()

    def submit(self, job: Job, terms: Terms = UNWATCHED) -> None:
        self._jobs.append(job)

    def collect(self) -> tuple[Any, Any]:
        job = self._jobs.popleft()
        with _interruptible():
            return job, job()

    def close(self) -> None:
        self._jobs.clear()
