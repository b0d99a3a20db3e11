"""Starting, extending and finishing a run."""

from dataclasses import replace
from typing import Any, Unpack

from ..engine import continuation, runner
from ..engine.machine import Machine
from ..engine.plan import DEFAULT_REPS, Plan
from ..performance.rules import Rules
from ..plugin.lookup.scenarios import default_suite, select_sources
from ..plugin.lookup.trials import refuse_reading
from ..plugin.specs import MethodChoice
from ..store.database import connect
from ..store.records import list_runs, load_run
from ..support.errors import BenchError
from . import common
from .common import Caller
from .keywords import DB, Changes, Computing, PathName, Running, reading_of
from .real_trials import add_real_trials, add_subsamples, check_share
from .report import Pages, Report, report_on
from .steps import steps_of


def run(
    caller: Caller,
    methods: MethodChoice | None = None,
    scenarios: Any = None,
    datasets: Any = None,
    *,
    method: MethodChoice | None = None,
    reps: int | None = None,
    set: Changes = None,
    goal: str | None = None,
    tolerance: float | None = None,
    horizon: float | None = None,
    margin: float | None = None,
    subsample: float | None = None,
    thorough: bool = False,
    extend: int | None = None,
    **options: Unpack[Running],
) -> Report:
    """Run the benchmark; return a row per scenario and method, with the run's number in `attrs["run"]`.

    `methods` (default "all") are specs or `@method` functions; `scenarios` are names, globs, paths, dicts or
    generators; `set` maps a key to a value or a list. With data sets alone, their rows are returned instead.
    `datasets` are names, globs, files, folders or DataFrames, and `reading` takes the options of
    `bench compare`, such as `control="first"` or `trial="study"`. Without `scenarios`, `datasets` and
    `reps`, the default suite is run and further trials go to the leaders, until one is confirmed; if
    `thorough`, it has four times the trials with an effect, and every test's checks are settled.
    `subsample` is a share, such as 0.5: `reps` such parts of each data set then give power and type I error,
    in the table "dataset_summary" of `report`. `method` is another name for `methods`, as an analysis plan
    has it.
    """
    if method is not None:
        if methods is not None:
            raise BenchError("`method` is another name for `methods`. Give one of them.")
        methods = method
    judging: dict[str, Any] = {"goal": goal, "tolerance": tolerance}
    if extend is not None:
        fixed = {
            "scenarios": scenarios,
            "datasets": datasets,
            "set": set,
            "horizon": horizon,
            "margin": margin,
            "subsample": subsample is not None,
            "thorough": thorough,
        }
        return _extend(caller, extend, methods, reps, judging, fixed, options)
    methods = "all" if methods is None else methods
    pages, reading = Pages.of(options), reading_of(options)
    if datasets is None:
        refuse_reading(reading, "name one with --datasets.")
        if margin is not None:
            raise BenchError("--margin is for real trials. For a scenario, write --set margin=1.3.")
    if subsample is not None:
        check_share(subsample)
        if datasets is None:
            raise BenchError("--subsample draws from real trials. Name them, as in --datasets all.")
    if thorough and not (scenarios is None and datasets is None and reps is None):
        raise BenchError(
            "--thorough is for the default suite, where it sets the numbers of trials. Leave out "
            "--scenarios, --datasets and --reps, or leave out --thorough and raise --reps."
        )
    machine = common.machine(options)
    if scenarios is None and datasets is None:
        plan, request = _plan_suite(caller, machine, methods, reps, thorough, set, horizon, judging, options)
    else:
        if set and scenarios is None:
            raise BenchError("--set changes scenarios, but only data sets were chosen. Add --scenarios.")
        chosen = [] if scenarios is None else _sources(machine, scenarios, set, horizon)
        plan, request = Plan("run", caller.command, common.settings_for(options, chosen, goal)), None
        rules, reps = Rules.of(plan.settings.alternative, **judging), DEFAULT_REPS if reps is None else reps
        plan.rules = rules.stored()
        if chosen:
            from ..design import opening

            specs = machine.specs(methods, chosen)
            opening.check(chosen, plan.settings, rules)
            for scenario in chosen:
                plan.add(scenario, specs, reps)
        if datasets is not None:
            replicated = bool(chosen or subsample)
            trials = add_real_trials(plan, machine, datasets, methods, horizon, margin, replicated, **reading)
            if subsample is not None:
                add_subsamples(plan, trials, subsample, reps)
    with common.new_store(options) as store:
        return report_on(caller, store, runner.start(store, plan, machine, steps_of(plan), request), pages)


