"""Work in the background, of which only the latest is wanted."""

import shutil
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...engine.machine import Machine
from ...support.errors import BenchError, cause
from .warm_pool import STOP_SECONDS, ProgressReporter, WarmMachine, WarmPool

Work = Callable[[Machine, Path], Iterable[Any]]
"""Given a machine and an empty folder, it yields better and better answers."""

_GRACE = 0.3
"""The seconds that stale work has for its first answer, so that answers follow a dragged slider."""


@dataclass(frozen=True)
class Status:
    """How some work is going. `done` is the share of the current `step`."""

    answer: Any = None
    busy: bool = True
    step: int = 0
    done: float = 0.0
    message: str = ""
    refusal: str = ""


class _Request:
    def __init__(self, tell: Callable[[Status], None]) -> None:
        self.status, self.stop, self.over, self._tell = Status(), threading.Event(), threading.Event(), tell
        self.replaced = False

    def report(self, **changes: Any) -> None:
        self.status = replace(self.status, **changes)
        if not self.stop.is_set():
            self._tell(self.status)


class Background:
    """Does one piece of work at a time.

    The workers stay warm if there is a `release`, which is given them on closing.
    """

    def __init__(
        self, machine: Machine, pool: WarmPool, folder: Path, release: Callable[[WarmPool], None] | None
    ) -> None:
        self._machine, self._pool, self._release = machine, pool, release
        self._folder = Path(tempfile.mkdtemp(dir=folder))
        self._latest: _Request | None = None
        self._running: _Request | None = None
        self._turn = threading.Lock()

    def start(self, work: Work, tell: Callable[[Status], None]) -> None:
        """Stop the earlier work, and begin this. `tell` is called from another thread."""
        request = _Request(tell)
        self._replace(request, _GRACE)
        threading.Thread(target=self._wait_and_run, args=[request, work], daemon=True).start()

    def stop(self) -> None:
        self._replace(None, 0)

    def close(self, at_once: bool = False) -> None:
        self.stop()
        if at_once:
            self._pool.close()
        with self._turn:
            if self._folder.exists():
                shutil.rmtree(self._folder, ignore_errors=True)
                (self._release or WarmPool.close)(self._pool)

    def _replace(self, request: _Request | None, grace: float) -> None:
        stale, self._latest = self._latest, request
        if stale:
            stale.replaced = True
            if stale.status.answer is not None or not grace:
                stale.stop.set()
            threading.Thread(target=self._end, args=[stale, grace], daemon=True).start()

    def _end(self, request: _Request, grace: float) -> None:
        request.over.wait(grace)
        request.stop.set()
        if not request.over.wait(STOP_SECONDS) and self._running is request:  # a method is slow or stuck
            self._pool.close()

    def _wait_and_run(self, request: _Request, work: Work) -> None:
        listener = ProgressReporter(
            lambda message: request.report(message=message),
            lambda step, done: request.report(step=step, done=done),
            self._machine.reporter.debug,
        )
        keys: dict[str, Any] = vars(self._machine) | {"reporter": listener}
        machine = WarmMachine(**keys, pool=self._pool, stop=request.stop)
        with self._turn:
            self._running = request
            try:
                if not request.replaced:
                    self._run(request, work, machine)
            finally:
                request.over.set()
                if not self._release:
                    self._pool.close()

    def _run(self, request: _Request, work: Work, machine: Machine) -> None:
        try:
            for file in self._folder.iterdir():
                file.unlink()
            request.report()
            for answer in work(machine, self._folder):
                request.report(answer=answer, message="")
                if request.replaced:
                    return
            request.report(busy=False)
        except BenchError as error:
            request.report(busy=False, refusal=str(error))
        except Exception as error:
            if not request.stop.is_set():
                machine.reporter.problem("", traceback.format_exc())
                request.report(
                    busy=False, refusal=f"This failed ({cause(error)}). --debug shows the traceback."
                )
