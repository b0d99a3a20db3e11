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
from .standby import PATIENCE, Listener, Standby, Team

Work = Callable[[Machine, Path], Iterable[Any]]
"""Given a machine and an empty folder, it yields better and better answers."""

_GRACE = 0.3
"""The seconds that stale work has for its first answer, so that answers follow a dragged slider."""


@dataclass(frozen=True)
class News:
    """How some work is going. `done` is the share of the current `step`."""

    answer: Any = None
    busy: bool = True
    step: int = 0
    done: float = 0.0
    message: str = ""
    refusal: str = ""


class _Errand:
    def __init__(self, tell: Callable[[News], None]) -> None:
        self.news, self.stop, self.over, self._tell = News(), threading.Event(), threading.Event(), tell
        self.replaced = False

    def report(self, **changes: Any) -> None:
        self.news = replace(self.news, **changes)
        if not self.stop.is_set():
            self._tell(self.news)


class Lane:
    """Does one piece of work at a time.

    The workers stay warm if there is a `release`, which is given them when the lane closes.
    """

    def __init__(
        self, machine: Machine, team: Team, folder: Path, release: Callable[[Team], None] | None
    ) -> None:
        self._machine, self._team, self._release = machine, team, release
        self._folder = Path(tempfile.mkdtemp(dir=folder))
        self._latest: _Errand | None = None
        self._running: _Errand | None = None
        self._turn = threading.Lock()

    def start(self, work: Work, tell: Callable[[News], None]) -> None:
        """Stop the earlier work, and begin this. `tell` is called from another thread."""
        errand = _Errand(tell)
        self._replace(errand, _GRACE)
        threading.Thread(target=self._do, args=[errand, work], daemon=True).start()

    def stop(self) -> None:
        self._replace(None, 0)

    def close(self, at_once: bool = False) -> None:
        self.stop()
        if at_once:
            self._team.close()
        with self._turn:
            if self._folder.exists():
                shutil.rmtree(self._folder, ignore_errors=True)
                (self._release or Team.close)(self._team)

    def _replace(self, errand: _Errand | None, grace: float) -> None:
        stale, self._latest = self._latest, errand
        if stale:
            stale.replaced = True
            if stale.news.answer is not None or not grace:
                stale.stop.set()
            threading.Thread(target=self._end, args=[stale, grace], daemon=True).start()

    def _end(self, errand: _Errand, grace: float) -> None:
        errand.over.wait(grace)
        errand.stop.set()
        if not errand.over.wait(PATIENCE) and self._running is errand:  # a method is slow or stuck
            self._team.close()

    def _do(self, errand: _Errand, work: Work) -> None:
        listener = Listener(
            lambda message: errand.report(message=message),
            lambda step, done: errand.report(step=step, done=done),
            self._machine.reporter.debug,
        )
        keys: dict[str, Any] = vars(self._machine) | {"reporter": listener}
        machine = Standby(**keys, team=self._team, stop=errand.stop)
        with self._turn:
            self._running = errand
            try:
                if not errand.replaced:
                    self._carry_out(errand, work, machine)
            finally:
                errand.over.set()
                if not self._release:
                    self._team.close()

    def _carry_out(self, errand: _Errand, work: Work, machine: Machine) -> None:
        try:
            for file in self._folder.iterdir():
                file.unlink()
            errand.report()
            for answer in work(machine, self._folder):
                errand.report(answer=answer, message="")
                if errand.replaced:
                    return
            errand.report(busy=False)
        except BenchError as error:
            errand.report(busy=False, refusal=str(error))
        except Exception as error:
            if not errand.stop.is_set():
                machine.reporter.problem("", traceback.format_exc())
                errand.report(
                    busy=False, refusal=f"This failed ({cause(error)}). --debug shows the traceback."
                )
