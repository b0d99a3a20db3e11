"""Starting, extending and finishing a run."""

from typing import Any

from ..engine import continuation, runner
from ..engine.plan import DEFAULT_REPS, Plan
from ..errors import BenchError
from ..library.selection import default_suite, select_scenarios
from ..library.trials import refuse_reading
from ..loading.specs import MethodChoice
from ..store.database import connect
from ..store.records import RunRecord, list_runs, load_run
from ..store.settings import Settings
from ..verdicts.rules import Rules
from . import common
from .common import DB, Caller, Changes, FigureFormat, PathName, Paths
from .real_trials import add_real_trials
from .report import Pages, Report, report_on


def run(
    caller: Caller,
    methods: MethodChoice | None = None,
    scenarios: Any = None,
    datasets: Any = None,
    *,
    reps: int | None = None,
    set: Changes = None,
    seed: int | None = None,
    alpha: float | None = None,
    alternative: str | None = None,
    goal: str | None = None,
    tolerance: float | None = None,
    horizon: float | None = None,
    extend: int | None = None,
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
    **reading: Any,
) -> Report:
    """Run the benchmark; return a row per scenario and method, with the run's number in `attrs["run"]`.

    `methods` (default "all") are specs or `@method` functions; `scenarios` are names, globs, paths or
    dicts; `set` maps a key to a value or a list. With data sets alone, their rows are returned instead.
    `datasets` are names, globs, files, folders or DataFrames, and `reading` takes the options of
    `bench compare`, such as `control="first"` or `trial="study"`.
    """
    pages = Pages(html, figures, figure_format)
    if extend is not None:
        refuse_reading(reading, "--extend reads its trials as the run did. Leave it out.")
    elif datasets is None:
        refuse_reading(reading, "name one with --datasets.")
    judging: dict[str, Any] = {"goal": goal, "tolerance": tolerance}
    if extend is not None:
        with connect(db, write=True) as store:
            record = load_run(store, extend)
            if record.kind == "choose":
                raise BenchError(
                    f"Run {record.id} is a choice, which sets its own replicates. Run `bench choose` again."
                )
            Rules.of(record.settings.alternative, record.rules, **judging)
            asked = record.settings.given(seed, alpha, alternative)
            _check_extension(record, asked, scenarios=scenarios, datasets=datasets, set=set, horizon=horizon)
            machine = common.machine(plugins, jobs, scheduler, progress, debug, timeout, record)
            continuation.continue_run(store, record, machine, caller.command, reps, methods)
            return report_on(caller, store, extend, pages, rules=judging)
    machine = common.machine(plugins, jobs, scheduler, progress, debug, timeout)
    registry, plan = machine.registry, Plan("run", caller.command, Settings().given(seed, alpha, alternative))
    plan.rules = Rules.of(plan.settings.alternative, **judging).stored()
    specs = machine.specs("all" if methods is None else methods)
    if scenarios is None and datasets is None:
        scenarios, datasets = default_suite(registry), registry.built_in_datasets
    if set and scenarios is None:
        raise BenchError("--set changes scenarios, but only data sets were chosen. Add --scenarios.")
    if scenarios is not None:
        for scenario in select_scenarios(registry, scenarios, common.grid(set), horizon):
            plan.add(scenario, specs, DEFAULT_REPS if reps is None else reps)
    if datasets is not None:
        add_real_trials(plan, machine, datasets, specs, horizon, **reading)
    with connect(db, write=True, create=True) as store:
        return report_on(caller, store, runner.start(store, plan, machine), pages)


def _check_extension(run: RunRecord, asked: Settings, **others: Any) -> None:
    """An extension keeps its run's design; say so if asked for another."""
    changed = [key for key, value in vars(asked).items() if value != getattr(run.settings, key)]
    if changed := changed + [key for key, value in others.items() if value]:
        raise BenchError(
            f"--extend adds replicates or methods to run {run.id}; --{changed[0]} cannot change. "
            "Leave it out, or start a new run."
        )


def resume(
    caller: Caller,
    run: int | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    plugins: Paths = (),
    db: PathName = DB,
    progress: bool = True,
    debug: bool = False,
) -> Report:
    """Finish an interrupted run."""
    with connect(db, write=True) as store:
        record = load_run(store, run)
        machine = common.machine(plugins, jobs, scheduler, progress, debug, timeout, record)
        if record.kind == "choose":
            from ..planning import choice

            choice.resume(store, record, machine)
        else:
            continuation.continue_run(store, record, machine, caller.command)
        if run is None and (others := [row["name"] for row in list_runs(store) if not row["complete"]]):
            machine.reporter.say(
                f"Still unfinished: run {', '.join(others)}. Name one, as in `bench resume {others[-1]}`."
            )
        return report_on(caller, store, record.id, Pages())
