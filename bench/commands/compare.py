"""One real trial: `compare` and `read_trial`."""

from typing import Any

from ..dataset import Dataset
from ..engine import runner
from ..engine.plan import Plan
from ..library.trials import load_dataset
from ..loading.specs import MethodChoice
from ..store.database import connect
from ..store.settings import Settings
from . import common
from .common import DB, Caller, FigureFormat, PathName, Paths
from .report import Pages, Report, report_on


def compare(
    caller: Caller,
    data: Any,
    methods: MethodChoice = "all",
    *,
    horizon: float | None = None,
    seed: int | None = None,
    alpha: float | None = None,
    alternative: str | None = None,
    timeout: float | None = None,
    plugins: Paths = (),
    html: PathName | None = None,
    figures: PathName | None = None,
    figure_format: FigureFormat = "svg",
    db: PathName | None = DB,
    debug: bool = False,
    **reading: Any,
) -> Report:
    """Every method on one trial: a bundled name, a path, a DataFrame or a `Trial`. One row per method.

    `reading` takes the options of `bench compare`, such as `control="Placebo"`. What was read is in
    `attrs["data"]`, and notices go to stderr. `db=None` stores nothing.
    """
    pages, machine = (
        Pages(html, figures, figure_format),
        common.machine(plugins, 1, debug=debug, timeout=timeout),
    )
    plan = Plan("compare", caller.command, Settings().given(seed, alpha, alternative))
    dataset = load_dataset(machine.registry, data, horizon, **reading)
    plan.add(dataset, machine.registry.specs("all" if methods is None else methods))
    with connect(db, write=True, create=True) as store:
        return report_on(caller, store, runner.start(store, plan, machine), pages, dataset=dataset)


def read_trial(caller: Caller, data: Any, *, plugins: Paths = (), **reading: Any) -> Dataset:
    """A bundled trial, a file or a DataFrame as a `Trial`, read as `compare` would."""
    return load_dataset(common.machine(plugins).registry, data, **reading)
