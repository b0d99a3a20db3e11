"""Which keys of `rmst` go together, and the window that they give."""

from typing import Any

import numpy as np

from bench.survival import WELL_FOLLOWED, Array, Groups, Window, well_followed, window_of

VARIANTS = ["", "contrast=ratio", "estimator=pseudo", "estimator=spline"]
PHRASES = {
    "tau=max": "all follow-up",
    "contrast=ratio": "ratio",
    "estimator=pseudo": "pseudo-values",
    "estimator=spline": "spline",
    "inference=permutation": "permuted",
}
MARGINS = {
    "difference": ("time lost", "the restricted mean time that may be lost"),
    "ratio": ("RMST ratio", "the lowest acceptable ratio of restricted means, such as 0.9"),
}
NO_MARGIN = "cannot test against a margin, because reassigning the arms makes them equal"


def validate(
    start: float,
    tau: Any,
    contrast: str,
    estimator: str,
    adjusted: bool,
    margin: float | None,
    inference: str,
    **_: object,
) -> None:
    if isinstance(tau, float) and start >= tau:
        raise ValueError("start must be less than tau.")
    if adjusted and (contrast, estimator) != ("difference", "km"):
        raise ValueError(
            "adjusted=true is a regression for the difference; leave out contrast and estimator."
        )
    if margin is not None and contrast == "ratio" and margin >= 1:
        raise ValueError(f"with contrast=ratio, the margin is {MARGINS['ratio'][1]}.")
    if margin is not None and contrast == "difference" and isinstance(tau, float) and margin >= tau - start:
        raise ValueError(f"the margin is {MARGINS['difference'][1]}, so it must be shorter than the window.")
    if inference == "permutation" and (adjusted or estimator != "km"):
        raise ValueError("inference=permutation is for Kaplan-Meier areas; leave out adjusted and estimator.")
    if inference == "permutation" and margin is not None:
        raise ValueError(f"inference=permutation {NO_MARGIN}.")


def quick(inference: str, **_: object) -> str:
    return "resamples=399:stop_after=10" if inference == "permutation" else ""


def unused(estimator: str, start: float, adjusted: bool, inference: str, **_: Any) -> list[str]:
    idle = {"df": estimator != "spline", "start": start == 0, "estimator": adjusted}
    idle |= dict.fromkeys(["inference", "resamples", "stop_after"], inference == "asymptotic")
    return [key for key, is_idle in idle.items() if is_idle]


def window_in_strata(
    strata: Groups,
    share: Array,
    tau: Any,
    horizon: float | None,
    shorten: bool,
    adjusted: bool,
    stratified: bool,
) -> Window:
    """tau, which every stratum with a share of the patients must reach."""
    table = strata.parts.risk_table
    if tau == "last-event":
        end, rule = Window(np.minimum(*table.last_event), "the earlier of the arms' last events")
    else:  # in the regression, those who reach tau stand for all survivors, covariates included
        longest = Window(well_followed(table), WELL_FOLLOWED) if adjusted else None
        end, rule = window_of(table, tau, horizon, shorten, longest)
    if np.ndim(end):
        end = strata.smallest(np.where(share > 0, end, np.inf))
    return Window(end, f"{rule} in every stratum" if stratified else rule)
