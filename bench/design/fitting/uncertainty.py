"""How far the effect of a fitted scenario may be from the truth, as further scenarios."""

from dataclasses import dataclass

import numpy as np

from ...simulation.scenario import Scenario

Z = 1.959964
"""Standard errors from a fitted log hazard ratio to the ends of its 95% interval."""


@dataclass(frozen=True)
class FittedEffect:
    trial: str
    events: int
    ratios: list[float]
    low: list[float]
    high: list[float]
    breaks: list[float]


def fitted_effect(scenario: Scenario) -> FittedEffect | None:
    """None unless the scenario came from `scenario fit`, and its effect has not been edited since."""
    fitted, treatment = scenario.design.fitted, scenario.design.treatment
    if not (fitted and treatment.is_relative and list(treatment.ratios) == fitted.hazard_ratio):
        return None
    if not len(fitted.low) == len(fitted.high) == len(fitted.hazard_ratio):
        return None
    breaks = list(treatment.breaks or ())
    return FittedEffect(fitted.trial, fitted.events, fitted.hazard_ratio, fitted.low, fitted.high, breaks)


def keeps_old_censoring(scenario: Scenario) -> bool:
    """Whether an arm's dropout is still the censoring of the trial that the scenario was fitted to."""
    fitted, dropout = scenario.design.fitted, scenario.design.dropout
    if not (fitted and dropout):
        return False
    arms = [each for each in (dropout.control, dropout.treatment) if each and (each.rates or each.rate)]
    if fitted.follow_up is None:  # a file that does not record what was fitted
        return bool(arms)
    return any((each.rates[0] if each.rates else each.rate) in fitted.censoring for each in arms)


def plausible(scenario: Scenario) -> list[Scenario]:
    """Effects one standard error from a fitted one: worse, better, and nearer to a constant ratio."""
    if not (fit := fitted_effect(scenario)):
        return []
    logs, errors = np.log(fit.ratios), np.maximum(np.log(np.divide(fit.high, fit.low)) / (2 * Z), 1e-9)
    shifts = {"worse": errors, "better": -errors}
    if fit.breaks:
        shifts["flatter"] = np.clip(np.average(logs, weights=errors**-2) - logs, -errors, errors)
    found = []
    for name, shift in shifts.items():
        ratios, table = [float(f"{each:.3g}") for each in np.exp(logs + shift)], scenario.table
        table["treatment"]["hazard_ratio"] = ratios if fit.breaks else ratios[0]
        table["description"] = f"The effect fitted to {fit.trial}, one standard error {name}"
        del table["fitted"]
        found.append(
            Scenario.of(f"{scenario.name}/{name}", table, "", f"{scenario.base}/{name}", scenario.settings)
        )
    return found
