"""Cutting missing work into chunks, keeping a back end busy, and handing over what comes back."""

import dataclasses
from collections import Counter, deque
from collections.abc import Callable, Iterable

from .executors import Crash, Executor
from .rows import Rows
from .task import Outcome, Task

_FIRST_CHUNK = 8
_MOST_RESULTS = 30_000  # in one task, which bounds the memory in flight
_CRASHES_TOLERATED = 3


class Dispatcher:
    """Chunks start small and grow to the back end's preferred duration. Their size changes no result."""

    def __init__(
        self, work: Iterable[Task], executor: Executor, deliver: Callable[[Task, Outcome], None]
    ) -> None:
        self._work, self._executor, self._deliver = deque(work), executor, deliver
        self._retries: deque[Task] = deque()
        self._sizes: dict[int, int] = {}
        self._issued = 0
        self._crashes: Counter[str] = Counter()
        self._given_up: dict[str, str] = {}

    def run(self) -> None:
        in_flight = 0
        while in_flight or self._work or self._retries:
            while in_flight < self._executor.capacity and (task := self._next()):
                self._executor.submit(task)
                in_flight += 1
            if in_flight:
                task, outcome = self._executor.collect()
                in_flight -= 1
                if isinstance(outcome, Crash):
                    self._isolate(task, outcome)
                else:
                    self._resize(task, outcome.seconds)
                    self._deliver(task, outcome)

    def _next(self) -> Task | None:
        while self._retries or self._work:
            task = self._retries.popleft() if self._retries else self._cut()
            for cell in task.cells:
                if cell.text in self._given_up:
                    self._fail(dataclasses.replace(task, cells=(cell,)), self._given_up[cell.text])
            cells = [cell for cell in task.cells if cell.text not in self._given_up]
            if cells:
                # Workers start at different methods, so on a first run they share out the compiling.
                first = self._issued % self._executor.workers * len(cells) // self._executor.workers
                self._issued += 1
                return dataclasses.replace(task, cells=(*cells[first:], *cells[:first]))
        return None

    def _cut(self) -> Task:
        whole = self._work.popleft()
        size = min(self._sizes.get(whole.source_id, _FIRST_CHUNK), _MOST_RESULTS // len(whole.cells) + 1)
        if whole.start + size >= whole.stop:
            return whole
        self._work.appendleft(dataclasses.replace(whole, start=whole.start + size))
        return dataclasses.replace(whole, stop=whole.start + size)

    def _resize(self, task: Task, seconds: float) -> None:
        count = task.stop - task.start
        largest = 8 * max(count, self._sizes.get(task.source_id, 1))
        self._sizes[task.source_id] = int(
            min(max(count * self._executor.chunk_seconds / max(seconds, 1e-6), 1), largest)
        )

    def _isolate(self, task: Task, crash: Crash) -> None:
        """Try each method alone. The first crash blames nobody: it may have come from outside."""
        if not task.attempt:
            self._retries.extend(dataclasses.replace(task, cells=(cell,), attempt=1) for cell in task.cells)
            return
        text = task.cells[0].text
        self._fail(task, f"killed its worker process ({crash.how}) on this or another trial of its chunk")
        self._crashes[text] += 1
        if self._crashes[text] >= _CRASHES_TOLERATED:
            self._given_up[text] = (
                f"not run again after it killed its worker process ({crash.how}) {_CRASHES_TOLERATED} times"
            )

    def _fail(self, task: Task, note: str) -> None:
        self._deliver(
            task, Outcome({task.cells[0].id: Rows.blank(task.stop - task.start, "error", note)}, {}, 0.0)
        )
