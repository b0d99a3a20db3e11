"""Making a process start and end sooner."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def spare_the_collector() -> None:
    """Importing numba and pandas makes objects by the hundred thousand, and no garbage to look for."""

    def look_more_often(_phase: str, _info: dict[str, int]) -> None:
        gc.set_threshold(50_000, 20, 100)  # from here on, garbage may hold large arrays

    gc.set_threshold(200_000, 20, 100)
    gc.callbacks.append(look_more_often)


def import_sqlite_utils_alone() -> None:
    """It imports pandas if it can, only to know its column types: half a second that few commands need."""
    if "pandas" not in sys.modules:
        sys.modules["pandas"] = None  # type: ignore[assignment]
        try:
            import sqlite_utils  # noqa: F401
        finally:
            del sys.modules["pandas"]


@contextmanager
def quick_exit() -> Iterator[None]:
    """After a `SystemExit`, run the exit handlers but do not take numba and the modules apart one by one."""
    codes = list[int]()

    def leave() -> None:
        with suppress(OSError, ValueError):  # Python then reports the stream that failed, as usual
            sys.stdout.flush()
            sys.stderr.flush()
            if codes:
                os._exit(codes[0])

    atexit.register(leave)  # handlers run in reverse order, so this one comes last
    try:
        yield
    except SystemExit as request:
        if isinstance(request.code, int):
            codes.append(request.code)
        raise
