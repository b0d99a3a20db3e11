"""The Weibull proportional-hazards model."""

import numpy as np

from bench import Chunk, Results, method
from bench.survival import families, fit_weibulls, hazard_ratio, wald

_CAVEAT = "It can be liberal where survival is far from Weibull, as with a cure fraction."


@method(
    "weibull",
    title="Weibull model",
    family=families.HAZARDS,
    chunked=True,
    intervals=True,
    caveat=_CAVEAT,
    adjusted=False,
    stratified=False,
)
def weibull(chunk: Chunk, *, confidence: float = 0.95) -> Results:
    """Hazard ratio from a Weibull model with a common shape, right- or interval-censored.

    log H(t) = a + shape · log t + β · arm, by maximum likelihood, with a Wald test of β.
    """
    fits, _ = fit_weibulls(chunk, *chunk.intervals, chunk.arm)
    shape, beta, se = *fits.coefficients.T[1:], np.sqrt(fits.covariance[:, 2, 2])
    one_sided = ~chunk.any(chunk.event & (chunk.arm == 0)) | ~chunk.any(chunk.event & (chunk.arm == 1))
    return Results(
        z=-beta / se,
        estimand=hazard_ratio(stratified=False),
        **wald(beta, se, confidence, log=True),
        information=se**-2,
        details={"shape": shape},
        undefined={"no events": chunk.no_events, "an arm has no events": one_sided, **fits.undefined},
    )
