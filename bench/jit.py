"""The decorator for compiled kernels."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from .support import watch
from .support.files import hash_sources
from .support.sources import hash_modules
from .support.watch import COMPILING

F = TypeVar("F", bound=Callable[..., Any])

_CORE = Path(__file__).parent
_CORE_FILES = ("survival/*.py", "nonparametric/*.py", "arrays.py", "streams.py", "trial.py", "jit.py")


class _QuickCache(FunctionCache):
    """numba loads its whole compiler before it reads its cache; machine code needs only the runtime."""

    NEEDS = ("_guard_against_spurious_io_errors", "_load_overload")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        import numba.cpython.hashing  # noqa: F401  (it registers symbols that compiled code may use)

        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def kernel(function: F) -> F:
    """Compile with numba at first call: cached on disk, without the GIL, dividing by zero as numpy does."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # numba's cache watches only the function's own file, yet bakes in the constants and kernels of others.
    # It names its files after the function, so a name that changes with those others keeps it honest.
    if (others := _surroundings(function)) is not None:
        core = hash_sources(_CORE, *_CORE_FILES)
        digest = hashlib.sha256(core + others + function.__module__.encode())
        function.__qualname__ += "_" + digest.hexdigest()[:8]
        with suppress(RuntimeError):  # neither the install nor the home directory is writable
            compiled = numba.njit(cache=True, **options)(function)
            if all(hasattr(FunctionCache, name) for name in _QuickCache.NEEDS):
                compiled._cache.__class__ = _QuickCache
            return cast(F, compiled)
    return cast(F, numba.njit(**options)(function))


def _surroundings(function: Callable[..., Any]) -> bytes | None:
    """A hash of the code that a kernel may call. None in a notebook or a script, where that may be any."""
    file = Path(function.__code__.co_filename)
    if _CORE in file.parents:
        return b"" if file.parent == _CORE else hash_sources(file.parent, "*.py")
    if function.__module__ == "__main__" or function.__module__ not in sys.modules:
        return None
    return hash_modules([function.__module__])


class _Listener(event.Listener):
    def __init__(self, announce: Callable[[str], None]) -> None:
        self.announce, self.said = announce, False

    def on_start(self, event: object) -> None:
        if not self.said:
            self.said = True
            self.announce(COMPILING)

    def on_end(self, event: object) -> None:
        pass


@contextmanager
def announcing_compilation(announce: Callable[[str], None]) -> Iterator[None]:
    """Call `announce` once if anything has to be compiled rather than read from the cache."""
    with event.install_listener("numba:compile", _Listener(announce)):
        yield


class _Pause(event.Listener):
    def on_start(self, event: object) -> None:
        watch.pause(+1)

    def on_end(self, event: object) -> None:
        watch.pause(-1)


def pause_clock_while_compiling() -> None:
    """numba holds this lock while it compiles a function or loads one from its cache."""
    event.register("numba:compiler_lock", _Pause())
