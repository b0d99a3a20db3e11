"""The Cox model with the arm as its only covariate."""

from bench import Chunk, Results, method
from bench.survival import MONOTONE, fit_cox, hazard_ratio, wald


@method("cox", chunked=True)
def cox(chunk: Chunk, *, stratified: bool = False, confidence: float = 0.95) -> Results:
    """Hazard ratio from the Cox (1972) model, with Efron's rule for ties and a Wald test."""
    fit = fit_cox(chunk, stratified)
    se = fit.total(fit.terms(fit.beta)[1]) ** -0.5
    return Results(
        z=-fit.beta / se,
        estimand=hazard_ratio(stratified),
        **wald(fit.beta, se, confidence, log=True),
        undefined={"no events": chunk.no_events, MONOTONE: fit.monotone},
    )
