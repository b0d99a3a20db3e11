"""The hooks that a plugin may implement. Each returns a list."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from ..data.dataset import Dataset
    from .generators import Generator
    from .methods import Method

hookspec = pluggy.HookspecMarker("bench")
hookimpl = pluggy.HookimplMarker("bench")


@hookspec
def bench_methods() -> Iterable["Method"]:
    """Functions decorated with `@method`."""
    return ()


@hookspec
def bench_scenarios() -> Iterable["Path | dict | Generator"]:
    """Scenario files by path, the same content as dicts with a `name`, or functions with `@generator`."""
    return ()


@hookspec
def bench_datasets() -> Iterable["Path | Dataset"]:
    """`Dataset` objects, or paths of metadata files that each have a CSV file of the same stem."""
    return ()


@hookspec
def bench_studies() -> Iterable[Path]:
    """Paths of study files, each named by its stem."""
    return ()
