"""What runs in a Dask worker. It hands each job to a process of the run's own.

So a method can kill or hang only that process, and a worker that outlives a run keeps none of its code.
"""

import asyncio
import pickle
import threading
import time
from functools import partial

from ...support.errors import BenchError
from .child import Crew
from .executors import UNWATCHED, Crash, Terms

_IDLE_SECONDS = 60.0

_crews: dict[str, Crew] = {}
_last_used: dict[str, float] = {}
_lock = threading.Lock()


def _crew(name: str) -> Crew:
    with _lock:
        _last_used[name] = time.monotonic()
        if name not in _crews:
            _crews[name] = Crew()
            threading.Thread(target=_dismiss_when_idle, args=[name], daemon=True).start()
        return _crews[name]


def _dismiss_when_idle(name: str) -> None:
    """For a client that was killed, and could not say so."""
    while True:
        time.sleep(_IDLE_SECONDS)
        with _lock:
            if not _crews[name].busy and time.monotonic() - _last_used[name] > _IDLE_SECONDS:
                del _last_used[name]
                _crews.pop(name).close()
                return


def run(name: str, payload: bytes, terms: Terms) -> bytes | Crash:
    try:
        return _crew(name).run(payload, terms, lambda notice: None)
    except BenchError as error:
        return pickle.dumps(error)


async def rehearse(name: str, payload: bytes) -> bytes | Crash:
    """`run` for `Client.run`, which calls it in the worker's event loop."""
    return await asyncio.to_thread(partial(run, name, payload, UNWATCHED))


def dismiss(name: str) -> None:
    _crew(name).close()
