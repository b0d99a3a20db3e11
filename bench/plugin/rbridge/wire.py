"""Values in the binary form of R's `serialize`, version 2, so that numbers are exact."""

import struct
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

_SYMBOL, _PAIR, _TEXT, _LOGICAL, _INTEGER, _DOUBLE, _TEXTS, _LIST, _NULL = 1, 2, 9, 10, 13, 14, 16, 19, 254
_HAS_ATTRIBUTES, _HAS_TAG, _UTF8 = 1 << 9, 1 << 10, 1 << 15
_NA = -(2**31)
_ONE, _TWO = struct.Struct(">i"), struct.Struct(">ii")
_HEADER = b"X\n" + struct.pack(">iii", 2, 0x030600, 0x020300)
_VECTORS = {"b": (_LOGICAL, ">i4"), "i": (_INTEGER, ">i4"), "f": (_DOUBLE, ">f8")}


def _text(text: str) -> bytes:
    encoded = text.encode(errors="replace")
    return _TWO.pack(_TEXT | _UTF8, len(encoded)) + encoded


_NAMES = _TWO.pack(_PAIR | _HAS_TAG, _SYMBOL) + _text("names")


def _encode(value: Any) -> bytes:
    if value is None:
        return _ONE.pack(_NULL)
    if isinstance(value, str):
        return _TWO.pack(_TEXTS, 1) + _text(value)
    if isinstance(value, list):
        return _TWO.pack(_LIST, len(value)) + b"".join(map(_encode, value))
    if isinstance(value, Mapping):
        items = _TWO.pack(_LIST | _HAS_ATTRIBUTES, len(value)) + b"".join(map(_encode, value.values()))
        names = _TWO.pack(_TEXTS, len(value)) + b"".join(map(_text, value))
        return items + _NAMES + names + _ONE.pack(_NULL)
    array = np.asarray(float(value) if type(value) is int and not _NA < value < -_NA else value)
    kind, layout = _VECTORS[array.dtype.kind]
    return _TWO.pack(kind, array.size) + array.astype(layout).tobytes()


def message(value: Any) -> bytes:
    """None, flags, numbers, text and arrays as R's vectors; lists and dicts as its lists."""
    return _HEADER + _encode(value)


class Fields(list[tuple[str, Any]]):
    """An R list, as pairs of name and value: names may be empty or come twice."""


def _read(stream: IO[bytes], count: int) -> bytes:
    data = stream.read(count)
    if len(data) < count:
        raise EOFError
    return data


def _decode(stream: IO[bytes]) -> Any:
    kind = _read(stream, 4)[3]
    if kind == _NULL:
        return None
    (length,) = _ONE.unpack(_read(stream, 4))
    if kind == _DOUBLE:
        return struct.unpack(f">{length}d", _read(stream, 8 * length))
    if kind in (_LOGICAL, _INTEGER):
        numbers = struct.unpack(f">{length}i", _read(stream, 4 * length))
        return tuple(None if each == _NA else bool(each) if kind == _LOGICAL else each for each in numbers)
    if kind == _TEXT:
        return None if length < 0 else _read(stream, length).decode(errors="replace")
    items = tuple(_decode(stream) for _ in range(length))
    return items if kind == _TEXTS else Fields(zip(items[0] or [""] * length, items[1:]))


def receive(stream: IO[bytes]) -> Any:
    """What `plain` in host.R made: None, `Fields`, or a vector as a tuple with None for NA."""
    _read(stream, len(_HEADER))
    return _decode(stream)
