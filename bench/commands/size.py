"""Finding a sample size."""

from dataclasses import dataclass
from typing import Any, Unpack

from ..design.protocol import check_levels
from ..design.sample_size import SizeSearch, Target
from ..design.size_rows import SizeRow, stored_sizes
from ..engine import runner
from ..performance.rules import DEFAULT_REFERENCE, Rules
from ..plugin.lookup.scenarios import select_scenarios
from ..plugin.specs import MethodChoice
from ..reporting.sizes.plan import size_protocol
from ..store.records import load_run
from ..store.settings import Settings
from ..support.errors import BenchError, listing
from . import common
from .common import Caller
from .keywords import Changes, PathName, Simulating
from .plan_file import check_plan_file, write_plan
from .report import Pages, report_on
from .steps import steps_of


@dataclass(frozen=True)
class Sizes:
    rows: list[SizeRow]
    settings: Settings
    remarks: list[str]


def size(
    caller: Caller,
    scenarios: Any,
    methods: MethodChoice = DEFAULT_REFERENCE,
    *,
    solve: str = "patients",
    power: float = 0.9,
    reps: int = 20_000,
    max_n: int = 20_000,
    set: Changes = None,
    goal: str | None = None,
    tolerance: float | None = None,
    horizon: float | None = None,
    plan: PathName | None = None,
    **options: Unpack[Simulating],
) -> Sizes:
    """The patients, events or time that each method needs for `power`, with Monte Carlo intervals.

    Without a `goal`, power counts rejections in the true direction. Each row's "plan" holds keywords for
    `run`; that of one test in one scenario can be written to the file `plan`.
    """
    check_plan_file(plan)
    pages, machine = Pages.of(options), common.machine(options)
    chosen = select_scenarios(machine.registry, scenarios, common.grid(set), horizon)
    settings = common.settings_for(options, chosen)
    rules = Rules.of(settings.alternative, goal=goal, tolerance=tolerance)
    for scenario in chosen:
        if scenario.design.interim:
            scenario.design.interim.check_alpha(settings.alpha)
            check_levels(scenario, settings)
    specs, default_alpha = machine.specs(methods, chosen), options.get("alpha") is None
    target = Target(solve, power, reps, max_n, goal, default_alpha)
    search, written = SizeSearch(chosen, specs, settings, rules, target), []
    if plan is not None and len(chosen) * len(search.specs) > 1:
        raise BenchError(
            "--plan writes the plan of one test in one scenario. Name one of each, or find the plans of all "
            "in --format json."
        )
    if (first := search.opening(caller.command)).cells:
        with common.new_store(options) as store:
            number = runner.start(store, first, machine, steps_of(first), search.request)
            rows = stored_sizes(load_run(store, number))
            if pages.wanted:
                written = report_on(caller, store, number, pages).remarks
    else:
        rows = search.answers
    if others := [spec.text for spec in specs if spec not in search.specs]:
        written = [f"Only tests get a size, so these were left out: {listing(others, 6)}.", *written]
    written += write_plan(size_protocol(rows[0]), plan, [file.path for file in machine.registry.files])
    return Sizes(rows, settings, written)
