"""The scenarios that check a test, derived from those with an effect: the null, and never-better twins."""

from typing import Any

import numpy as np

from ..curves.laws import HazardRatio, Law
from ..simulation.overrides import label
from ..simulation.scenario import Scenario

Table = dict[str, Any]

EARLY = 0.02
"""The share of follow-up within which a twin does its harm."""
HARMS = (0.1, 0.3)
"""That harm, as shares of control's cumulative hazard at the end of follow-up."""

_LABELS = ("description", "reconstructed", "default_suite")


def null_of(scenario: Scenario, name: str) -> Scenario:
    """The same design, with the control arm's curves in both arms."""
    table = {key: value for key, value in scenario.table.items() if key not in _LABELS}
    for part in (table, *table.get("strata", [])):
        part.pop("treatment", None)
    return Scenario.of(name, table | {"description": f"The design of {scenario.name} without an effect"})


def twin_of(null: Scenario, name: str, harm: float, goal: str) -> Scenario:
    """Early harm, and then the constant hazard ratio at which the curves meet at the end of follow-up.

    The harm falls on treatment; where the `goal` is to show harm, on control.
    """
    table, end = null.table, null.follow_up
    for part, (control, _) in zip(table.get("strata") or [table], null.design.laws):
        ratios, breaks = _harmed(control, harm, end)
        if goal == "harm":
            part.pop("hazard_ratio", None)
            part["control"] = _piecewise(HazardRatio(control, ratios, breaks), breaks)
            ratios = [1 / max(ratio, 1e-9) for ratio in ratios]
        part["treatment"] = {"hazard_ratio": ratios, "breaks": breaks}
    arm = "Control" if goal == "harm" else "Treatment"
    description = (
        f"{arm} is never better: it takes on an extra {harm:.0%} of the cumulative hazard early, and the "
        f"curves meet at {end:g}"
    )
    return Scenario.of(name, table | {"description": description})


def _harmed(control: Law, harm: float, end: float) -> tuple[list[float], list[float]]:
    end = min(end, float(control.quantile(1e-6)) * (1 - 1e-9))  # the cumulative hazard must be finite
    total = float(-np.log(control.survival(end)))
    # A ratio needs a hazard to act on, which some curves lack at first.
    early = max(EARLY * end, float(control.quantile(np.exp(-1e-4 * total))))
    before = float(-np.log(control.survival(early)))
    if not 0 < before < total:
        return [1 + harm, 1.0], [end]
    return [1 + harm * total / before, max(1 - harm * total / (total - before), 0.0), 1.0], [early, end]


def _piecewise(law: Law, breaks: list[float]) -> Table:
    edges = np.unique([*np.linspace(0, breaks[-1], 24, endpoint=False), *breaks])
    rates = np.maximum(np.diff(-np.log(law.survival(edges))) / np.diff(edges), 0).tolist()
    return {"distribution": "piecewise", "rates": [*rates, rates[-1]], "breaks": edges[1:].tolist()}


def with_checks(scenarios: list[Scenario], goal: str, twins: bool) -> list[Scenario]:
    """The scenarios, and after them each distinct design's null, unless it is among them, and its twins."""
    designs: dict[str, list[Scenario]] = {}
    for scenario in scenarios:
        designs.setdefault(scenario.null_key, []).append(scenario)
    families = [_family(members[0]) for members in designs.values()]
    found = {scenario.name: scenario for scenario in scenarios}

    def free(name: str) -> str:
        return name if name not in found else free(f"{name}-derived")

    for family, members in zip(families, designs.values()):
        stem = family if families.count(family) == 1 else members[0].name
        null = next((each for each in members if each.truth.effect == "null"), None)
        derived = null_of(members[0], free(f"{stem}/null"))
        found |= {} if null else {derived.name: derived}
        for harm in HARMS if twins and goal != "difference" else ():
            name = free(f"{stem}/never-{'worse' if goal == 'harm' else 'better'}-{100 * harm:.0f}")
            found[name] = twin_of(derived, name, harm, goal)
    return list(found.values())


def _family(scenario: Scenario) -> str:
    design = {key: value for key, value in scenario.settings.items() if "treatment" not in key}
    return (scenario.base.rpartition("/")[0] or scenario.base) + label(design)
