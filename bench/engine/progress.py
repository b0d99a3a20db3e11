"""Telling the user how a run is going. Everything here goes to stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_EVERY = 30.0


class Reporter:
    """Messages, each said once, and a progress bar on a terminal or a line now and then in a log."""

    def __init__(self, progress: bool = True, debug: bool = False) -> None:
        self.shows_progress, self.debug, self._said = progress, debug, set[str]()

    def say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            print(message, file=sys.stderr, flush=True)

    def trace(self, traceback: str) -> None:
        if self.debug and traceback:
            self.say(traceback.rstrip())

    def problem(self, message: str, traceback: str) -> None:
        self.say(message + (" (--debug shows the traceback)" if traceback and not self.debug else ""))
        self.trace(traceback)

    @contextmanager
    def bar(self, title: str, done: int, total: int) -> Iterator[Callable[[int], None]]:
        """Yield a function to call with each number of newly stored results."""
        if self.shows_progress and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import Progress, TimeElapsedColumn

            columns = (*Progress.get_default_columns(), TimeElapsedColumn())
            with Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            ) as bar:
                task = bar.add_task(title, total=total, completed=done)
                yield lambda count: bar.advance(task, count)
            return
        logged = time.monotonic()

        def advance(count: int) -> None:
            nonlocal done, logged
            done += count
            if self.shows_progress and time.monotonic() - logged > _LOG_EVERY:
                logged = time.monotonic()
                self.say(f"{title}: {done / total:.0%}")

        yield advance
