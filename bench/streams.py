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
from .jit import kernel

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


@kernel
def _negative_log(values: Array, exponents: Array) -> None:
    """−log in place, to about two units in the last place. Unlike the C library's, this one vectorises."""
    bits, exponent_bits = values.view(np.uint64), exponents.view(np.uint64)
    for start in range(0, len(values), len(exponents)):
        part, part_bits = values[start : start + len(exponents)], bits[start : start + len(exponents)]
        for index in range(len(part)):
            # x = m · 2^e with m between √½ and √2; e is kept as the float 2^52 + 1023 + e.
            biased = (part_bits[index] + _HALF_BINADE) >> np.uint64(52)
            part_bits[index] += (np.uint64(1023) - biased) << np.uint64(52)
            exponent_bits[index] = biased | np.uint64(0x4330000000000000)
        for index in range(len(part)):
            s = (part[index] - 1.0) / (part[index] + 1.0)  # log m = 2 (s + s³/3 + s⁵/5 + …)
            u = s * s
            v = u * u
            series = u * (1 / 3 + v * (1 / 7 + v * (1 / 11 + v * (1 / 15 + v * (1 / 19)))))
            series += v * (1 / 5 + v * (1 / 9 + v * (1 / 13 + v * (1 / 17 + v * (1 / 21)))))
            part[index] = (2.0**52 + 1023 - exponents[index]) * _LOG_2 - 2 * (s + s * series)


def exponentials(keys: Array, label: str, count: int) -> Array:
    """`count` standard exponential numbers for each key."""
    out = uniforms(keys, label, count)
    _negative_log(out.ravel(), np.empty(512))
    return out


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
    key, draws, scratch = np.empty(1, np.uint64), np.empty((1, NORMAL_BATCH)), np.empty(512)
    for start in range(0, len(out), NORMAL_BATCH):
        part = out[start : start + NORMAL_BATCH]
        half = (len(part) + 1) // 2
        key[0] = seed + np.uint64(position + start) * _STEP
        _fill_uniform(key, draws)
        _negative_log(draws[0, :half], scratch)
        _box_muller(draws[0, :half], draws[0, half : 2 * half])
        for index in range(len(part)):
            part[index] = draws[0, index]
