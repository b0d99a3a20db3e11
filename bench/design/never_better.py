"""The checks that are derived from a design's null: never-better scenarios and misjudged medians."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..data.question import Outcome
from ..engine.runner import Derived
from ..simulation.overrides import label
from ..simulation.scenario import Scenario
from ..simulation.truth.laws import Law
from ..store.records import Purpose
from ..support.errors import BenchError

SIZES = (0.12, 0.25, 0.5, 0.9, 1.5)
"""The early harm: extra cumulative hazard, as a multiple of control's by the time of half the events."""
RATIOS = (2.0, 5.0, 16.0)
"""The hazard ratio while the harm is done. With the size, it fixes how long that takes."""
MEETINGS = (0.4, 0.6, 0.8, 0.93, 1.0)
"""The share of the events that come before the curves meet; 1 is the end of follow-up."""
_LEAST_RECOVERY = 0.2
"""The lowest hazard ratio by which a treatment may make its harm good."""
MISJUDGED = {"shorter": 0.75, "longer": 4 / 3}
"""Control's true median, as multiples of the one that was assumed."""


class Point(NamedTuple):
    """A never-better curve, by its places in `SIZES`, `RATIOS` and `MEETINGS`."""

    size: int
    ratio: int
    meeting: int


PROBES = (Point(1, 2, 1), Point(2, 2, 3), Point(3, 2, 4))
STEEP = (Point(4, 2, 1), Point(4, 2, 2))
"""Further starts for a search: as much harm as can be made good early, which a climb may not reach."""
MILD = (Point(1, 0, 2), Point(1, 1, 3), Point(2, 0, 3))
"""Further starts for a two-sided test, which reports the harm of the probes and so may claim no benefit."""


