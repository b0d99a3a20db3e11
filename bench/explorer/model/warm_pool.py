"""For a process that lives on: workers that stay warm between commands, and work that can be stopped."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ...engine.machine import Machine
from ...engine.progress import Reporter
from ...engine.workers.executors import UNWATCHED, Announce, Executor, Job, Terms
from ...engine.workers.pool import ProcessPool, usable_cores
from ...plugin.specs import Spec

STOP_SECONDS = 3.0
"""The seconds for which stopped work may keep its workers, before they are killed."""


class Stopped(Exception):
    """The work is not wanted any more."""


class ProgressReporter(Reporter):
    """Passes on messages, and the progress as the number of the step and the share of it that is done."""

    def __init__(self, said: Announce, advanced: Callable[[int, float], None], debug: bool = False) -> None:
        super().__init__(True, debug)
        self._tell, self._advanced, self._steps = said, advanced, 0

    def say(self, message: str) -> None:
        self._tell(message)

    def problem(self, message: str, traceback: str) -> None:
        Reporter(debug=self.debug).trace(traceback)
        self.say(message)

    @contextlib.contextmanager
    def bar(self, title: str, done: int, total: int) -> Iterator[Callable[[int], None]]:
        self._steps += 1
        reached, due = 0, 0.0

        def advance(amount: int) -> None:
            nonlocal reached, due
            reached += amount
            if time.monotonic() >= due:
                due = time.monotonic() + 0.2
                self._advanced(self._steps, reached / max(total - done, 1))

        yield advance


class WarmPool:
    """A pool of workers that is lent to one piece of work after another."""

    chunk_seconds = 0.06  # short, so that little is in flight when the work is stopped

    def __init__(self, machine: Machine, specs: list[Spec], workers: int | None = None) -> None:
        self.workers = workers or machine.jobs or usable_cores()
        self.capacity = 2 * self.workers
        self._required, self._lock = machine._requirements(specs), threading.Lock()
        self._pool: ProcessPool | None = None
        self._in_flight, self._stop = 0, threading.Event()
        self._say: Announce = machine.reporter.say

    @contextlib.contextmanager
    def lent(self, stop: threading.Event, say: Announce) -> Iterator[Executor]:
        with self._lock:
            self._stop, self._say, self._in_flight = stop, say, 0
            self._pool = self._pool or ProcessPool(self.workers, self._required, lambda text: self._say(text))
            pool = self._pool
        try:
            yield self
        finally:
            overdue = threading.Timer(STOP_SECONDS, self.close)
            overdue.daemon = True
            overdue.start()
            try:
                while self._in_flight and self._pool is pool:
                    self._in_flight -= 1
                    pool.collect()
            except Exception:
                self.close()
            overdue.cancel()

    def submit(self, job: Job, terms: Terms = UNWATCHED) -> None:
        with self._lock:
            if self._stop.is_set() or self._pool is None:
                raise Stopped
            self._pool.submit(job, terms)
            self._in_flight += 1

    def collect(self) -> tuple[Any, Any]:
        if (pool := self._pool) is None or self._stop.is_set():
            raise Stopped
        self._in_flight -= 1
        answer = pool.collect()
        if self._pool is not pool:  # a worker that we killed has not crashed
            raise Stopped
        return answer

    def close(self) -> None:
        """Kill the workers. The next work starts new ones."""
        with self._lock:
            pool, self._pool = self._pool, None
        if pool:
            pool.close()


@dataclass(frozen=True, kw_only=True)
class WarmMachine(Machine):
    """A machine whose commands compute on `pool`, and raise `Stopped` soon after `stop` is set."""

    pool: WarmPool
    stop: threading.Event = field(default_factory=threading.Event)

    @contextlib.contextmanager
    def executor(self, specs: Iterable[Spec], watched: bool = False) -> Iterator[Executor]:
        with self.pool.lent(self.stop, self.reporter.say) as executor:
            yield executor
