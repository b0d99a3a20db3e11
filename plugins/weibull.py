"""The Weibull proportional-hazards model."""

import numpy as np

from bench import Chunk, Results, Undefined, method
from bench.survival import fit_weibull, hazard_ratio, wald


@method("weibull", chunked=True, intervals=True)
def weibull(chunk: Chunk, *, confidence: float = 0.95) -> Results:
    """Hazard ratio from a Weibull model with a common shape, right- or interval-censored.

    log H(t) = a + shape · log t + β · arm, by maximum likelihood, with a Wald test of β.
    """
    beta, se, shape = np.full((3, len(chunk)), np.nan)
    one_sided = ~chunk.any(chunk.event & (chunk.arm == 0)) | ~chunk.any(chunk.event & (chunk.arm == 1))
    undefined = {"no events": chunk.no_events, "an arm has no events": one_sided}
    left, right = chunk.intervals
    for trial in np.flatnonzero(~one_sided).tolist():
        span = chunk.span(trial)
        try:
            fit, _ = fit_weibull(left[span], right[span], chunk.arm[span])
        except Undefined as reason:
            undefined.setdefault(str(reason), np.zeros(len(chunk), dtype=bool))[trial] = True
        else:
            shape[trial], beta[trial], se[trial] = *fit.coefficients[1:], np.sqrt(fit.covariance[2, 2])
    return Results(
        z=-beta / se,
        estimand=hazard_ratio(stratified=False),
        **wald(beta, se, confidence, log=True),
        details={"shape": shape},
        undefined=undefined,
    )
