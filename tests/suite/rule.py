"""The rule that makes the default suite. `python tests/suite/rule.py` writes its files.

Five designs are crossed with six families of effects. Nothing here runs a test that is ranked: an effect's
size is whatever gives `informed` 90% power in large samples, two-sided at 5%.
"""

from pathlib import Path

import numpy as np
import tomli_w
from scipy import optimize, stats

from bench.simulation.scenario import Scenario

FOLDER = Path(__file__).parents[2] / "datasets" / "scenarios"
POWER, ALPHA = 0.9, 0.05
FAMILIES = ("proportional", "delayed", "waning", "crossing", "cure", "subgroup")
SHARES = (0.2, 0.3, 0.4, 0.5, 0.6)
"""How far an effect is from proportional. Each family takes each share once, in a Latin square."""
EARLY_HARM = 1.5

# The standard design is that of the scenario `null`.
DESIGNS = {
    "standard": {
        "description": "300 patients, 1:1, a mature analysis at month 36",
        "n": 300,
        "control": {"median": 12},
        "accrual": {"duration": 12},
        "analysis": {"time": 36},
    },
    "small": {
        "description": "100 patients, 1:1, a rising hazard, a mature analysis at 70 events or month 48",
        "n": 100,
        "control": {"distribution": "weibull", "shape": 1.4, "median": 12},
        "accrual": {"duration": 12},
        "analysis": {"events": 70, "time": 48, "rule": "first"},
    },
    "large": {
        "description": "800 patients, 1:1, a falling hazard, an early analysis at 280 events",
        "n": 800,
        "control": {"distribution": "weibull", "shape": 0.7, "median": 24},
        "accrual": {"duration": 18},
        "analysis": {"events": 280},
    },
    "unequal": {
        "description": "450 patients, 2:1, an early analysis at month 24",
        "n": 450,
        "allocation": {"ratio": 2},
        "control": {"median": 24},
        "accrual": {"duration": 12},
        "analysis": {"time": 24},
    },
    "plateau": {
        "description": "210 patients, 2:1, a fifth of control cured, a mature analysis at month 48",
        "n": 210,
        "allocation": {"ratio": 2},
        "control": {"median": 8, "cure": 0.2},
        "accrual": {"duration": 18},
        "analysis": {"time": 48},
    },
}
COMMON = {"time_unit": "months", "dropout": {"median": 120}}


def observed(scenario):
    """Midpoints of time, and the number at risk and the hazard in each arm, times the step."""
    design, cut = scenario.design, scenario.expectation.cut
    edges = np.linspace(0, cut, 4001)
    time = (edges[1:] + edges[:-1]) / 2
    followed = np.minimum((cut - time) / design.accrual.duration, 1) * design.dropout_laws[0].survival(time)
    treated = design.allocation.treated_share
    laws = design.laws[0]
    at_risk = [
        design.n * share * followed * law.survival(time) for share, law in zip((1 - treated, treated), laws)
    ]
    return time, at_risk, [np.diff(law.cumulative_hazard(edges)) for law in laws]


def informed_power(scenario):
    """The score's mean over the root of its variance estimate, integrated over the true curves."""
    _, (y0, y1), (h0, h1) = observed(scenario)
    weight = np.maximum(np.log(h0 / h1), 0)
    mean = np.sum(weight * y0 * y1 / (y0 + y1) * (h0 - h1))
    variance = np.sum(weight**2 * y0 * y1 / (y0 + y1) ** 2 * (y0 * h0 + y1 * h1))
    return stats.norm.cdf(mean / np.sqrt(variance) - stats.norm.isf(ALPHA / 2))


def time_of(null, share):
    """The time since entry by which this share of the events has come, if treatment has no effect."""
    time, at_risk, hazard = observed(null)
    events = np.cumsum(sum(at_risk) * hazard[0])
    return round(float(np.interp(share * events[-1], events, time)), 1)


def effect(family, null, share, ratio):
    """A description and a [treatment] table. The smaller `ratio` is, the larger the effect."""
    control = null.table["control"]
    if family == "proportional":
        return f"A hazard ratio of {ratio:g}", {"hazard_ratio": ratio}
    if family == "delayed":
        start = time_of(null, share)
        text = f"No effect for {start:g} months, then a hazard ratio of {ratio:g}"
        return text, {"hazard_ratio": [1.0, ratio], "breaks": [start]}
    if family == "waning":
        end = time_of(null, 1 - share)
        text = f"A hazard ratio of {ratio:g} for {end:g} months, then no effect"
        return text, {"hazard_ratio": [ratio, 1.0], "breaks": [end]}
    if family == "crossing":
        start = time_of(null, share / 2)
        text = f"A hazard ratio of {EARLY_HARM:g} for {start:g} months, then {ratio:g}"
        return text, {"hazard_ratio": [EARLY_HARM, ratio], "breaks": [start]}
    if family == "cure":
        before = control.get("cure", 0)
        cure = round(1 - ratio * (1 - before), 4)
        return f"Treatment cures {cure:.0%}, and control {before:.0%}", control | {"cure": cure}
    uncured = {key: value for key, value in control.items() if key != "cure"}
    median = round(control["median"] / ratio ** (1 / control.get("shape", 1)), 3)
    parts = [uncured | {"weight": share}, uncured | {"median": median, "weight": round(1 - share, 1)}]
    cured = {key: value for key, value in control.items() if key == "cure"}
    among = "the uncured" if cured else "patients"
    text = f"A hazard ratio of {ratio:g} in an unknown {1 - share:.0%} of {among}"
    return text, {"distribution": "mixture", "components": parts, **cured}


def sized(family, null, share):
    def shortfall(ratio):
        treatment = effect(family, null, share, ratio)[1]
        return informed_power(Scenario.of(family, null.table | {"treatment": treatment})) - POWER

    return effect(family, null, share, round(optimize.brentq(shortfall, 0.02, 0.95, xtol=2e-4), 2))


def design_table(name):
    design = DESIGNS[name] | COMMON
    null = Scenario.of(name, design)
    variants = {} if name == "standard" else {"null": {"description": f"No effect: {design['description']}"}}
    for index, family in enumerate(FAMILIES):
        share = SHARES[(list(DESIGNS).index(name) + index) % len(SHARES)]
        description, treatment = sized(family, null, share)
        variants[family] = {"description": description, "family": family, "treatment": treatment}
    # As in the standard design, the horizon is two thirds of the way to the analysis.
    horizon = round(2 / 3 * null.expectation.cut)
    return {
        "name": f"suite/{name}",
        "default_suite": True,
        "horizon": horizon,
        **design,
        "variants": {"effect": variants},
    }


def path_of(name):
    return FOLDER / f"suite-{name}.toml"


if __name__ == "__main__":
    for name in DESIGNS:
        header = "# Written by tests/suite/rule.py. Change the rule, not this file.\n"
        path_of(name).write_text(header + tomli_w.dumps(design_table(name)))
