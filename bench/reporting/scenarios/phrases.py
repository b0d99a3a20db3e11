"""Figures, durations and distributions as parts of a sentence."""

import math

from ...simulation.design import Design
from ...simulation.distributions import Distribution, Treatment
from ...simulation.truth.laws import Law

ENDPOINT_NAMES = {"os": "overall survival", "pfs": "progression-free survival"}
_FAMILIES = {
    "weibull": "Weibull",
    "lognormal": "log-normal",
    "loglogistic": "log-logistic",
    "gompertz": "Gompertz",
    "piecewise": "piecewise exponential",
    "polynomial": "of polynomial hazard",
    "mixture": "a mixture of distributions",
}


def figure(value: float) -> str:
    """Three significant digits, or the whole number."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{float(f'{value:.3g}'):g}"


def share(value: float) -> str:
    return f"{figure(100 * value)}%" if value < 0.1 or value > 0.99 else f"{100 * value:.0f}%"


def joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def duration(value: float, unit: str) -> str:
    text = figure(value)
    return f"{text} {unit.removesuffix('s') if text == '1' else unit}".strip()


def ratio_path(treatment: Treatment, unit: str = "") -> str | None:
    """The hazard ratios, if the keys state them."""
    if not treatment.is_relative or "solve" in treatment.ratios:
        return None
    *early, last = treatment.ratios
    pieces = [f"{each:.3g} until {duration(end, unit)}" for each, end in zip(early, treatment.breaks or [])]
    return ", ".join([*pieces, f"then {last:.3g}"]) if pieces else f"{last:.3g}"


def unit_of(design: Design) -> str:
    return design.time_unit or "time units"


def median_text(law: Law, unit: str) -> str:
    median = float(law.quantile(0.5))
    return f"a median of {duration(median, unit)}" if math.isfinite(median) else "no median"


def distribution_text(keys: Distribution, unit: str, verb: str = "have the event") -> str:
    """To follow "is"."""
    law = keys.model_copy(update={"cure": None}).law()
    details = [f"shape {figure(keys.shape)}"] if keys.shape else []
    if keys.rates and keys.breaks and len(keys.rates) <= 8:
        pieces = [f"{figure(rate)} until {duration(end, unit)}" for rate, end in zip(keys.rates, keys.breaks)]
        details.append(f"a hazard of {', '.join(pieces)}, then {figure(keys.rates[-1])},")
    if keys.family == "uniform":
        details.append(f"a range from 0 to {duration(float(law.quantile(0.0)), unit)}")
    if keys.survival and keys.at:
        whose = " of the uncured" if keys.cure else ""
        details.append(
            f"{figure(100 * (1 - keys.survival))}%{whose} who {verb} within {duration(keys.at, unit)}"
        )
    elif keys.rate and keys.family == "exponential":
        details.append(
            f"a hazard of {figure(keys.rate)} per {unit.removesuffix('s')} ({median_text(law, unit)})"
        )
    elif keys.scale and keys.family != "uniform":
        details.append(f"scale {duration(keys.scale, unit)} ({median_text(law, unit)})")
    else:
        details.append(median_text(law, unit))
    details += [f"a cap at {duration(keys.cap, unit)}"] if keys.cap else []
    text = f"{_FAMILIES.get(keys.family, keys.family)} with {joined(details)}"
    return f"{text}, except in the {share(keys.cure)} who never {verb}" if keys.cure else text


def listed(parts: list[str], unit: str = "") -> str:
    shown = joined(parts) if len(parts) <= 6 else f"{', '.join(parts[:5])} and so on"
    return f"{shown} {unit if len(parts) <= 6 else ''}".strip()