@dataclass(frozen=True)
class Curves:
    """The never-better curves of a design. The harm falls on treatment; under the `goal` harm, on control."""

    null: Scenario
    goal: str

    @cached_property
    def _times(self) -> list[float]:
        """The time of half the events, and then those of the `MEETINGS`, since entry."""
        count = int(np.clip(40_000 // self.null.design.n, 2, self.null.chunk_limit + 2))
        chunk = self.null.simulate(0, 0, count).chunk
        # The cumulative hazard must be finite where the curves meet.
        end = min(self.null.follow_up, *(float(law.quantile(1e-6)) * 0.999 for law in self.null.baselines))
        events = chunk.time[chunk.event] if chunk.event.any() else np.array([0, end])
        return [_rounded(min(each, end), 3) for each in (*np.quantile(events, [0.5, *MEETINGS[:-1]]), end)]

    def _shape(self, point: Point) -> tuple[float, float, float]:
        """The early hazard ratio, the time until which it holds, and the time when the curves meet."""
        law, ratio = self.null.truth.laws[1], RATIOS[point.ratio]
        extra = SIZES[point.size] * _hazard(law, self._times[0])
        until = _rounded(float(law.quantile(math.exp(-extra / (ratio - 1)))), 2)
        return ratio, until, self._times[1 + point.meeting]

    def allows(self, point: Point) -> bool:
        if not all(0 <= place < len(axis) for place, axis in zip(point, (SIZES, RATIOS, MEETINGS))):
            return False
        ratio, until, meeting = self._shape(point)
        return 0 < until < meeting and (
            _LEAST_RECOVERY <= _path(ratio, until, meeting, self.null.truth.laws[1])[0][1] < 1
        )

    def around(self, point: Point) -> list[Point]:
        axes = point._asdict().items()
        steps = [point._replace(**{axis: place + step}) for axis, place in axes for step in (-1, 1)]
        return list(filter(self.allows, steps))

    def feasible(self, points: Iterable[Point]) -> list[Point]:
        """Each with less harm, if it could not be made good."""
        milder = ([each._replace(size=size) for size in range(each.size, -1, -1)] for each in points)
        return [point for own in milder for point in list(filter(self.allows, own))[:1]]

    @property
    def probes(self) -> list[Point]:
        return self.feasible(PROBES)

    def scenario(self, point: Point, name: str, purpose: Purpose, **noted: str) -> Derived:
        ratio, until, meeting = self._shape(point)
        path, design = partial(_path, ratio, until, meeting), self.null.design
        later = sorted(path(law)[0][1] for law in self.null.baselines)
        recovery = " to ".join(dict.fromkeys(f"{each:.2f}" for each in (later[0], later[-1])))
        unit = f" {design.time_unit}".rstrip()
        harmed = ", control to treatment," if self.goal == "harm" else ""
        scale = " times the margin" if self.null.margin else ""
        text = (
            f"A hazard ratio{harmed} of {ratio:g}{scale} until {until:g}{unit}, then {recovery}{scale} "
            f"until the curves meet at {meeting:g}{unit}"
        )
        made = self.null.with_ratios(name, path, text, arm=int(self.goal != "harm"))
        shape = {"early_ratio": ratio, "until": until, "later_ratio": later[0], "meet": meeting}
        return Derived(made, purpose, {"null": self.null.name, "point": list(point), **shape, **noted})


@lru_cache(maxsize=64)
def curves_of(null: Scenario, goal: str) -> Curves:
    return Curves(null, goal)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _hazard(law: Law, time: float) -> float:
    return -math.log(max(float(law.survival(time)), 1e-300))


def _path(ratio: float, until: float, meeting: float, law: Law) -> tuple[list[float], list[float]]:
    """Early harm, and then the hazard ratio that makes it good, rounded so that it never does more."""
    before, total = _hazard(law, until), _hazard(law, meeting)
    later = 1 - (ratio - 1) * before / (total - before) if total > before else 1.0
    return [ratio, max(math.ceil(1e4 * later) / 1e4, 0.0), 1.0], [until, meeting]


def derived_name(null: str, suffix: str, taken: set[str]) -> str:
    name = f"{null.removesuffix('/null')}/{suffix}"
    while name in taken:
        name += "-derived"
    return name


def misjudged(null: Scenario, taken: set[str]) -> list[Derived]:
    return [
        Derived(
            null.stretched(derived_name(null.name, f"null-{word}-median", taken), factor),
            "misjudged",
            {"null": null.name, "factor": factor},
        )
        for word, factor in MISJUDGED.items()
    ]


def nulls_of(scenarios: list[Scenario]) -> list[Scenario]:
    """The null of each distinct design: one of the scenarios, or else derived."""
    designs: dict[str, list[Scenario]] = {}
    for scenario in scenarios:
        designs.setdefault(scenario.null_key, []).append(scenario)
    stems = [_stem(members[0]) for members in designs.values()]
    taken, nulls = {each.name for each in scenarios}, []
    for stem, members in zip(stems, designs.values()):
        name = derived_name(stem if stems.count(stem) == 1 else members[0].name, "null", taken)
        nulls.append(next((each for each in members if each.is_null), None) or members[0].null(name))
        taken.add(name)
    return nulls


def probes_of(null: Scenario, goal: str, outcome: Outcome, taken: set[str], **noted: str) -> list[Derived]:
    """The never-better curves that every test meets."""
    if others := outcome.endpoints:
        cure = "" if others[1:] else f'Write endpoint = "{others[0]}" in the scenario, or '
        raise BenchError(
            f"False claims can be checked only for a scenario's main endpoint, and these tests use "
            f"{' and '.join(others)}. {cure}{'add' if cure else 'Add'} --no-twins to leave them unchecked."
        )
    curves, word = curves_of(null, goal), "worse" if goal == "harm" else "better"
    return [
        curves.scenario(point, derived_name(null.name, f"never-{word}-{number}", taken), "probe", **noted)
        for number, point in enumerate(curves.probes, 1)
    ]


def _stem(scenario: Scenario) -> str:
    design = {key: value for key, value in scenario.settings.items() if "treatment" not in key}
    return (scenario.base.rpartition("/")[0] or scenario.base) + label(design)
