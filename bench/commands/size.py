"""Finding a sample size."""

from dataclasses import dataclass
from typing import Any

from ..library.selection import select_scenarios
from ..loading.specs import MethodChoice
from ..planning.sample_size import SizeSearch
from ..planning.size_rows import SizeRow
from ..store.database import connect
from ..store.settings import Settings
from ..verdicts.rules import Rules
from . import common
from .common import DB, Caller, Changes, FigureFormat, PathName, Paths
from .report import Pages, report_on


@dataclass(frozen=True)
class Sizes:
    rows: list[SizeRow]
    settings: Settings
    remarks: list[str]


def size(
    caller: Caller,
    scenarios: Any,
    methods: MethodChoice = "logrank",
    *,
    solve: str = "patients",
    power: float = 0.9,
    reps: int = 20_000,
    max_n: int = 20_000,
    set: Changes = None,
    seed: int | None = None,
    alpha: float | None = None,
    alternative: str | None = None,
    tolerance: float | None = None,
    horizon: float | None = None,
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
) -> Sizes:
    """The patients, events or time that each method needs for `power`, with Monte Carlo intervals."""
    pages, machine = (
        Pages(html, figures, figure_format),
        common.machine(plugins, jobs, scheduler, progress, debug, timeout),
    )
    settings = Settings().given(seed, alpha, alternative)
    rules = Rules.of(settings.alternative, tolerance=tolerance)
    chosen = select_scenarios(machine.registry, scenarios, common.grid(set), horizon)
    search = SizeSearch(chosen, machine.specs(methods), settings, rules, solve, power, reps, max_n)
    with connect(db, write=True, create=True) as store:
        rows, written = search.run(store, machine, caller.command), []
        if pages.wanted and rows[0].run:
            written = report_on(caller, store, rows[0].run, pages).remarks
    return Sizes(rows, settings, written)
