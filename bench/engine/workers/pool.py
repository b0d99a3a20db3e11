"""Worker processes on this machine."""

import os
import queue
import threading
from typing import Any

from .child import Crew
from .executors import UNWATCHED, Announce, Job, Terms
from .parcels import Requirements, pack, unpack


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ProcessPool:
    chunk_seconds = 0.25

    def __init__(self, workers: int, required: Requirements, announce: Announce) -> None:
        self.workers, self.capacity = workers, 2 * workers
        self._required, self._announce = required, announce
        self._jobs: queue.SimpleQueue[tuple[Job, bytes, Terms] | None] = queue.SimpleQueue()
        self._finished: queue.SimpleQueue[tuple[Job, Any] | str | Exception] = queue.SimpleQueue()
        self._crew, self._threads, self._in_flight = Crew(), list[threading.Thread](), 0

    def submit(self, job: Job, terms: Terms = UNWATCHED) -> None:
        self._jobs.put((job, pack(job, self._required), terms))
        self._in_flight += 1
        if len(self._threads) < min(self.workers, self._in_flight):
            self._threads.append(threading.Thread(target=self._serve, daemon=True))
            self._threads[-1].start()

    def collect(self) -> tuple[Any, Any]:
        while True:
            try:
                message = self._finished.get(timeout=0.5)  # so that Ctrl-C is seen on Windows too
            except queue.Empty:
                continue
            if isinstance(message, Exception):
                raise message
            if isinstance(message, str):
                self._announce(message)
            else:
                self._in_flight -= 1
                return message[0], unpack(message[1])

    def close(self) -> None:
        self._crew.close()
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            if thread.is_alive():  # Ctrl-C may have come before it started
                thread.join(5)

    def _serve(self) -> None:
        try:
            while item := self._jobs.get():
                job, payload, terms = item
                self._finished.put((job, self._crew.run(payload, terms, self._finished.put)))
        except Exception as error:
            self._finished.put(error)
