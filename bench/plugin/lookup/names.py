"""What a list of names, globs and files stands for."""

import fnmatch
import glob
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...data.dataset import Dataset
from ...support.errors import no_such_file, unknown
from ..registry import Registry

Names = str | os.PathLike[str] | Sequence[Any]


def items(choice: Names | Mapping[str, Any] | Dataset | Callable[..., Any]) -> list[Any]:
    if isinstance(choice, str) and not is_file(choice) and not is_folder(choice):
        return [item.strip() for item in re.split(r",(?![^\[]*\])", choice) if item.strip()]
    return list(choice) if isinstance(choice, list | tuple) else [choice]


def is_file(text: str | os.PathLike[str]) -> bool:
    return os.path.isfile(text)  # noqa: PTH113 (unlike Path.is_file, it never raises on a long name)


def is_folder(text: str | os.PathLike[str]) -> bool:
    return os.path.isdir(text)  # noqa: PTH112


def matches(item: str, names: Iterable[str], kind: str, registry: Registry) -> list[str | Path]:
    """Registered names come as strings, files as paths."""
    names = list(names)
    if item in names:
        return [item]
    if is_file(item):
        return [Path(item)]
    found: list[str | Path] = [*fnmatch.filter(names, "*" if item == "all" else item)]
    found = found or [*fnmatch.filter(names, f"{item}/*")]
    found = found or [Path(path) for path in sorted(glob.glob(item, recursive=True)) if is_file(path)]  # noqa: PTH207
    if found:
        return found
    if Path(item).suffix[1:2].isalpha() and "*" not in item:
        raise no_such_file(item)
    listed = f"`bench list {kind.replace(' ', '')}s` shows them; a file's path works too."
    raise unknown(kind, item, names, listed + registry.failure_hint)
