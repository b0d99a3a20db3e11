"""What the commands share: who is calling, the machine to compute on, and the types of their arguments."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..engine import continuation
from ..engine.machine import Machine
from ..engine.progress import Reporter
from ..loading.plugin_files import PluginFile
from ..registry import Registry
from ..store.records import RunRecord

PathName = str | os.PathLike[str]
Paths = PathName | Sequence[PathName]
Changes = Mapping[str, Any] | None
FigureFormat = Literal["svg", "pdf", "png"]

DB = "bench.db"


@dataclass(frozen=True)
class Caller:
    """`command` is stored with a run. A `brief` caller shows no bias or coverage, so they are not read."""

    command: str
    brief: bool = False


def machine(
    plugins: Paths = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    debug: bool = False,
    timeout: float | None = None,
    continuing: RunRecord | None = None,
) -> Machine:
    reporter = Reporter(progress, debug)
    files = [
        PluginFile.read(path) for path in ([plugins] if isinstance(plugins, str | os.PathLike) else plugins)
    ]
    if continuing:
        files = continuation.stored_plugin_files(continuing, files)
    registry = Registry(files, lambda problem: reporter.problem(problem.message, problem.traceback))
    return Machine(registry, reporter, jobs, scheduler, timeout)


def grid(changes: Changes) -> dict[str, list[Any]]:
    """A list of plain values for each key."""
    several = (list, tuple, range, np.ndarray)
    values = {
        key: list(value) if isinstance(value, several) else [value] for key, value in (changes or {}).items()
    }
    return {
        key: [each.item() if isinstance(each, np.generic) else each for each in listed]
        for key, listed in values.items()
    }
