"""Telling the user how a run is going. Everything here goes to stderr."""

import builtins
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..support.watch import COMPILING

_LOG_EVERY = 30.0
_FIRST_ESTIMATE = 3.0
_WARMING_UP = 90.0
_WIDTH = 30


class Pace:
    """The share of some work that is done, and the time that the rest will take at the recent rate."""

    def __init__(self, done: int, total: int) -> None:
        self.done, self.total, self.began = done, total, time.monotonic()
        self._marks, self._before = deque([(self.began, done)]), done
        self.compiles = False

    @property
    def _warming_up(self) -> bool:
        """The first trials also start workers and compile kernels, so they say little about the rest."""
        early = self._marks[-1][0] - self.began < _WARMING_UP
        return early and self.done - self._before < 0.01 * (self.total - self._before)

    def advance(self, amount: int) -> None:
        warming_up = self._warming_up
        span = _FIRST_ESTIMATE if warming_up else 4 * _LOG_EVERY
        self.done, now = self.done + amount, time.monotonic()
        self._marks.append((now, self.done))
        while now - self._marks[1][0] > (2 if self._marks[0][0] == self.began else span):
            self._marks.popleft()
        if warming_up and self.compiles:
            self._marks = deque([(now, self.done)])

    @property
    def seconds_left(self) -> float | None:
        """None while there is too little to go by."""
        (since, before), now = self._marks[0], self._marks[-1][0]
        if since == self.began or now - since < _FIRST_ESTIMATE or self.done == before:
            return None
        left = (self.total - self.done) * (now - since) / (self.done - before)
        return None if self._warming_up and left > 3600 else left

    def __str__(self) -> str:
        left = self.seconds_left
        return f"{int(100 * self.done / self.total)}%" + (f", about {_rounded(left)} left" if left else "")


def _rounded(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def _in_notebook() -> bool:
    shell = getattr(builtins, "get_ipython", lambda: None)()
    return shell is not None and type(shell).__name__ != "TerminalInteractiveShell"


class Reporter:
    """Messages, each said once, and a bar on a terminal or in a notebook, or a line now and then in a log."""

    def __init__(self, progress: bool = True, debug: bool = False) -> None:
        self.shows_progress, self.debug, self._said = progress, debug, set[str]()
        self._drawn = ""

    def say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._draw("")
            print(message, file=sys.stderr, flush=True)

    def trace(self, traceback: str) -> None:
        if self.debug and traceback:
            self.say(traceback.rstrip())

    def problem(self, message: str, traceback: str) -> None:
        self.say(message + (" (--debug shows the traceback)" if traceback and not self.debug else ""))
        self.trace(traceback)

    @contextmanager
    def bar(self, title: str, done: int, total: int) -> Iterator[Callable[[int], None]]:
        """Yield a function to call with each amount of work that is done."""
        if not self.shows_progress or done >= total:
            yield lambda amount: None
            return
        pace = Pace(done, total)
        style = self._notebook if _in_notebook() else self._terminal if sys.stderr.isatty() else self._log
        with style(title, pace) as show:

            def advance(amount: int) -> None:
                pace.compiles = COMPILING in self._said
                pace.advance(amount)
                show()

            yield advance

    @contextmanager
    def _terminal(self, title: str, pace: Pace) -> Iterator[Callable[[], None]]:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TimeElapsedColumn

        columns = (title, BarColumn(), TimeElapsedColumn(), "{task.description}")
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(str(pace), total=pace.total, completed=pace.done)
            yield lambda: bar.update(task, completed=pace.done, description=str(pace))

    @contextmanager
    def _notebook(self, title: str, pace: Pace) -> Iterator[Callable[[], None]]:
        """A line that overwrites itself works in every notebook; rich's bar would need widgets."""
        due = 0.0

        def show() -> None:
            nonlocal due
            if time.monotonic() >= due or not self._drawn:
                due, filled = time.monotonic() + 0.2, int(_WIDTH * pace.done / pace.total)
                self._draw(f"{title} {'█' * filled:░<{_WIDTH}} {pace}")

        show()
        try:
            yield show
        finally:
            self._draw("")

    def _draw(self, line: str) -> None:
        if line != self._drawn:
            print(f"\r{line:{len(self._drawn)}}", end="" if line else "\r", file=sys.stderr, flush=True)
            self._drawn = line

    @contextmanager
    def _log(self, title: str, pace: Pace) -> Iterator[Callable[[], None]]:
        due = 0.0

        def show() -> None:
            nonlocal due
            if time.monotonic() >= due and (pace.seconds_left or 0) > (0 if due else _LOG_EVERY):
                due = time.monotonic() + _LOG_EVERY
                self.say(f"{title}: {pace}")

        yield show
