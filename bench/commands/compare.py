"""One real trial: `compare` and `read_trial`."""

from typing import Any, Unpack

from ..data.dataset import Dataset
from ..engine import runner
from ..engine.plan import Plan
from ..engine.real_trial import RealTrial
from ..plugin.lookup.trials import load_dataset, with_margin
from ..plugin.specs import MethodChoice
from . import common
from .common import Caller
from .keywords import Comparing, Paths, reading_of
from .report import Pages, Report, report_on


def compare(
    caller: Caller,
    data: Any,
    methods: MethodChoice = "all",
    *,
    horizon: float | None = None,
    margin: float | None = None,
    **options: Unpack[Comparing],
) -> Report:
    """Every method on one trial: a bundled name, a path, a DataFrame or a `Trial`. One row per method.

    `reading` takes the options of `bench compare`, such as `control="Placebo"`. What was read is in
    `attrs["data"]`, and notices go to stderr. `margin` is a hazard ratio for testing non-inferiority.
    `db=None` stores nothing.
    """
    pages, machine = Pages.of(options), common.machine({**options, "jobs": 1})
    plan = Plan("compare", caller.command, common.settings(options))
    dataset = with_margin(load_dataset(machine.registry, data, horizon, **reading_of(options)), margin)
    specs = machine.registry.specs("all" if methods is None else methods, dataset.conditions)
    plan.add(RealTrial(dataset), specs)
    with common.new_store(options) as store:
        return report_on(caller, store, runner.start(store, plan, machine), pages, dataset=dataset)


def read_trial(caller: Caller, data: Any, *, plugins: Paths = (), **reading: Any) -> Dataset:
    """A bundled trial, a file or a DataFrame as a `Trial`, read as `compare` would."""
    return load_dataset(common.machine({"plugins": plugins}).registry, data, **reading)
