"""Starting, extending and finishing a run."""

from typing import Any, Unpack

from ..engine import continuation, runner
from ..engine.plan import DEFAULT_REPS, Plan
from ..errors import BenchError
from ..library.selection import default_suite, select_scenarios
from ..library.trials import refuse_reading
from ..loading.specs import MethodChoice
from ..store.database import connect
from ..store.records import list_runs, load_run
from ..verdicts.rules import Rules
from . import common
from .common import Caller
from .keywords import (
    DB,
    Changes,
    Computing,
    PathName,
    Running,
    reading_of,
)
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
    goal: str | None = None,
    tolerance: float | None = None,
    horizon: float | None = None,
    margin: float | None = None,
    extend: int | None = None,
    **options: Unpack[Running],
) -> Report:
    """Run the benchmark; return a row per scenario and method, with the run's number in `attrs["run"]`.

    `methods` (default "all") are specs or `@method` functions; `scenarios` are names, globs, paths or
    dicts; `set` maps a key to a value or a list. With data sets alone, their rows are returned instead.
    `datasets` are names, globs, files, folders or DataFrames, and `reading` takes the options of
    `bench compare`, such as `control="first"` or `trial="study"`.
    """
    judging: dict[str, Any] = {"goal": goal, "tolerance": tolerance}
    design = {"scenarios": scenarios, "datasets": datasets, "set": set, "horizon": horizon, "margin": margin}
    if extend is not None:
        return _extend(caller, extend, methods, reps, judging, design, options)
    return _start(caller, "all" if methods is None else methods, reps, judging, options, **design)


def _start(
    caller: Caller,
    methods: MethodChoice,
    reps: int | None,
    judging: dict[str, Any],
    options: Running,
    scenarios: Any,
    datasets: Any,
    set: Changes,
    horizon: float | None,
    margin: float | None,
) -> Report:
    pages, reading = Pages.of(options), reading_of(options)
    if datasets is None:
        refuse_reading(reading, "name one with --datasets.")
        if margin is not None:
            raise BenchError("--margin is for real trials. For a scenario, write --set margin=1.3.")
    machine, plan = common.machine(options), Plan("run", caller.command, common.settings(options))
    registry = machine.registry
    plan.rules = Rules.of(plan.settings.alternative, **judging).stored()
    if scenarios is None and datasets is None:
        scenarios, datasets = default_suite(registry), registry.built_in_datasets
    if set and scenarios is None:
        raise BenchError("--set changes scenarios, but only data sets were chosen. Add --scenarios.")
    if scenarios is not None:
        chosen = select_scenarios(registry, scenarios, common.grid(set), horizon)
        specs = machine.specs(methods, chosen)
        for scenario in chosen:
            plan.add(scenario, specs, DEFAULT_REPS if reps is None else reps)
    if datasets is not None:
        add_real_trials(plan, machine, datasets, methods, horizon, margin, **reading)
    with common.new_store(options) as store:
        return report_on(caller, store, runner.start(store, plan, machine), pages)


def _extend(
    caller: Caller,
    number: int,
    methods: MethodChoice | None,
    reps: int | None,
    judging: dict[str, Any],
    design: dict[str, Any],
    options: Running,
) -> Report:
    pages = Pages.of(options)
    refuse_reading(reading_of(options), "--extend reads its trials as the run did. Leave it out.")
    with connect(options.get("db", DB), write=True) as store:
        record = load_run(store, number)
        if record.kind == "choose":
            raise BenchError(
                f"Run {record.id} is a choice, which sets its own replicates. Run `bench choose` again."
            )
        Rules.of(record.settings.alternative, record.rules, **judging)
        asked = common.settings(options, record.settings)
        changed = [key for key, value in vars(asked).items() if value != getattr(record.settings, key)]
        if changed := changed + [key for key, value in design.items() if value]:
            raise BenchError(
                f"--extend adds replicates or methods to run {number}; --{changed[0]} cannot change. "
                "Leave it out, or start a new run."
            )
        continuation.continue_run(
            store, record, common.machine(options, record), caller.command, reps, methods
        )
        return report_on(caller, store, number, pages, rules=judging)


def resume(
    caller: Caller, run: int | None = None, *, db: PathName = DB, **options: Unpack[Computing]
) -> Report:
    """Finish an interrupted run."""
    with connect(db, write=True) as store:
        record = load_run(store, run)
        machine = common.machine(options, record)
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
