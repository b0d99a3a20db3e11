"""The tables of the scenarios that follow from another: its null, never-better ones, and a slower disease."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..support.errors import BenchError
from .design import Design
from .disease.transitions import TRANSITION_KEYS
from .truth.laws import HazardRatio, Law
from .truth.pathway import Path

Table = dict[str, Any]

OWN_LABELS = frozenset({"description", "family", "fitted", "reconstructed", "default_suite"})
"""What is said of a scenario, and is not true of those derived from it."""
_BY_ARM = ("progression", "after_progression", "pfs", "os", "competing")
_ENDPOINT_KEYS = _BY_ARM[:4]


def null_description(name: str, margin: float | None) -> str:
    return f"The design of {name} " + (f"at the margin of {margin:g}" if margin else "without an effect")


def null_table(table: Table) -> Table:
    """Changes `table`, as do the functions below."""
    _remove_effects(table)
    if margin := table.get("margin"):
        _put(table, table, {"hazard_ratio": margin})
    return table


def _remove_effects(table: Table) -> None:
    table.pop("switching", None)  # to a treatment that does nothing
    for part in (table, *table.get("strata", [])):
        part.pop("treatment", None)
        for key in set(_BY_ARM) & set(part):
            part[key].pop("treatment", None)
            if not part[key]:
                del part[key]


def _progresses(table: Table) -> bool:
    return any(key in part for part in (table, *table.get("strata", [])) for key in _ENDPOINT_KEYS)


def _put(table: Table, part: Table, effect: Table) -> None:
    """Give the main endpoint that effect, in the whole scenario or in one stratum."""
    if _progresses(table):
        endpoint = table.get("endpoint", "os")
        part[endpoint] = part.get(endpoint, {}) | {"treatment": effect}
    else:
        part["treatment"] = effect


def baselines(null: Design) -> list[Law]:
    """The reference patient's, where hazard ratios hold given the covariates; for OS, the whole stratum's."""
    overall = null.endpoints and null.endpoint == "os"
    return [way.law("os") if overall else way.first for _, way in null.pathways]


def ratios_table(table: Table, laws: Sequence[Law], paths: Sequence[Path], arm: int) -> Table:
    margin = table.get("margin")
    if arm == 0 and margin:
        raise BenchError(
            "With a margin, the claim is non-inferiority, so there is no check of claims of harm."
        )
    if arm == 0 and _progresses(table):
        raise BenchError(
            "Curves in which control is never better cannot be derived from a model with progression. "
            "Swap the arms in the scenario, and look for benefit."
        )
    _remove_effects(table)
    for part, law, (ratios, breaks) in zip(table.get("strata") or [table], laws, paths):
        if arm == 0:
            part.pop("hazard_ratio", None)
            part["control"] = _piecewise(HazardRatio(law, ratios, breaks), breaks)
            ratios = [1 / max(ratio, 1e-9) for ratio in ratios]
        ratios = [float(ratio) * (margin or 1) for ratio in ratios]
        _put(table, part, {"hazard_ratio": ratios, "breaks": [float(each) for each in breaks]})
    return table


def _piecewise(law: Law, breaks: list[float]) -> Table:
    edges = np.unique([*np.linspace(0, breaks[-1], 24, endpoint=False), *breaks])
    rates = np.maximum(np.diff(-np.log(law.survival(edges))) / np.diff(edges), 0).tolist()
    return {"distribution": "piecewise", "rates": [*rates, rates[-1]], "breaks": edges[1:].tolist()}


def stretched_table(table: Table, factor: float) -> Table:
    for part in (table, *table.get("strata", [])):
        for key in set(TRANSITION_KEYS) & set(part):
            _stretch(part[key], factor)
    return table


def _stretch(keys: Table, factor: float) -> None:
    powers = {"scale": 1, "median": 1, "at": 1, "cap": 1, "breaks": 1, "rate": -1, "rates": -1}
    powers |= {"shape": -1} if keys.get("distribution") == "gompertz" else {}
    for key, value in keys.items():
        if key in powers:
            keys[key] = np.multiply(value, factor ** powers[key]).tolist()
        elif key == "coefficients":
            keys[key] = [each / factor ** (power + 1) for power, each in enumerate(value)]
        elif key in ("control", "treatment", "components"):
            for inner in value if key == "components" else [value]:
                _stretch(inner, factor)
