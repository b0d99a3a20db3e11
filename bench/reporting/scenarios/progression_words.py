"""The transitions of a model with progression, in sentences."""

from typing import NamedTuple

import numpy as np

from ...simulation.design import Design
from ...simulation.disease.solving import pathways_of
from ...simulation.disease.transitions import TRANSITION_KEYS, Transition
from ...simulation.distributions import Distribution, Treatment
from ...simulation.truth.laws import Law
from ...support.arrays import Array
from .phrases import ENDPOINT_NAMES, distribution_text, duration, figure, joined, ratio_path, unit_of


class _Step(NamedTuple):
    """A transition: each arm's law, and the keys that gave it unless it was solved."""

    name: str
    control: Law
    treated: Law
    keys: Distribution | None
    effect: Treatment | None

    def hazards(self) -> Array:
        """As [arm, time], at enough times to tell whether they are constant or proportional."""
        times = np.append(np.geomspace(1e-3, 1e4, 15), (*self.control.breaks, *self.treated.breaks))
        with np.errstate(all="ignore"):
            return np.array([self.control.hazard(times), self.treated.hazard(times)])


def _steps(design: Design) -> list[_Step]:
    keys = design.strata[0].over(design) if design.strata else design
    (zero, one), blank = pathways_of(keys), Transition.model_construct()
    progression, after = keys.progression or blank, keys.after_progression or blank
    whole = keys.pfs.treatment if keys.pfs and keys.pfs.treatment and keys.pfs.treatment.path else None
    return [
        _Step(name, getattr(zero, field), getattr(one, field), own, effect)
        for name, field, own, effect in (
            ("progression", "progression", progression.of_control, whole or progression.treatment),
            ("death before progression", "event", keys.control, whole or keys.treatment),
            ("death after progression", "after", after.of_control, after.treatment),
        )
    ]


def _constant(values: Array) -> bool:
    return bool(len(values) and np.ptp(values) <= 1e-9 * values.max())


def _where(design: Design) -> str:
    return " in the first stratum" if any(each.given(*TRANSITION_KEYS) for each in design.strata) else ""


def stated_medians(design: Design, arm: str) -> list[str]:
    """Those of whole endpoints, for "control" or "treatment"."""
    given = {name: getattr(getattr(design, name), arm, None) for name in ("pfs", "os")}
    return [
        f"{duration(keys.median, unit_of(design))} for {ENDPOINT_NAMES[name]}"
        for name, keys in given.items()
        if keys and keys.median
    ]


def control_course(design: Design) -> list[str]:
    unit, parts = unit_of(design), []
    for step in _steps(design):
        hazards = step.hazards()[0]
        if step.keys is None or _constant(hazards):
            parts.append(f"the hazard of {step.name} is {figure(hazards[0])} per {unit.removesuffix('s')}")
        else:
            parts.append(f"the time to {step.name}, by itself, is {distribution_text(step.keys, unit)}")
    whose = ", for the reference patient" if design.covariates else ""
    found = [
        f"The primary endpoint is {ENDPOINT_NAMES[design.endpoint]}.",
        f"On control{_where(design)}{whose}, {parts[0]}; {parts[1]}; and {parts[2]}.",
    ]
    if medians := stated_medians(design, "control"):
        found.append(f"These hazards are solved to give a median of {joined(medians)}.")
    return found


def treatment_course(design: Design) -> str:
    unit, multiples, others = unit_of(design), [], []
    for step in _steps(design):
        control, treated = step.hazards()
        if np.array_equal(control, treated):
            continue
        ratios = treated[control > 0] / control[control > 0]
        stated = step.effect if step.effect and step.effect.difference is None else None
        if _constant(ratios) and not treated[control == 0].any():
            multiples.append(f"{figure(ratios[0])} for {step.name}")
        elif stated and stated.is_relative:
            others.append(f"has for {step.name} a hazard ratio of {ratio_path(stated, unit)}")
        elif stated:
            others.append(f"makes the time to {step.name} {distribution_text(stated, unit)}")
        else:
            others.append(f"changes the hazard of {step.name} by a ratio that varies over time")
    parts = [f"has a hazard ratio of {joined(multiples)}", *others] if multiples else others
    return f"Treatment{_where(design)} {'; it '.join(parts) or 'changes neither progression nor death'}."
