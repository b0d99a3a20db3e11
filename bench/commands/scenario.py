"""A scenario from a real trial."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..design.fitting.tables import Table, fit_tables, write_with_null
from ..engine.trial_description import describe
from ..plugin.lookup.trials import load_dataset
from ..support.kernels import announcing_compilation
from . import common
from .common import Caller
from .keywords import PathName, Paths


@dataclass(frozen=True)
class Fit:
    """`about` describes the trial that was read. `tables` and `paths` are the scenario's, then its null's."""

    about: dict[str, Any]
    tables: tuple[Table, Table]
    paths: list[Path]


def fit_scenario(
    caller: Caller,
    data: Any,
    out: PathName | None = None,
    *,
    pieces: int | None = None,
    curves_only: bool = False,
    force: bool = False,
    plugins: Paths = (),
    debug: bool = False,
    **reading: Any,
) -> Fit:
    """A scenario like a real trial, and its null, as dicts that `run` accepts; `out` writes them too.

    With `curves_only`, the trial's censoring, allocation and visits are left out, for planning a new one.
    """
    machine = common.machine({"plugins": plugins, "debug": debug})
    dataset = load_dataset(machine.registry, data, **reading)
    with announcing_compilation(machine.reporter.say):
        about, tables = describe(dataset), fit_tables(dataset, pieces, curves_only)
    return Fit(about, tables, [] if out is None else write_with_null(tables, Path(out), force))
