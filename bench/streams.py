"""Keyed random streams.

A stream is SplitMix64 (Steele, Lea and Flood 2014) read by position, so a draw depends on its key and
its index alone, never on what was drawn before it or by which worker.
"""

import hashlib
import json
from typing import Any

import numpy as np

from .arrays import Array
from .jit import kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)


def _mix(x: Any) -> Any:
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


_compiled_mix = kernel(_mix)


@kernel
def random_bits(seed: Any, position: int) -> Any:
    """The 64 random bits at `position` of the stream `seed` (a uint64). For use inside kernels."""
    return _compiled_mix(seed + np.uint64(position) * _STEP)


def digest(*parts: object) -> int:
    """A 64-bit hash of JSON-like values that is the same on every machine."""
    text = json.dumps(parts, sort_keys=True, default=str)
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def replicate_keys(seed: int, content: str, start: int, stop: int) -> Array:
    """One key for each of the replicates start … stop − 1 of a scenario."""
    return _mix(np.uint64(digest(seed, content)) + np.arange(start, stop, dtype=np.uint64) * _STEP)


def derive(keys: Array, *label: object) -> Array:
    """Keys of streams that are independent of `keys` and of those with any other label."""
    return _mix(keys ^ np.uint64(digest(*label)))


@kernel
def _fill_uniform(keys: Array, out: Array) -> None:
    bits = out.view(np.uint64)
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            # 52 random bits under the exponent of 1.0 make a number in [1, 2).
            drawn = random_bits(keys[row], column)
            bits[row, column] = (drawn >> np.uint64(12)) | np.uint64(0x3FF0000000000000)
        for column in range(out.shape[1]):
            out[row, column] -= 1.0 - 2.0**-53


def uniforms(keys: Array, label: str, count: int) -> Array:
    """`count` uniform numbers strictly between 0 and 1 for each key."""
    out = np.empty((len(keys), count))
    _fill_uniform(derive(keys, label), out)
    return out