def _plan_suite(
    caller: Caller,
    machine: Machine,
    methods: MethodChoice,
    reps: int | None,
    thorough: bool,
    changes: Changes,
    horizon: float | None,
    judging: dict[str, Any],
    options: Running,
) -> tuple[Plan, dict[str, Any]]:
    """The default suite, the bundled trials, and halves of those that were randomised."""
    from ..design import suite

    chosen = _sources(machine, default_suite(machine.registry), changes, horizon)
    plan = Plan("run", caller.command, common.settings_for(options, chosen, judging["goal"]))
    settling: dict[str, Any] = {"budget": suite.EFFORT.budget, "fresh_power": False} if reps is None else {}
    rules = Rules.of(plan.settings.alternative, **judging, **settling)
    plan.rules = rules.stored()
    changed = bool(changes) or horizon is not None
    request = suite.plan_suite(plan, machine, chosen, methods, rules, reps, thorough, changed)
    trials = add_real_trials(plan, machine, machine.registry.built_in_datasets, methods, horizon, None, True)
    if any(spec.method.role == "test" for spec in plan.specs.values()):
        halves = suite.HALVES * (suite.THOROUGH if thorough else 1) if reps is None else reps
        add_subsamples(
            plan, [each for each in trials if each.dataset.randomised], 0.5, halves, shuffled=False
        )
    return plan, request


def _sources(machine: Machine, scenarios: Any, changes: Changes, horizon: float | None) -> list[Any]:
    from ..engine.generators.source import as_sources

    return as_sources(machine, select_sources(machine.registry, scenarios, common.grid(changes), horizon))


def _extend(
    caller: Caller,
    number: int,
    methods: MethodChoice | None,
    reps: int | None,
    judging: dict[str, Any],
    fixed: dict[str, Any],
    options: Running,
) -> Report:
    pages = Pages.of(options)
    refuse_reading(reading_of(options), "--extend reads its trials as the run did. Leave it out.")
    with connect(options.get("db", DB), write=True) as store:
        record = load_run(store, number)
        if not record.traits.extensible:
            raise BenchError(
                f"Run {record.id} was made by `bench {record.kind}`, which decides for itself what to "
                f"simulate, so it cannot be extended. Run `bench {record.kind}` again with the methods or "
                "replicates that you want."
            )
        Rules.of(record.settings.alternative, record.rules, **judging)
        asked = common.settings(options, record.settings)
        changed = [key for key, value in vars(asked).items() if value != getattr(record.settings, key)]
        if changed := changed + [key for key, value in fixed.items() if value]:
            raise BenchError(
                f"--extend adds replicates or methods to run {number}; --{changed[0]} cannot change. "
                "Leave it out, or start a new run."
            )
        machine = common.machine(options, record)
        continuation.continue_run(store, record, machine, caller.command, reps, methods, steps_of(record))
        return report_on(caller, store, number, pages, rules=judging)


def resume(
    caller: Caller, run: int | None = None, *, db: PathName = DB, **options: Unpack[Computing]
) -> Report:
    """Finish an interrupted run. That of `size` returns its sizes."""
    with connect(db, write=True) as store:
        record = load_run(store, run)
        machine = common.machine(options, record)
        continuation.continue_run(store, record, machine, caller.command, steps=steps_of(record))
        if run is None and (others := [row["name"] for row in list_runs(store) if not row["complete"]]):
            machine.reporter.say(
                f"Still unfinished: run {', '.join(others)}. Name one, as in `bench resume {others[-1]}`."
            )
        found = report_on(caller, store, record.id, Pages())
    return replace(found, table="sizes") if found.summary.run.sizes else found
