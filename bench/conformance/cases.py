"""The data that every method is checked on."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ..data.columns import kind_of
from ..data.trial import Trial
from ..simulation.scenario import Scenario

HORIZON = 18.0

Kind = tuple[str, ...]
KINDS: list[Kind] = [
    (),
    ("ties",),
    ("intervals",),
    ("covariates",),
    ("covariates", "ties"),
    ("competing",),
    ("competing", "ties"),
    ("endpoints",),
    ("covariates", "competing"),
]


def scenario(hazard_ratio: float, n: int, kind: Kind = (), margin: float | None = None) -> Scenario:
    """Always stratified, so that stratified methods apply."""
    effect = {"hazard_ratio": hazard_ratio}
    table: dict[str, Any] = {
        "n": n,
        "horizon": HORIZON,
        "control": {"median": 12},
        "treatment": effect,
        "strata": [{}, {}],
        "allocation": {"method": "coin"},
        "accrual": {"duration": 12},
        "dropout": {"median": 100},
        "analysis": {"time": 36},
    }
    additions: dict[str, dict[str, Any]] = {
        "ties": {"resolution": 1},
        "intervals": {"visits": {"every": 3, "jitter": 0.4, "death_share": 0.2}},
        "covariates": {
            "covariates": {
                "age": {"mean": 60, "sd": 10, "hazard_ratio": 1.05},
                "stage": {"shares": [0.6, 0.4], "hazard_ratio": [1, 2]},
            }
        },
        "competing": {"competing": {"median": 40}},
        "endpoints": {
            "control": {"median": 30},
            "progression": {"control": {"median": 10}, "treatment": effect},
            "after_progression": {"control": {"median": 8}, "treatment": effect},
        },
    }
    for each in kind:
        table |= additions[each]
    return Scenario.of("conformance", table | ({"margin": margin} if margin else {}))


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


def without(trial: Trial, feature: str) -> Trial:
    return Trial(
        **{name: each for name, each in trial.columns().items() if name.partition(".")[0] != feature}
    )


def given(trial: Trial, features: Collection[str]) -> Trial:
    """A small trial with the columns added that a method needs."""
    columns, rank = trial.columns(), np.arange(len(trial))
    outcome = {name: each for name, each in columns.items() if name not in ("arm", "stratum")}
    added: dict[str, Any] = {
        "covariates": {"age": 50 + (rank * 7) % 11},
        "competing": ~trial.event & (rank % 2 == 0),
        "endpoints": {"os": outcome, "pfs": outcome},
    }
    return Trial(**columns, **{feature: added[feature] for feature in features})


def _with_covariates(trial: Trial, covariates: dict[str, Any]) -> Trial:
    return Trial(**without(trial, "covariates").columns(), covariates=covariates)


def recoded(trial: Trial) -> Trial:
    """The same trial with its covariates in reverse order, each in another unit and from another origin."""
    return _with_covariates(
        trial, {name: 3 - 2.5 * each for name, each in reversed(trial.covariates.items())}
    )


def hard_covariates(trial: Trial) -> dict[str, tuple[Trial, float | None]]:
    own, noise = trial.covariates, np.random.default_rng(0).normal(size=(len(trial), len(trial)))
    added = {
        "a constant covariate": {"centre": np.ones(len(trial))},
        "a covariate given twice": {"again": next(iter(own.values()))},
        "a covariate that is the arm": {"dose": trial.arm},
        "a covariate that tells who has an event": {"fate": trial.event},
        "as many covariates as patients": {f"x{index}": each for index, each in enumerate(noise)},
    }
    return {name: (_with_covariates(trial, own | more), HORIZON) for name, more in added.items()}
