"""Running a published study."""

from ..engine import runner
from ..store.database import connect
from ..studies.plan import plan_study
from . import common
from .common import DB, Caller, FigureFormat, PathName, Paths
from .report import Pages, Report, report_on


def reproduce(
    caller: Caller,
    study: str,
    *,
    reps: int | None = None,
    seed: int | None = None,
    alpha: float | None = None,
    alternative: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    plugins: Paths = (),
    html: PathName | None = None,
    figures: PathName | None = None,
    figure_format: FigureFormat = "svg",
    db: PathName | None = DB,
    progress: bool = True,
    debug: bool = False,
) -> Report:
    """Run a published study; return our figures beside its own."""
    pages, machine = (
        Pages(html, figures, figure_format),
        common.machine(plugins, jobs, scheduler, progress, debug, timeout),
    )
    plan = plan_study(machine.registry, caller.command, study, reps, seed, alpha, alternative)
    with connect(db, write=True, create=True) as store:
        return report_on(caller, store, runner.start(store, plan, machine), pages, table="figures")
