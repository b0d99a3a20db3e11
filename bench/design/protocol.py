"""The plan of a trial as one object that `run` takes: what is simulated last, and what a protocol states."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..data.question import Question
from ..performance.boundaries import solve
from ..performance.rules import Rules
from ..plugin.fixed_keys import text_with
from ..simulation.interim import TIMING
from ..simulation.scenario import Scenario
from ..store.records import MethodRecord
from ..store.settings import Settings
from ..support.errors import BenchError


@dataclass(frozen=True)
class Protocol:
    """The `scenarios` state the level of every look, and the `method` every number that is fixed.

    `alpha` is the level over all looks. The `goal` says which rejections count as power.
    """

    scenarios: list[Scenario]
    method: str
    alpha: float
    alternative: str
    goal: str

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords of `run`, and its flags. The goal is left out where it is the default."""
        found = {"alpha": self.alpha, "alternative": self.alternative}
        return found if self.goal == Rules.of(self.alternative).goal else found | {"goal": self.goal}

    def document(self) -> dict[str, Any]:
        tables = [{"name": each.name, **each.table} for each in self.scenarios]
        return {"scenarios": tables, "method": self.method, **self.settings}


def spent_by(scenario: Scenario, sides: int) -> float:
    """The alpha that a scenario's stated levels spend, if information grows as the events do."""
    levels = scenario.interim.levels if scenario.interim else None
    one_sided = tuple(each / sides for each in levels or ())
    return sides * solve(one_sided, (), tuple(scenario.planned_shares), sides)[1][-1]


def check_levels(scenario: Scenario, settings: Settings, tolerance: float = math.inf) -> None:
    """Refuse stated levels that make no test, or that spend more than `tolerance` times alpha."""
    if not ((interim := scenario.interim) and interim.states_every_level and interim.levels):
        return
    if not any(interim.levels):
        raise BenchError(
            f"In {scenario.name}, every one of interim.levels is 0, so no trial can ever reject. Leave out "
            "the last, and the final analysis gets all of alpha."
        )
    spent = spent_by(scenario, settings.sides)
    if float(f"{spent:.3g}") > tolerance * settings.alpha:
        raise BenchError(
            f"In {scenario.name}, interim.levels spend {spent:.3g} in all, so no test can keep to alpha "
            f"({settings.alpha:g}). Leave out the last level, and the final analysis gets what is left; or "
            "raise --alpha."
        )


def with_levels(scenario: Scenario, levels: Sequence[float], futility: Sequence[float] | None) -> Scenario:
    """The same trials, with `levels` in place of the rule that gave them, and any other `futility` rule."""
    if not (interim := scenario.interim):
        return scenario
    table = scenario.table
    table["interim"] = {key: value for key, value in table["interim"].items() if key in TIMING}
    table["interim"] |= {
        "levels": list(levels),
        "futility": list(interim.futility if futility is None else futility),
    }
    return Scenario.of(scenario.name, table)


def margin_is_absolute(asks: Question) -> bool:
    """Whether it is time or survival lost, which is another hazard ratio under each curve for control."""
    return asks.margin is not None and asks.margin.scale not in (None, "hazard ratio")


def spec_as_run(about: MethodRecord, asks: Question, scenario: Scenario) -> str | None:
    """With the times and the margin that it used. None if no spec can state its margin in advance."""
    values = {
        each.key: each.value
        for each in asks.limits
        if each.value is not None and not each.rule and each.key in about.keys
        if each.key not in about.unused
    }
    if (margin := asks.margin) and margin.scale and not margin.own:
        if margin.value is not None and asks.margin_key:
            values[asks.margin_key] = margin.value
        elif margin.value != scenario.margin:
            return None
    return text_with(about.spec, values)
