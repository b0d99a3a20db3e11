"""The decorator for compiled kernels."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from . import watch
from .kernel_cache import KernelCache
from .sources import hash_modules
from .watch import COMPILING

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile with numba at first call: cached on disk, without the GIL, dividing by zero as numpy does."""
    digest = _code_digest(function)
    if digest:
        # The name becomes a symbol of the machine code, where two versions must not meet.
        function.__qualname__ += "_" + digest[:8]
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if digest and hasattr(compiled, "_cache"):
        compiled._cache = KernelCache(digest)
    return cast(F, compiled)


def _code_digest(function: Callable[..., Any]) -> str | None:
    """A hash of a kernel and of the code that it may call, whose constants and kernels it bakes in.

    None in a notebook, a script or a closure, where that may be any.
    """
    module = function.__module__
    if module == "__main__" or module not in sys.modules or function.__closure__:
        return None
    place = (module, function.__qualname__, function.__code__.co_firstlineno, function.__code__.co_code)
    versions = (sys.implementation.cache_tag, np.__version__)
    return hashlib.sha256(hash_modules([module, __name__]) + repr((place, versions)).encode()).hexdigest()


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
