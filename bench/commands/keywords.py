"""The keywords that several commands share, each group declared once with its defaults.

A command takes them as `**options: Unpack[Group]`, which type checkers read, and `spelt_out` shows
them one by one to `help`.
"""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, TypedDict, get_args, get_origin, get_type_hints

from ..plugin.lookup.reading_keywords import Reading

PathName = str | os.PathLike[str]
Paths = PathName | Sequence[PathName]
Changes = Mapping[str, Any] | None
FigureFormat = Literal["svg", "pdf", "png"]

DB = "bench.db"


class Plugins(TypedDict, total=False):
    plugins: Annotated[Paths, ()]
    timeout: Annotated[float | None, None]
    debug: Annotated[bool, False]


class Computing(Plugins, total=False):
    jobs: Annotated[int | None, None]
    scheduler: Annotated[str | None, None]
    progress: Annotated[bool, True]
    fresh: Annotated[bool, False]


class Testing(TypedDict, total=False):
    seed: Annotated[int | None, None]
    alpha: Annotated[float | None, None]
    alternative: Annotated[str | None, None]


class Drawing(TypedDict, total=False):
    html: Annotated[PathName | None, None]
    figures: Annotated[PathName | None, None]
    figure_format: Annotated[FigureFormat, "svg"]


class Starting(Testing, Drawing, Plugins, total=False):
    db: Annotated[PathName | None, DB]


class Simulating(Starting, Computing, total=False):
    pass


class Comparing(Starting, Reading, total=False):
    pass


class Running(Simulating, Reading, total=False):
    pass


def _declared(group: type) -> dict[str, tuple[Any, Any]]:
    """Each keyword's type and default. The reading options have none: the reader knows its own."""
    hints = get_type_hints(group, include_extras=True)
    return {name: get_args(hint) for name, hint in hints.items() if get_origin(hint) is Annotated}


def values_of(group: type, options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: options.get(name, default) for name, (_, default) in _declared(group).items()}


def reading_of(options: Mapping[str, Any]) -> dict[str, Any]:
    """Whatever is not a shared keyword goes to the reader, which refuses what it does not know."""
    shared = {*_declared(Simulating), "machine"}
    return {name: value for name, value in options.items() if name not in shared}


def spelt_out(command: Callable[..., Any]) -> list[inspect.Parameter]:
    """A command's parameters, with the real keywords in place of `**options`."""
    *own, last = inspect.signature(command).parameters.values()
    if last.name != "options":
        return [*own, last]
    (group,) = get_args(last.annotation)
    shared = [
        inspect.Parameter(name, last.KEYWORD_ONLY, default=default, annotation=kind)
        for name, (kind, default) in _declared(group).items()
    ]
    if Reading.__optional_keys__ <= group.__optional_keys__:
        shared.append(last.replace(name="reading", annotation=Any))
    return [*own, *shared]
