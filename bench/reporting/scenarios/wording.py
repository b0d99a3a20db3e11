"""A scenario's assumptions in whole sentences, fit for an analysis plan."""

import math

import numpy as np

from ...simulation.design import Design
from ...simulation.disease.covariates import Covariate
from ...simulation.distributions import Treatment
from ...simulation.scenario import Scenario
from .conduct_words import conduct
from .phrases import (
    ENDPOINT_NAMES,
    distribution_text,
    duration,
    figure,
    joined,
    listed,
    median_text,
    ratio_path,
    share,
    unit_of,
)
from .progression_words import control_course, stated_medians, treatment_course


def hazard_ratios(scenario: Scenario, unit: str = "") -> str | None:
    """Of the main endpoint, in words, if they are constant or piecewise constant."""
    design, truth = scenario.design, scenario.truth
    if (ratio := truth.hazard_ratio(stratified=True)) is not None:
        return f"{ratio:.3g}"
    if (ratio := truth.conditional_hazard_ratio(stratified=True)) is not None:
        return f"{ratio:.3g} given the covariates"
    keys: Treatment | None = design.treatment
    if design.endpoints:
        whole = getattr(design, design.endpoint)
        diluted = design.switching and design.endpoint == "os"
        keys = whole.treatment if whole and not diluted else None
    if keys is None or any(each.given("treatment", "pfs", "os") for each in design.strata):
        return None
    path = ratio_path(keys, unit)
    conditional = design.covariates and not (design.endpoints and design.endpoint == "os")
    return f"{path} given the covariates" if path and conditional else path


def in_words(scenario: Scenario, effect: bool = True) -> list[str]:
    """All but the size, the analyses and the margin. Without `effect`, nothing is said of treatment's."""
    design = scenario.design
    found = [_allocation(design), *_control(design), *_covariates(design), *_competing(design, effect)]
    if effect:
        found += _effect(scenario)
    return [*found, *conduct(design)]


def _allocation(design: Design) -> str:
    allocation, strata = design.allocation, len(design.strata)
    ratio = allocation.ratio
    text = "Patients are randomised " + (f"{figure(ratio)}:1" if ratio >= 1 else f"1:{figure(1 / ratio)}")
    if ratio != 1:
        text += " to treatment and control"
    if allocation.method == "coin":
        return f"{text}, each independently{f', and fall into {strata} strata' if strata > 1 else ''}."
    text += f" in blocks of {allocation.block}" if allocation.method == "blocks" else ""
    return f"{text} within {strata} strata." if strata > 1 else f"{text}."


def _control(design: Design) -> list[str]:
    unit, ways = unit_of(design), [way for way, _ in design.pathways]
    whose = " for the reference patient" if design.covariates else ""
    if design.endpoints:
        return [*control_course(design), *_strata(design)]
    subject = "the time to the event" if design.competing else "survival"
    whose += " in the absence of competing events" if design.competing else ""
    if design.control and not any(each.control for each in design.strata):
        text = distribution_text(design.control, unit)
        return [f"On control, {subject}{whose} is {text}.", *_strata(design)]
    medians = [float(way.event.quantile(0.5)) for way in ways]
    shown = listed([figure(each) if math.isfinite(each) else "none" for each in medians], unit)
    return [f"On control, {subject}{whose} has its own curve in each stratum, with medians of {shown}."]


def _strata(design: Design) -> list[str]:
    ratios = [each.hazard_ratio for each in design.strata]
    if len(ratios) < 2:
        return []
    names = [each.name for each in design.strata if each.name]
    named = f" {listed(names)}" if len(names) == len(ratios) else ""
    text = f"The strata{named} hold {listed(list(map(share, design.shares)))} of the patients"
    if set(ratios) == {1}:
        return [f"{text}."]
    return [f"{text}, and multiply hazards by {listed(list(map(figure, ratios)))}."]


def _covariate(name: str, keys: Covariate) -> str:
    hidden = "" if keys.observed else ", which is not observed,"
    ratios = [figure(each) for each in np.exp(keys.log_ratios)]
    if keys.sd:
        return (
            f"The covariate {name}{hidden} is normal with mean {figure(keys.mean or 0)} and standard "
            f"deviation {figure(keys.sd)}, and has a hazard ratio of {ratios[0]} per unit."
        )
    levels = [f"{label} ({share(each)})" for label, each in zip(keys.labels, keys.proportions)]
    return (
        f"The factor {name}{hidden} has the levels {joined(levels)}, with hazard ratios of {joined(ratios)}."
    )


