"""The same jobs on a Dask cluster."""

import contextlib
import logging
import queue
import time
import uuid
from typing import Any

from ...support.errors import BenchError, cause
from . import remote
from .executors import UNWATCHED, Announce, Crash, Job, Terms
from .parcels import Requirements, pack, unpack

_COUNT_EVERY = 2.0
_PATIENCE = 10
# On losing its scheduler, a client logs tracebacks that say no more than our one message.
_CLIENT_LOGS = ("distributed.client", "distributed.batched", "distributed.utils")


def _nothing(_: logging.LogRecord) -> bool:
    return False


class DaskExecutor:
    chunk_seconds = 1.0

    def __init__(self, address: str, required: Requirements, announce: Announce) -> None:
        try:
            import distributed
        except ImportError:
            raise BenchError(
                '--scheduler needs Dask. In the survbench folder, run: pip install ".[cluster]"'
            ) from None
        self._distributed, self._address, self._announce = distributed, address, announce
        self._required, self._run = required, uuid.uuid4().hex
        try:
            self._client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise BenchError(
                f"No Dask scheduler answers at {address} ({cause(error)}). Start one with `dask scheduler` "
                "and pass the address that it prints."
            ) from None
        for name in _CLIENT_LOGS:
            logging.getLogger(name).addFilter(_nothing)
        self._jobs: dict[Any, tuple[Job, str, float]] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.workers, self.capacity = 1, 2
        try:
            self._count_workers()
            self._rehearse()
        except BaseException as error:
            self.close()
            raise (self._explained(error) if isinstance(error, Exception) else error) from None

    def _rehearse(self) -> None:
        """Find a worker with other code before anything is stored. One that is lost or slow is let be."""
        with contextlib.suppress(TimeoutError):
            arguments = (remote.rehearse, self._run, pack(bool, self._required))
            for answer in self._client.run(
                *arguments, on_error="return", callback_timeout=_PATIENCE
            ).values():
                if not isinstance(answer, Exception):
                    unpack(answer)
                elif not isinstance(answer, OSError):
                    raise answer

    def _count_workers(self) -> None:
        try:
            threads = sum(self._client.nthreads(callback_timeout=_PATIENCE).values())
        except TimeoutError:
            self._announce(f"The Dask scheduler at {self._address} does not answer; waiting for it.")
        else:
            if not threads:
                self._announce("The Dask cluster has no workers at the moment; waiting for one to join.")
            self.workers = max(threads, 1)
            self.capacity = 2 * self.workers
        self._counted = time.monotonic()

    def _explained(self, error: Exception) -> BenchError:
        if isinstance(error, BenchError):
            return error
        if self._client.status != "running" or isinstance(error, OSError):
            return BenchError(f"The Dask scheduler at {self._address} was lost. Check that it is running.")
        return BenchError(
            f"The Dask cluster failed ({cause(error)}). Check that it is running, and that the scheduler and "
            "every worker have this version of survbench."
        )

    def submit(self, job: Job, terms: Terms = UNWATCHED) -> None:
        try:
            future = self._client.submit(remote.run, self._run, pack(job, self._required), terms, pure=False)
            future.add_done_callback(self._finished.put)
        except Exception as error:
            raise self._explained(error) from None
        self._jobs[future] = job, terms.notice, time.monotonic()

    def collect(self) -> tuple[Any, Any]:
        try:
            future = self._next_finished()
            job, *_ = self._jobs.pop(future)
            answer = self._fetch(future)
        except self._distributed.KilledWorker:  # which Dask says of tasks that only waited there, too
            answer = Crash("Dask lost its worker")
        except Exception as error:
            raise self._explained(error) from None
        return job, unpack(answer)

    def _next_finished(self) -> Any:
        while True:
            if time.monotonic() - self._counted > _COUNT_EVERY:
                self._count_workers()
                for _, notice, since in self._jobs.values():
                    if notice and self._counted - since > 3 * _PATIENCE:
                        self._announce(notice)
            with contextlib.suppress(queue.Empty):
                return self._finished.get(timeout=0.5)

    def _fetch(self, future: Any) -> bytes | Crash:
        """If its worker has died since, the job runs again, once there is another."""
        seconds = _COUNT_EVERY
        while True:
            try:
                return future.result(seconds)
            except TimeoutError:
                self._count_workers()
                seconds *= 2

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the workers also tidy up by themselves, later
            if self._client.status == "running":
                self._client.run(remote.dismiss, self._run, on_error="ignore", callback_timeout=_PATIENCE)
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)
        for name in _CLIENT_LOGS:
            logging.getLogger(name).removeFilter(_nothing)
