"""The margin, and any time that it depends on, as numbers that a protocol fixes before the trial.

A scenario's margin is a hazard ratio, and each test works out the equivalent on its own scale from the true
curves. A real trial has no true curves, so the plan must hold a number, whatever control turns out to do.
"""

import math
from collections.abc import Callable, Mapping, Sequence

from ..engine.plan import Plan
from ..performance.rows import ScenarioRow
from ..plugin.specs import Spec
from ..simulation.scenario import Scenario
from ..store.settings import Settings
from .never_better import misjudged

Fixed = dict[str, dict[str, float]]
"""By spec, the keys that are fixed."""
Pilot = Callable[[Plan], list[ScenarioRow]]
"""Runs a plan without keeping it."""

_FOR_A_MARGIN, _FOR_A_TIME = 10, 200


def stated_margin(margins: Sequence[float], scale: str) -> float:
    """The strictest of them, with three digits of its distance from no difference."""
    equal = 1 if "ratio" in scale else 0
    distance = min((each - equal for each in margins), key=abs)
    return round(equal + float(f"{distance:.3g}"), 12)


def fixed_numbers(nulls: Sequence[Scenario], specs: Sequence[Spec], settings: Settings, run: Pilot) -> Fixed:
    """For nulls that one protocol must cover, such as those of several guesses at control's curve.

    A hazard ratio that only stands in for the scenario's, such as a marginal one, moves a little with
    control's median. It is made to hold where that is misjudged, too, which costs next to no power.
    """
    specs = [each for each in specs if each.declared.margin_key and not each.declared.margin]
    if not specs:
        return {}
    guesses = [each.scenario for null in nulls for each in misjudged(null, set())]
    fixed: Fixed = {each.text: {} for each in specs}

    def pilot(tests: Sequence[Spec], reps: int) -> Mapping[str, list[ScenarioRow]]:
        plan = Plan("run", "", settings)
        for scenario in (*nulls, *guesses):
            plan.add(scenario, list(tests), reps)
            plan.derived[scenario.name] = "", {"fixed": fixed}
        rows = run(plan)
        return {each.text: [row for row in rows if row.method == each.text] for each in tests}

    found = dict(pilot(specs, _FOR_A_MARGIN))
    if open_ended := [each for each in specs if _open_times(each, found[each.text])]:
        seen = pilot(open_ended, _FOR_A_TIME)
        fixed |= {each.text: _open_times(each, seen[each.text]) for each in open_ended}
        found |= pilot(open_ended, _FOR_A_MARGIN)
    assumed = {each.name for each in nulls}
    for spec in specs:
        margins = [
            (row.margin.mean, scale)
            for row in found[spec.text]
            if row.margin and row.asks.margin and (scale := row.asks.margin.scale)
            if row.scenario in assumed or scale == "hazard ratio"
        ]
        if margins and (key := spec.declared.margin_key):
            fixed[spec.text][key] = stated_margin([value for value, _ in margins], margins[0][1])
    return {text: values for text, values in fixed.items() if values}


def _open_times(spec: Spec, rows: Sequence[ScenarioRow]) -> dict[str, float]:
    """For each time that comes from the data, a round one that all these trials reach."""
    earliest: dict[str, float] = {}
    for row in rows:
        for time in row.asks.limits:
            span = row.times.get(time.key)
            if span and time.key in spec.params and (time.rule or time.value is None) and span.low > 0:
                earliest[time.key] = min(span.low, earliest.get(time.key, math.inf))
    return {key: _round_time(time) for key, time in earliest.items()}


def _round_time(time: float) -> float:
    places = 1 - math.floor(math.log10(time))
    return round(math.floor(time * 10**places + 1e-9) / 10**places, 12)
