"""What is uncertain about a scenario that was fitted to a trial."""

from ...design.fitting.uncertainty import fitted_effect, keeps_old_censoring, plausible
from ...simulation.scenario import Scenario
from .phrases import duration, share


def fit_sentences(scenario: Scenario) -> list[str]:
    """None, unless the scenario's effect came from `scenario fit`."""
    if not (fit := fitted_effect(scenario)):
        return []
    ratios = [
        f"{ratio:.3g} ({'' if piece else '95% interval '}{low:.3g} to {high:.3g})"
        for piece, (ratio, low, high) in enumerate(zip(fit.ratios, fit.low, fit.high))
    ]
    source = f"The effect is an estimate from the {fit.events:,} events of {fit.trial}"
    lost = scenario.course.leads[1] and not all(each.course.leads[1] for each in plausible(scenario))
    doubt = []
    if lost and not scenario.margin:
        doubt = ["Within one standard error of it, treatment may have no benefit at all."]
    if not (scenario.course.leads[1] or scenario.margin):
        doubt = ["As fitted, treatment is never better than control."]
    if not fit.breaks:
        return [
            f"{source}: a hazard ratio of {ratios[0]}.",
            *doubt,
            "Those data show no clear change in the ratio over time, though a delayed or waning effect can "
            "easily go unseen.",
        ]
    until = [
        f"{each} until {end:g} {scenario.design.time_unit}".strip() for each, end in zip(ratios, fit.breaks)
    ]
    return [
        f"{source}: a hazard ratio of {', '.join(until)}, and then {ratios[-1]}.",
        *doubt,
        "The same data chose when the ratio changes, so the change is probably overstated and the intervals "
        "are too narrow.",
    ]


def fit_cautions(scenario: Scenario) -> list[str]:
    """Where a design asks more of the trial that it was fitted to than that can tell."""
    design, found = scenario.design, list[str]()
    if not (fitted := design.fitted):
        return found
    if fitted.follow_up and scenario.follow_up > fitted.follow_up * 1.001:
        end, reached = (duration(each, design.time_unit) for each in (fitted.follow_up, scenario.follow_up))
        left = float(scenario.truth.survival(0, fitted.follow_up))
        found.append(
            f"Follow-up reaches {reached}, but the data of {fitted.trial} end at {end}, when {share(left)} "
            "of control are still without an event. From then on the curves are an extrapolation of the "
            "last hazards."
        )
    if keeps_old_censoring(scenario) and (design.accrual or design.analysis.time or design.target_events):
        found.append(
            f"The dropout in this design is all the censoring of {fitted.trial}, also that which came from "
            "its own accrual and analysis. The new ones censor patients a second time, so there are too few "
            "events. Replace the dropout, or fit again with --curves-only."
        )
    return found
