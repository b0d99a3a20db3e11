"""The Cox model with the arm as its only covariate."""

from typing import Literal

from bench import Chunk, Results, method
from bench.survival import MONOTONE, families, fit_cox, hazard_ratio, wald


@method(
    "cox", family=families.HAZARDS, chunked=True, variants=["", "stratified=true"], tests_hazard_ratio=True
)
def cox(
    chunk: Chunk,
    *,
    stratified: bool = False,
    ties: Literal["efron", "breslow"] = "efron",
    confidence: float = 0.95,
) -> Results:
    """Hazard ratio from the Cox (1972) model, with a Wald test.

    Efron's rule for ties is the default of R, and Breslow's that of SAS and Stata.
    """
    fit = fit_cox(chunk, stratified, ties)
    se = fit.total(fit.terms(fit.beta)[1]) ** -0.5
    return Results(
        z=-fit.beta / se,
        estimand=hazard_ratio(stratified),
        **wald(fit.beta, se, confidence, log=True),
        information=se**-2,
        undefined={"no events": chunk.no_events, MONOTONE: fit.monotone},
    )
