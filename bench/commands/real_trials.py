"""Putting real trials into a run."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..data.trial import Trial
from ..engine.evaluate import Context, evaluate
from ..engine.plan import Plan
from ..engine.real_trial import RealTrial
from ..engine.runner import Machine
from ..performance.across_trials import FEW_TRIALS
from ..plugin.lookup.trials import select_datasets, with_horizon, with_margin
from ..plugin.registry import DISTRIBUTION
from ..plugin.specs import MethodChoice
from ..support.errors import BenchError
from ..support.kernels import announcing_compilation

_MOST_REASONS = 3


def add_real_trials(
    plan: Plan,
    machine: Machine,
    choice: Any,
    methods: MethodChoice,
    horizon: float | None,
    margin: float | None,
    replicated: bool,
    **reading: Any,
) -> list[RealTrial]:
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
    specs = machine.specs(methods, trials, replicated)
    for trial in trials:
        plan.add(trial, specs)
    if len(trials) > FEW_TRIALS and not any(spec.method.role == "diagnostic" for spec in specs):
        with announcing_compilation(machine.reporter.say):
            _keep_diagnosis(plan, machine, trials)
    return trials


def check_share(share: object) -> None:
    if not (isinstance(share, float | np.floating) and 0 < share < 1):
        raise BenchError(
            f"--subsample is the share of each trial's patients to draw, above 0 and below 1, such as 0.5; "
            f"not {share!r}."
        )


def add_subsamples(
    plan: Plan, trials: Iterable[RealTrial], share: float, reps: int, shuffled: bool = True
) -> None:
    """Plan `reps` subsamples of each trial, and as many `shuffled` ones, for the tests planned on it.

    A trial that repeats an earlier one would count as further evidence, so it is left out.
    """
    seen: dict[frozenset[bytes], str] = {}
    for trial in trials:
        own = [spec for spec in plan.specs.values() if (trial.kind, trial.name, spec.text) in plan.cells]
        if not (tests := [spec for spec in own if spec.method.role == "test"]):
            raise BenchError("--subsample measures the power of tests, and --methods names none. Add one.")
        if (first := seen.setdefault(_outcomes(trial.dataset.trial), trial.name)) != trial.name:
            trial.findings["repeats"] = first
            continue
        plan.add(trial.subsample(float(share), shuffled=False), tests, reps)
        if shuffled and not trial.margin:  # against a margin, no difference is not the null
            plan.add(trial.subsample(float(share), shuffled=True), tests, reps)


def _outcomes(trial: Trial) -> frozenset[bytes]:
    """The same for any order of the patients, either choice of control and any further columns."""
    signed = np.where(trial.event, trial.time, -trial.time)
    return frozenset(np.sort(signed[trial.arm == arm]).tobytes() for arm in (0, 1))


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
