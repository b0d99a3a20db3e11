"""Putting real trials into a run."""

from typing import Any

from ..engine.evaluate import Context, evaluate
from ..engine.plan import Plan
from ..engine.real_trial import RealTrial
from ..engine.runner import Machine
from ..performance.across_trials import FEW_TRIALS
from ..plugin.lookup.trials import select_datasets, with_horizon, with_margin
from ..plugin.registry import DISTRIBUTION
from ..plugin.specs import MethodChoice
from ..support.kernels import announcing_compilation

_MOST_REASONS = 3


def add_real_trials(
    plan: Plan,
    machine: Machine,
    choice: Any,
    methods: MethodChoice,
    horizon: float | None,
    margin: float | None,
    **reading: Any,
) -> None:
    """Plan `methods` on each trial that can be read, and say at once which cannot."""
    chosen = select_datasets(machine.registry, choice, **reading)
    plan.unreadable |= chosen.unreadable
    for messages, rest in (
        (chosen.remarks, "like these."),
        ([f"Left out {each}" for each in chosen.unreadable.values()], "left out; `bench report` says why."),
    ):
        for message in messages[:_MOST_REASONS]:
            machine.reporter.say(message)
        if len(messages) > _MOST_REASONS:
            machine.reporter.say(f"And {len(messages) - _MOST_REASONS:,} more {rest}")
    trials = [RealTrial(with_margin(with_horizon(each, horizon), margin)) for each in chosen.datasets]
    specs = machine.specs(methods, trials)
    for trial in trials:
        plan.add(trial, specs)
    if len(trials) > FEW_TRIALS and not any(spec.method.role == "diagnostic" for spec in specs):
        with announcing_compilation(machine.reporter.say):
            _keep_diagnosis(plan, machine, trials)


def _keep_diagnosis(plan: Plan, machine: Machine, trials: list[RealTrial]) -> None:
    """Store the built-in diagnostic's p-value with each trial, so that the results can be split by it.

    It is kept out of the run's methods, whose rows are just those that were asked for.
    """
    registry = machine.registry
    for name, method in registry.methods.items():
        if method.role == "diagnostic" and registry.origin(method).plugin == DISTRIBUTION:
            spec = registry.specs(name)[0]
            for trial in trials:
                rows = evaluate(spec, trial.simulate(plan.settings.seed, 0, 1).chunk, Context(plan.settings))
                p = float(rows["p_value"][0]) if rows["status"][0] == "ok" else None
                trial.findings["diagnostic"] = {"method": spec.text, "summary": method.summary, "p_value": p}
            return
