"""Putting real trials into a run."""

from typing import Any

from ..engine.plan import Plan
from ..engine.runner import Machine
from ..library.trials import select_datasets, with_horizon
from ..loading.specs import Spec

_MOST_REASONS = 3


def add_real_trials(
    plan: Plan, machine: Machine, choice: Any, specs: list[Spec], horizon: float | None, **reading: Any
) -> None:
    """Plan `specs` on each trial that can be read, and say at once which cannot."""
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
    for dataset in chosen.datasets:
        plan.add(with_horizon(dataset, horizon), specs)
