"""What is uncertain about an effect that was fitted to a trial."""

from ...design.fitting_range import fitted_effect, plausible
from ...simulation.scenario import Scenario


def fit_sentences(scenario: Scenario) -> list[str]:
    """None, unless the scenario's effect came from `scenario fit`."""
    if not (fit := fitted_effect(scenario)):
        return []
    ratios = [
        f"{ratio:.3g} ({'95% interval ' * (not piece)}{low:.3g} to {high:.3g})"
        for piece, (ratio, low, high) in enumerate(zip(fit.ratios, fit.low, fit.high))
    ]
    source = f"The effect is an estimate from the {fit.events:,} events of {fit.trial}"
    lost = scenario.course.leads[1] and not all(each.course.leads[1] for each in plausible(scenario))
    doubt = ["Within one standard error of it, treatment may have no benefit at all."] * (
        lost and not scenario.margin
    )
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
