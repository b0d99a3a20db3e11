"""The data that every method is checked on."""

from typing import Any

import numpy as np

from ..columns import kind_of
from ..simulation.scenario import Scenario
from ..trial import Trial

HORIZON = 18.0


def scenario(hazard_ratio: float, n: int, intervals: bool = False, ties: bool = False) -> Scenario:
    """Always stratified, so that stratified methods apply."""
    table: dict[str, Any] = {
        "n": n,
        "horizon": HORIZON,
        "control": {"median": 12},
        "treatment": {"hazard_ratio": hazard_ratio},
        "strata": [{}, {}],
        "allocation": {"method": "coin"},
        "accrual": {"duration": 12},
        "dropout": {"median": 100},
        "analysis": {"time": 36},
    }
    table |= {"visits": {"every": 3, "jitter": 0.4, "death_share": 0.2}} if intervals else {}
    return Scenario.of("conformance", table | ({"resolution": 1} if ties else {}))


def hard_cases() -> dict[str, tuple[Trial, float | None]]:
    """Each case's trial, and its horizon."""
    arm, stratum = [0, 1] * 6, [0, 0, 1, 1] * 3
    time = [1.0, 2, 3, 5, 4, 7, 6, 9, 8, 11, 12, 13]
    event = [1, 1, 1, 0, 1, 1, 0, 1, 1, 1, 0, 0]
    return {
        "no events": (Trial(time, [0] * 12, arm, stratum), None),
        "one arm without events": (Trial(time, np.multiply(event, [1, 0] * 6), arm, stratum), None),
        "an event at time 0": (Trial([0, *time[1:]], event, arm, stratum), None),
        "all times tied": (Trial([5] * 12, [1] * 12, arm, stratum), None),
        "one patient per arm": (Trial([1, 2], [1, 1], [0, 1], [0, 0]), None),
        "a stratum with one arm": (Trial(time, event, arm, [1, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0]), None),
        "a horizon past follow-up": (Trial(time, event, arm, stratum), 100.0),
        "all intervals overlapping": (
            Trial(left=np.divide(time, 4), right=np.add(time, 4), arm=arm, stratum=stratum),
            None,
        ),
    }


def changed(trial: Trial, order: Any = slice(None), unit: float = 1.0, swap: bool = False) -> Trial:
    """The same trial with its rows reordered, its times multiplied, or its arms swapped."""
    columns = {
        name: values[order] * (unit if kind_of(name) == "time" else 1)
        for name, values in trial.columns().items()
    }
    return Trial(**columns | {"arm": 1 - columns["arm"]} if swap else columns)
