"""Scenarios pooled by their `family` label. Each scenario of a family has the same weight."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ..store.records import RunRecord
from .measures import Gap, Pairs, proportion
from .rows import DesignRow


def mean_of(gaps: Iterable[Gap]) -> Gap:
    """Scenarios have independent trials, so their errors add in squares."""
    values, errors = zip(*gaps)
    return Gap(sum(values) / len(values), math.hypot(*errors) / len(values))


@dataclass(frozen=True)
class Family:
    """The tests' joint rejections in each scenario of a family."""

    scenarios: Mapping[str, Pairs]

    def is_within(self, names: Collection[str]) -> bool:
        return all(name in names for name in self.scenarios)

    def power(self, test: str) -> float:
        return sum(each.power(test) for each in self.scenarios.values()) / len(self.scenarios)

    def gap(self, test: str, other: str) -> Gap:
        return mean_of(each.gap(test, other) for each in self.scenarios.values())

    def widest(self, test: str, other: str) -> str:
        """The scenario in which `test` is furthest ahead of `other`."""
        return max(self.scenarios, key=lambda name: self.scenarios[name].gap(test, other).value)

    def common_power(self, test: str) -> Gap:
        """On the trials that every test saw, so that further trials for the leaders do not move it.

        A slow test saw fewer, and takes none from the others.
        """

        def share(pairs: Pairs) -> Gap:
            own, fewest = pairs.tests.index(test), pairs.least_tried
            return Gap(*proportion(float(pairs.first[own, fewest]), float(pairs.trials[own, fewest])))

        return mean_of(map(share, self.scenarios.values()))


def families_of(designs: Sequence[DesignRow], pairs: Mapping[str, Pairs]) -> dict[str, Family]:
    """The scenarios of `pairs` by family. One that has no family, or is alone in it, goes by its own name."""
    groups: dict[tuple[str, str], dict[str, Pairs]] = {}
    for each in designs:
        if each.scenario in pairs:
            key = (each.family, "" if each.family else each.scenario)
            groups.setdefault(key, {})[each.scenario] = pairs[each.scenario]
    alone = {name for members in groups.values() if len(members) == 1 for name in members}
    found = {}
    for (label, _), members in groups.items():
        name = f"{label} (family)" if label in alone else label
        found[next(iter(members)) if len(members) == 1 else name] = Family(members)
    return found


@dataclass(frozen=True)
class Suite:
    """What a run of the default suite records about its score.

    A test's shortfall is the most by which it trails the `yardstick` in any family of the `scored` scenarios.
    """

    version: int
    yardstick: str
    scored: list[str]

    @classmethod
    def of(cls, run: RunRecord) -> "Suite | None":
        stored = (run.request or {}).get("suite")
        return cls(**stored) if stored else None

    def stored(self) -> dict[str, Any]:
        return {"suite": asdict(self)}
