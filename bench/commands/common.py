"""What the commands share: who is calling, and the machine, settings and database that were asked for."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlite_utils import Database

from ..engine import continuation
from ..engine.machine import Machine
from ..engine.progress import Reporter
from ..plugin.files import PluginFile
from ..plugin.registry import Registry
from ..simulation.source import Source
from ..store.database import connect
from ..store.records import RunRecord
from ..store.settings import Settings
from .keywords import DB, Changes, Computing, Testing, values_of


@dataclass(frozen=True)
class Caller:
    """`command` is stored with a run. A `brief` caller shows no bias or coverage, so they are not read."""

    command: str
    brief: bool = False


def machine(options: Mapping[str, Any], continuing: RunRecord | None = None) -> Machine:
    if "machine" in options:  # from a caller that lives on, and keeps its workers warm
        return options["machine"]
    given = values_of(Computing, options)
    reporter, plugins = Reporter(given["progress"], given["debug"]), given["plugins"]
    files = [
        PluginFile.read(path) for path in ([plugins] if isinstance(plugins, str | os.PathLike) else plugins)
    ]
    if continuing:
        files = continuation.stored_plugin_files(continuing, files)
    registry = Registry(files, lambda problem: reporter.problem(problem.message, problem.traceback))
    return Machine(
        registry, reporter, given["jobs"], given["scheduler"], given["timeout"], fresh=given["fresh"]
    )


def settings(options: Mapping[str, Any], usual: Settings | None = None) -> Settings:
    return (usual or Settings()).given(**values_of(Testing, options))


def settings_for(options: Mapping[str, Any], sources: Sequence[Source], goal: str | None = None) -> Settings:
    """A test of non-inferiority is one-sided."""
    usual = options.get("alternative") != "two-sided" and goal in (None, "benefit")
    one_sided = usual and sources and all(each.margin for each in sources)
    return settings(options, Settings(alpha=0.025, alternative="benefit") if one_sided else None)


def new_store(options: Mapping[str, Any]) -> AbstractContextManager[Database]:
    return connect(options.get("db", DB), write=True, create=True)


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
