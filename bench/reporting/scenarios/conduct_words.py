"""How a trial is run, in sentences and in the scenario's own terms: accrual, dropout and visits."""

import math

import numpy as np

from ...simulation.design import Design
from ...simulation.distributions import Distribution
from .phrases import distribution_text, duration, figure, joined, listed, share, unit_of

_YEAR = {"years": 1, "months": 12, "weeks": 52, "days": 365}


def conduct(design: Design) -> list[str]:
    unit, found = unit_of(design), [_accrual(design), _dropout(design)]
    if limit := design.analysis.follow_up:
        found.append(f"Each patient is followed for at most {duration(limit, unit)}.")
    if design.visits:
        control, treated = (_visits(design, arm) for arm in (0, 1))
        when = control if control == treated else f"{control} on control, and {treated} on treatment"
        found.append(f"{'Progression is' if design.endpoints else 'Events are'} found at visits {when}.")
    if design.resolution:
        found.append(f"Times are rounded to the nearest {duration(design.resolution, unit)}.")
    return found


def _accrual(design: Design) -> str:
    accrual, unit = design.accrual, unit_of(design)
    if not (accrual and (length := float(design.entry_curve[0][-1]))):
        return "All patients enter at once."
    whole = duration(length, unit)
    if accrual.per_month:
        *first, last = accrual.per_month if isinstance(accrual.per_month, list) else [accrual.per_month]
        months = "month" if len(first) == 1 else f"{len(first)} months"
        ramp = f"{joined([f'{each:,}' for each in first])} in the first {months} and then " if first else ""
        return f"Patients enter over {whole}, {ramp}{last:,} a month."
    if accrual.durations and accrual.rates and len(set(accrual.rates)) > 1:
        periods, rates = (joined(list(map(figure, each))) for each in (accrual.durations, accrual.rates))
        return f"Patients enter over {whole}, in periods of {periods} {unit} with relative rates of {rates}."
    return f"Patients enter evenly over {whole}."


def _dropout_keys(design: Design, arm: int) -> Distribution | None:
    if design.dropout is None or design.dropout_laws[arm] is None:
        return None
    return (design.dropout.treatment if arm else design.dropout.control) or design.dropout


def _steady_loss(keys: Distribution | None, design: Design) -> str | None:
    """As in "1% a year", where a constant hazard was given by the share that stays."""
    if not (keys and keys.survival and keys.at and keys.family == "exponential") or keys.cure or keys.cap:
        return None
    yearly = math.isclose(keys.at, _YEAR.get(design.time_unit, 0), rel_tol=0.005)
    period = "a year" if yearly else f"every {duration(keys.at, unit_of(design))}"
    return f"{figure(100 * (1 - keys.survival))}% {period}"


def _dropout(design: Design) -> str:
    arms = [_dropout_keys(design, arm) for arm in (0, 1)]
    if not any(arms):
        return "Nobody drops out."
    opening, texts = "Patients drop out at a constant rate of", [_steady_loss(each, design) for each in arms]
    if any(keys and not text for keys, text in zip(arms, texts)):
        opening = "The time to dropout is"
        texts = [distribution_text(keys, unit_of(design), "drop out") if keys else None for keys in arms]
    if texts[0] == texts[1]:
        return f"{opening} {texts[0]}."
    by_arm = [f"{text} on {arm}" for text, arm in zip(texts, ("control", "treatment")) if text]
    return f"{opening} {', and '.join(by_arm)}."


def _visits(design: Design, arm: int) -> str:
    (times, jitter, deaths), unit = design.schedule(arm), unit_of(design)
    if len(times) > 2 and np.allclose(np.diff(times), times[0]):
        text = f"every {duration(times[0], unit)} until {duration(times[-1], unit)}"
    else:
        text = f"at {listed(list(map(figure, times)), unit)}"
    details = []
    if jitter:
        details.append(f"each gap varies with a standard deviation of {duration(jitter, unit)}")
    if deaths:
        details.append(f"{share(deaths)} of the events are deaths, whose dates are known")
    return f"{text} ({'; '.join(details)})" if details else text
