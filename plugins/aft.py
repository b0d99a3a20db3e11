"""Accelerated failure time models."""

from typing import Literal

import numpy as np

from bench import Chunk, Estimand, Results, Truth, method
from bench.survival import families, fit_weibulls, wald

_CAVEAT = "It can be liberal where survival is far from its distribution, above all if censoring is unequal."


@method(
    "aft",
    title="AFT model",
    phrases={"distribution=loglogistic": "log-logistic"},
    family=families.TIME_RATIOS,
    known_as={"Log-normal": "", "Log-logistic": "distribution=loglogistic"},
    chunked=True,
    intervals=True,
    variants=["", "distribution=loglogistic"],
    adjusted=False,
    stratified=False,
    caveat=_CAVEAT,
)
def aft(
    chunk: Chunk,
    *,
    distribution: Literal["lognormal", "loglogistic", "weibull"] = "lognormal",
    confidence: float = 0.95,
) -> Results:
    """Time ratio from an accelerated failure time model, right- or interval-censored.

    log T = μ + β · arm + σ W, where W is standard normal, logistic or extreme-value, by maximum likelihood
    and with a Wald test of β. The estimate is exp(β), so a ratio above 1 is benefit.
    """
    # The fit is of W = a + shape · log T + b · arm, where the likelihood is concave.
    fits, _ = fit_weibulls(chunk, *chunk.intervals, chunk.arm, distribution)
    (_, shape, b), covariance = fits.coefficients.T, fits.covariance
    beta = -b / shape
    se = np.sqrt(covariance[:, 2, 2] + 2 * beta * covariance[:, 1, 2] + beta**2 * covariance[:, 1, 1]) / shape
    one_sided = ~chunk.any(chunk.event & (chunk.arm == 0)) | ~chunk.any(chunk.event & (chunk.arm == 1))
    return Results(
        z=beta / se,
        estimand=Estimand("time ratio", _true_ratio, ratio=True),
        **wald(beta, se, confidence, log=True),
        details={"sigma": 1 / shape},
        undefined={
            "no events": chunk.no_events,
            "an arm has no events": one_sided,
            **fits.undefined,
            "the data do not fix the spread of the times": ~(shape > 1e-6),
        },
    )


def _true_ratio(truth: Truth) -> float | None:
    """The ratio of the arms' quantiles, if it is the same for all that they reach."""
    levels = np.linspace(0.995, 0.005, 100)
    control, treated = truth.quantile(0, levels), truth.quantile(1, levels)
    reached = np.isfinite(control) | np.isfinite(treated)
    ratios = treated[reached] / control[reached]
    return float(np.median(ratios)) if len(ratios) and np.ptp(ratios) <= 1e-6 * ratios.min() else None