def _covariates(design: Design) -> list[str]:
    places = (
        "the mean of each normal covariate" if each.sd else "the first level of each factor"
        for each in design.covariates.values()
    )
    at = joined(sorted(set(places), reverse=True))
    sentences = [_covariate(*each) for each in design.covariates.items()]
    return [*sentences, f"The reference patient is at {at}."] if sentences else []


def _competing(design: Design, effect: bool) -> list[str]:
    if not design.competing or not (control := design.competing.of_control):
        return []
    text = f"time to a competing event, by itself, is {distribution_text(control, unit_of(design))}"
    if not (treated := design.competing.treatment):
        return [f"In both arms, the {text}."]
    if not effect:
        return [f"On control, the {text}."]
    assert design.competing_laws is not None
    path = ratio_path(treated, unit_of(design))
    own = f"a hazard ratio of {path}" if path else median_text(design.competing_laws[1], unit_of(design))
    return [f"On control, the {text}; on treatment it has {own}."]


def treatment_as_given(scenario: Scenario) -> list[str]:
    """Where the scenario gives treatment's own curve, median or gain, and not a hazard ratio."""
    design, keys, unit = scenario.design, scenario.design.treatment, unit_of(scenario.design)
    whose = " for the reference patient" if design.covariates else ""
    if design.endpoints:
        if not (medians := stated_medians(design, "treatment")):
            return []
        before = ", before any switching" if design.switching else ""
        return [f"On treatment, the median{whose} is {joined(medians)}{before}."]
    if keys.difference is not None and keys.at:
        change = f"{'raises' if keys.difference > 0 else 'lowers'} survival at {duration(keys.at, unit)}"
        return [f"Treatment {change} by {figure(abs(100 * keys.difference))} percentage points."]
    if keys.is_relative:
        return []
    subject = "the time to the event" if design.competing else "survival"
    return [f"On treatment, {subject}{whose} is {distribution_text(keys, unit)}."]


def _effect(scenario: Scenario) -> list[str]:
    design, truth, unit = scenario.design, scenario.truth, unit_of(scenario.design)
    name = "cause-specific hazard ratio" if design.competing else "hazard ratio"
    if design.endpoints:
        name += f" for {ENDPOINT_NAMES[design.endpoint]}"
    way, ratios = design.pathways[0][1], [part.hazard_ratio() for part in truth.strata]
    found = treatment_as_given(scenario)
    if design.endpoints and not way.os_ratios:
        found.append(treatment_course(design))
    if path := hazard_ratios(scenario, unit):
        within = " within strata" if len(design.strata) > 1 and truth.hazard_ratio() is None else ""
        found.append(f"Treatment's {name}{within} is {path}.")
    elif None not in ratios:
        found.append(f"By stratum, treatment's {name} is {listed([figure(each or 1) for each in ratios])}.")
    elif way.os_ratios and design.os and design.os.treatment:
        before = " before any switching" if design.switching else ""
        found.append(
            f"Treatment changes the pace of the whole course, so that its hazard ratio for overall survival "
            f"is {ratio_path(design.os.treatment, unit)}{before}."
        )
    elif not design.endpoints:
        whole = "over all patients, " if design.covariates or design.strata else ""
        found.append(f"Hazards are not proportional: {whole}{_contrast(scenario)}.")
    if switching := design.switching:
        found.append(
            f"Of the control patients who progress, {share(switching.share)} switch, which multiplies their "
            f"hazard of death by {figure(switching.hazard_ratio)}."
        )
    return found


def _contrast(scenario: Scenario) -> str:
    truth, unit, end = scenario.truth, unit_of(scenario.design), scenario.follow_up
    control, treated = (float(truth.quantile(arm, 0.5)) for arm in (0, 1))
    if max(control, treated) < math.inf:
        return f"the median is {duration(treated, unit)} on treatment and {figure(control)} on control"
    control, treated = (float(truth.survival(arm, end)) for arm in (0, 1))
    return (
        f"survival at {duration(end, unit)} is {share(treated)} on treatment and {share(control)} on control"
    )
