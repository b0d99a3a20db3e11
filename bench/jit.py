"""The decorator for compiled kernels."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .support.files import hash_sources

F = TypeVar("F", bound=Callable[..., Any])

COMPILING = "Compiling the numerical kernels. This happens once and takes up to half a minute."
_CORE = Path(__file__).parent


def kernel(function: F) -> F:
    """Compile with numba at first call: cached on disk, without the GIL, dividing by zero as numpy does."""
    # numba's cache watches only the function's own file, yet bakes in the constants and kernels of others.
    # It names its files after the function, so a name that changes with those others keeps it honest.
    folder = Path(function.__code__.co_filename).parent
    siblings = (
        hash_sources(folder, "*.py")
        if (folder / "__init__.py").exists() and _CORE not in (folder, folder.parent)
        else b""
    )
    core = hash_sources(_CORE, "survival/*.py", "streams.py", "trial.py", "jit.py")
    function.__qualname__ += (
        "_" + hashlib.sha256(core + siblings + function.__module__.encode()).hexdigest()[:8]
    )
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the home directory is writable
        return cast(F, numba.njit(**options)(function))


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
