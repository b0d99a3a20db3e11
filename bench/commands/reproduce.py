"""Running a published study."""

from typing import Unpack

from ..engine import runner
from ..performance.studies.plan import plan_study
from . import common
from .common import Caller
from .keywords import Simulating, Testing, values_of
from .report import Pages, Report, report_on


def reproduce(
    caller: Caller, study: str, *, reps: int | None = None, **options: Unpack[Simulating]
) -> Report:
    """Run a published study; return our figures beside its own."""
    pages, machine = Pages.of(options), common.machine(options)
    plan = plan_study(machine.registry, caller.command, study, reps, **values_of(Testing, options))
    with common.new_store(options) as store:
        return report_on(caller, store, runner.start(store, plan, machine), pages, table="figures")
