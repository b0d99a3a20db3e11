"""What every back end offers, and the one that works in this process."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from ..jit import announcing_compilation

Job = Callable[[], Any]
Announce = Callable[[str], None]


@dataclass(frozen=True)
class Crash:
    """The worker died while it held the job."""

    how: str


class Executor(Protocol):
    workers: int
    capacity: int
    """The most jobs in flight."""
    chunk_seconds: float
    """How long a job should take for its overhead not to matter."""

    def submit(self, job: Job) -> None: ...

    def collect(self) -> tuple[Any, Any]:
        """Wait for any job; return it with its result or a `Crash`."""

    def close(self) -> None: ...


class InProcess:
    workers = capacity = 1
    chunk_seconds = 0.25

    def __init__(self, announce: Announce) -> None:
        self._announce, self._jobs = announce, deque[Job]()

    def submit(self, job: Job) -> None:
        self._jobs.append(job)

    def collect(self) -> tuple[Any, Any]:
        job = self._jobs.popleft()
        with announcing_compilation(self._announce):
            return job, job()

    def close(self) -> None:
        self._jobs.clear()
