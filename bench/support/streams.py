"""Keyed random streams.

A stream is SplitMix64 (Steele, Lea and Flood 2014) read by position, so a draw depends on its key and
its index alone, never on what was drawn before it or by which worker.
"""

import hashlib
import json
import math
from typing import Any

import numpy as np

from .arrays import Array
from .kernels import kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)
_HALF_BINADE = np.uint64(0x3FF0000000000000 - 0x3FE6A09E667F3BCD)  # the bits of 1 less those of √½
_LOG_2 = 0.6931471805599453
NORMAL_BATCH = 1024
"""Normal numbers are made in batches. A stream may be resumed at any multiple of this."""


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
def _fill_uniform(seed: Any, out: Array) -> None:
    for index in range(len(out)):
        # 52 random bits under the exponent of 1.0 make a number in [1, 2).
        bits = (_compiled_mix(seed) >> np.uint64(12)) | np.uint64(0x3FF0000000000000)
        out[index] = np.uint64(bits).view(np.float64) - (1.0 - 2.0**-53)
        seed += _STEP


@kernel
def _negative_log(values: Array, scratch: Array) -> None:
    """−log in place, to about two units in the last place. Unlike the C library's, this one vectorises.

    Two short loops are faster than a long one, whose steps would wait for each other.
    """
    for index in range(len(values)):
        # x = m · 2^e with m between √½ and √2; e is read from the float 2^52 + 1023 + e.
        bits = np.float64(values[index]).view(np.uint64)
        biased = (bits + _HALF_BINADE) >> np.uint64(52)
        m = np.uint64(bits + ((np.uint64(1023) - biased) << np.uint64(52))).view(np.float64)
        exponent = np.uint64(biased | np.uint64(0x4330000000000000)).view(np.float64)
        scratch[index] = (2.0**52 + 1023 - exponent) * _LOG_2
        values[index] = (m - 1.0) / (m + 1.0)
    for index in range(len(values)):
        s = values[index]  # log m = 2 (s + s³/3 + s⁵/5 + …)
        u = s * s
        v = u * u
        series = u * (1 / 3 + v * (1 / 7 + v * (1 / 11 + v * (1 / 15 + v * (1 / 19)))))
        series += v * (1 / 5 + v * (1 / 9 + v * (1 / 13 + v * (1 / 17 + v * (1 / 21)))))
        values[index] = scratch[index] - 2 * (s + s * series)


@kernel
def _fill_rows(seeds: Array, exponential: bool, out: Array, scratch: Array) -> None:
    for row in range(len(seeds)):
        _fill_uniform(seeds[row], out[row])
        if exponential:
            _negative_log(out[row], scratch)


def _drawn(keys: Array, label: str, count: int, exponential: bool) -> Array:
    out = np.empty((len(keys), count))
    _fill_rows(derive(keys, label), exponential, out, np.empty(count if exponential else 0))
    return out


def uniforms(keys: Array, label: str, count: int) -> Array:
    """`count` uniform numbers strictly between 0 and 1 for each key."""
    return _drawn(keys, label, count, exponential=False)


def exponentials(keys: Array, label: str, count: int) -> Array:
    """`count` standard exponential numbers for each key."""
    return _drawn(keys, label, count, exponential=True)


@kernel
def _box_muller(radii: Array, angles: Array) -> None:
    """Turn exponential and uniform draws into two sets of normal ones, in place."""
    for index in range(len(radii)):
        # Taylor series at a quarter of the angle, which is then doubled twice.
        x = (angles[index] - 0.5) * (math.pi / 2)
        u = x * x
        sine = x * (
            1
            - u
            * (1 / 6)
            * (
                1
                - u
                * (1 / 20)
                * (1 - u * (1 / 42) * (1 - u * (1 / 72) * (1 - u * (1 / 110) * (1 - u * (1 / 156)))))
            )
        )
        cosine = math.sqrt(1 - sine * sine)
        sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
        radius = math.sqrt(2 * radii[index])
        radii[index], angles[index] = radius * (1 - 2 * sine * sine), radius * 2 * sine * cosine


@kernel
def fill_normal(seed: Any, position: int, out: Array) -> None:
    """Fill a flat array with standard normal numbers. They take up len(out) + 1 positions of the stream."""
    draws = np.empty(2 * NORMAL_BATCH)
    for start in range(0, len(out), NORMAL_BATCH):
        part = out[start : start + NORMAL_BATCH]
        half = (len(part) + 1) // 2
        _fill_uniform(seed + np.uint64(position + start) * _STEP, draws[: 2 * half])
        _negative_log(draws[:half], draws[NORMAL_BATCH:])
        _box_muller(draws[:half], draws[half : 2 * half])
        for index in range(len(part)):
            part[index] = draws[index]


def normals(keys: Array, label: str, count: int) -> Array:
    """`count` standard normal numbers for each key."""
    out = np.empty((len(keys), count))
    for seed, row in zip(derive(keys, label), out):
        fill_normal(seed, 0, row)
    return out
