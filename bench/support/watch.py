"""What a worker is doing, kept in memory that it shares with the process that watches it.

The watcher can read it while compiled code holds the worker, and after the worker has died. In a process
that nobody watches, all of this does nothing.
"""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple

from .arrays import Array

COMPILING = "Compiling the numerical kernels. This happens once and takes up to half a minute."
GENERATOR = -1
"""The cell, while a user's generator is called."""
TRUE_CURVES = -1
"""The replicate, while it is asked for its true curves."""


class Killed(Exception):
    """Raised by a method whose helper process died on this trial. The text starts with "killed its"."""


class Pulse(NamedTuple):
    """`beat` changes whenever the clock starts again. `trials` is 0 outside a method's call."""

    beat: int = 0
    cell: int = 0
    trials: int = 0
    replicate: int = 0
    pauses: int = 0
    calls: int = 0


_BEAT, _CELL, _TRIALS, _REPLICATE, _PAUSES, _CALLS = range(len(Pulse._fields))
SIZE = 8 * len(Pulse._fields)

_slots = memoryview(bytearray(SIZE)).cast("q")
_numbering: tuple[Array, Array] | None = None
_replicates: dict[int, int] = {}
_imported = set[str]()


def shared(file: BinaryIO) -> memoryview:
    """The fields of a `Pulse`, in a file of `SIZE` bytes."""
    return memoryview(mmap.mmap(file.fileno(), SIZE)).cast("q")


def attach(file: BinaryIO) -> None:
    global _slots
    _slots = shared(file)


def turn_to(cell: int, keys: Array, replicates: Array) -> None:
    """The calls that follow are for this cell, on trials with these keys and numbers."""
    global _numbering
    _slots[_CELL], _numbering = cell, (keys, replicates)
    _replicates.clear()


def calling(keys: Array) -> None:
    """A method is about to be called on the trials with these keys."""
    if len(keys) == 1 and _numbering:
        if not _replicates:
            _replicates.update(zip(*(each.tolist() for each in _numbering)))
        _slots[_REPLICATE] = _replicates.get(keys.item(), 0)
    _slots[_TRIALS] = len(keys)
    _slots[_CALLS] += 1
    restart_clock()


def generating(replicate: int) -> None:
    """A generator is about to be called."""
    _slots[_CELL], _slots[_TRIALS], _slots[_REPLICATE] = GENERATOR, 1, replicate
    _slots[_CALLS] += 1
    restart_clock()


def generated() -> None:
    _slots[_CELL] = 0
    rest()


def rest() -> None:
    _slots[_TRIALS] = 0
    restart_clock()


def restart_clock() -> None:
    _slots[_BEAT] += 1


def importing(module: str) -> None:
    """Start the clock again, but once for each module: an endless loop may try the same import for ever."""
    if _slots[_TRIALS] and module not in _imported:
        _imported.add(module)
        restart_clock()


def pause(change: int) -> None:
    _slots[_PAUSES] += change


@contextmanager
def paused() -> Iterator[None]:
    """Work that a process does once, such as compiling or starting R, and that no trial is charged for."""
    pause(+1)
    try:
        yield
    finally:
        pause(-1)
