"""Cutting missing work into chunks, keeping a back end busy, and handing over what comes back.

Methods share their chunks until one is stuck, or has killed a worker on its own. That one is set apart: it
goes on trial by trial when the others have finished.
"""

import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import replace

from ..support import watch
from ..support.errors import BenchError, listing
from .probation import FIRST_TRIALS, KILLED, TIMED_OUT, Probation
from .rows import Rows
from .task import Cell, Outcome, Task
from .workers.executors import Announce, Crash, Executor, Terms, generator_failure, slow_notice

_MOST_RESULTS = 30_000  # in one task, which bounds the memory in flight
_WORTHWHILE, _MOST_STRETCH = 128, 20
"""A task of many methods has so many trials, unless that takes so many times the preferred duration."""
_MOST_ATTEMPTS = 3
_TOGETHER = ""


class Dispatcher:
    """Chunks start small and grow to the back end's preferred duration. Their size changes no result."""

    def __init__(
        self,
        executor: Executor,
        probation: Probation,
        deliver: Callable[[Task, Outcome], None],
        say: Announce,
    ) -> None:
        self._executor, self._probation, self._deliver, self._say = executor, probation, deliver, say
        self._lanes = {_TOGETHER: deque[Task]()}
        """The work to do: what the methods share, and by spec what is set apart."""
        self._in_flight: dict[int, tuple[str, float]] = {}
        self._spent: dict[str, float] = defaultdict(float)
        self._sizes: dict[tuple[int, str], int] = {}
        self._begun = set[tuple[int, str]]()
        self._held: dict[int, list[tuple[Task, Outcome]]] = {}
        """By cell, later rows that wait for the verdict on its first trials."""
        self._ready = deque[tuple[Task, Outcome]]()
        self._issued, self._named = 0, set[str]()

    def run(self, work: Iterable[Task]) -> None:
        self._lanes[_TOGETHER].extend(work)
        while True:
            while self._issue():
                pass
            while self._ready:  # stored only once the workers have more to do
                self._deliver(*self._ready.popleft())
            if not self._in_flight:
                return
            task, answer = self._executor.collect()
            lane, since = self._in_flight.pop(id(task))
            self._spent[lane] += time.monotonic() - since
            if isinstance(answer, Crash):
                self._recover(task, answer)
            else:
                self._resize(task, lane, answer.seconds)
                self._receive(task, answer)

    def _issue(self) -> bool:
        busy = Counter(lane for lane, _ in self._in_flight.values())
        if self._lanes[_TOGETHER] or busy[_TOGETHER]:
            lanes, room = [_TOGETHER], self._executor.capacity
        else:  # nothing may queue behind a job that can be stuck
            lanes = sorted(self._lanes, key=lambda lane: (busy[lane], self._spent[lane]))
            room = self._executor.workers
        for lane in lanes if len(self._in_flight) < room else ():
            if (place := self._next(lane)) is not None:
                self._submit(self._cut(lane, place), lane)
                return True
        return False

    def _next(self, lane: str) -> int | None:
        """The first work that is ready. A source whose first chunk is still being timed gives way."""
        untimed = None
        for place, whole in enumerate(self._lanes[lane]):
            if not self._waits(whole, lane):
                key = whole.source_id, lane
                if key in self._sizes or key not in self._begun:
                    return place
                untimed = place if untimed is None else untimed
        return untimed

    def _waits(self, task: Task, lane: str) -> bool:
        return task.start >= FIRST_TRIALS and any(
            cell.id in self._held or (lane != _TOGETHER and self._probation.pending(cell.id))
            for cell in task.cells
        )

    def _cut(self, lane: str, place: int) -> Task:
        whole = self._lanes[lane][place]
        self._begun.add((whole.source_id, lane))
        size = self._sizes.get((whole.source_id, lane)) or (
            1 if lane else min(FIRST_TRIALS, whole.source.chunk_limit)
        )
        stop = whole.start + min(size, _MOST_RESULTS // len(whole.cells) + 1)
        stop = min(stop, FIRST_TRIALS) if whole.start < FIRST_TRIALS else stop
        if stop >= whole.stop:
            del self._lanes[lane][place]
            return whole
        self._lanes[lane][place] = replace(whole, start=stop, fresh=False)
        return replace(whole, stop=stop)

    def _submit(self, task: Task, lane: str) -> None:
        cells = [
            replace(cell, failure=note) if (note := self._probation.given_up(cell.id)) else cell
            for cell in task.cells
        ]
        # Workers start at different methods, so on a first run they share out the compiling.
        first = self._issued % self._executor.workers * len(cells) // self._executor.workers
        task = replace(task, cells=(*cells[first:], *cells[:first]))
        if lane != _TOGETHER:
            suspect = any(self._probation.failing(cell.id) and not cell.failure for cell in cells)
            task = replace(task, singly=True, fresh=task.fresh or suspect)
        timeouts = {cell.id: cell.timeout for cell in cells if cell.timeout}
        notice = (
            slow_notice(lane, max(timeouts.values())) if timeouts and lane and lane not in self._named else ""
        )
        if task.source.timeout:
            timeouts[watch.GENERATOR] = task.source.timeout
        self._executor.submit(task, Terms(timeouts, lane != _TOGETHER, task.fresh, notice))
        self._in_flight[id(task)] = lane, time.monotonic()
        self._issued += 1

    def _resize(self, task: Task, lane: str, seconds: float) -> None:
        count, key = task.stop - task.start, (task.source_id, lane)
        # Each method's call, and the storing of its rows, has a fixed cost that a few trials do not repay.
        usual = self._executor.chunk_seconds
        worthwhile = min(_WORTHWHILE * seconds / count, usual * min(len(task.cells) / 2, _MOST_STRETCH))
        wanted = min([max(usual, worthwhile), *(cell.timeout / 4 for cell in task.cells if cell.timeout)])
        largest = 16 * max(count, self._sizes.get(key, 1))
        self._sizes[key] = int(min(max(count * wanted / max(seconds, 1e-6), 1), largest))

    def _receive(self, task: Task, outcome: Outcome) -> None:
        if task.start < FIRST_TRIALS:
            self._ready.append((task, outcome))
            for cell, rows in outcome.rows.items():
                self._probation.add(cell, enumerate(rows["note"], task.start))
                for held in () if self._probation.pending(cell) else self._held.pop(cell, ()):
                    self._receive(*held)
            return
        settled = {}
        for cell, rows in outcome.rows.items():
            if self._probation.pending(cell):
                self._held.setdefault(cell, []).append((task, replace(outcome, rows={cell: rows})))
            else:
                note = self._probation.given_up(cell)
                settled[cell] = Rows.blank(len(rows), "error", note) if note else rows
        if settled:
            self._ready.append((task, replace(outcome, rows=settled)))

    def _recover(self, task: Task, crash: Crash) -> None:
        """A death may come from outside, or from what ran before. It counts only if it recurs alone."""
        if crash.cell == watch.GENERATOR and (crash.timed_out or task.fresh):
            raise generator_failure(task.source.name, crash)
        if crash.cell == watch.GENERATOR:
            self._queue(replace(task, fresh=True))
            return
        if not crash.trials:
            self._retry_each(task, crash)
            return
        cell = next(each for each in task.cells if each.id == crash.cell)
        again = replace(task, fresh=False, attempt=0)
        own, trial = replace(again, cells=(cell,)), crash.replicate
        alone = task.fresh and trial == task.start and not crash.stopped
        guilty = crash.trials == 1 and (crash.timed_out or alone)
        if crash.stopped and not guilty and cell.text not in self._lanes:
            self._named.add(cell.text)
            which = (
                task.place(trial) if crash.trials == 1 else f"{crash.trials:,} trials of {task.source.name}"
            )
            self._say(
                f"Method {cell.text} is slow or stuck: it {crash.how} on {which}. It goes on after the other "
                f"methods, with {cell.timeout:g} s for each trial (--timeout)."
            )
        if guilty or crash.stopped:
            self._set_apart(cell.text)
        self._queue(replace(again, cells=tuple(each for each in task.cells if each is not cell)))
        if crash.trials > 1 or (crash.stopped and not guilty):
            self._queue(replace(own, singly=True, fresh=not crash.stopped))
            return
        self._queue(replace(own, start=trial + 1))
        self._queue(replace(own, stop=trial))
        cells = (replace(cell, failure=_note(crash)) if guilty else cell,)
        self._queue(replace(own, start=trial, stop=trial + 1, cells=cells, fresh=not guilty))

    def _retry_each(self, task: Task, crash: Crash) -> None:
        """No method was running, so none is blamed."""
        by_spec: dict[str, list[Cell]] = defaultdict(list)
        for cell in task.cells:
            by_spec[cell.text].append(cell)
        if task.attempt + 1 >= _MOST_ATTEMPTS:
            raise BenchError(
                f"Workers keep dying ({crash.how}) while they start or prepare {task.source.name} for "
                f"{listing(by_spec)}. Check that they have enough memory, or try fewer of them."
            )
        for cells in by_spec.values() if task.attempt else [list(task.cells)]:
            self._queue(replace(task, cells=tuple(cells), attempt=task.attempt + 1, fresh=len(cells) == 1))

    def _set_apart(self, text: str) -> None:
        if text not in self._lanes:
            shared = self._lanes[_TOGETHER]
            self._lanes[_TOGETHER], self._lanes[text] = deque(), deque()
            for task in reversed(shared):
                self._queue(task)

    def _queue(self, task: Task) -> None:
        """Put each of the task's cells at the front of its lane."""
        by_lane: dict[str, list[Cell]] = defaultdict(list)
        for cell in task.cells if task.start < task.stop else ():
            by_lane[cell.text if cell.text in self._lanes else _TOGETHER].append(cell)
        for lane, cells in by_lane.items():
            self._lanes[lane].appendleft(replace(task, cells=tuple(cells)))


def _note(crash: Crash) -> str:
    if crash.timed_out:
        return f"{TIMED_OUT} it {crash.how} (--timeout)"
    return f"{KILLED} worker process ({crash.how})"
